// A box is [x, y, width, height] in the screen's units.

function contains([x, y, width, height], inner) {
  return (
    inner[0] >= x &&
    inner[1] >= y &&
    inner[0] + inner[2] <= x + width &&
    inner[1] + inner[3] <= y + height
  );
}

/**
 * When every element lies in a frame, each outer frame becomes a panel, and a phone can stack
 * them. Otherwise the screen is one panel.
 */
export function splitIntoPanels(views, whole) {
  const panels = [];
  for (const view of views) {
    const panel = panels.find(({ box }) => contains(box, view.box));
    if (panel) panel.views.push(view);
    else if (view.symbol === "frame") panels.push({ box: view.box, views: [view] });
    else return [{ box: whole, views }];
  }
  return panels;
}

/** Tell the style sheet where `node` stands in its parent. */
export function placeWithin(node, [x, y, width, height], parent) {
  const shares = {
    left: (x - parent[0]) / parent[2],
    top: (y - parent[1]) / parent[3],
    width: width / parent[2],
    height: height / parent[3],
  };
  for (const [name, share] of Object.entries(shares)) {
    node.style.setProperty(`--${name}`, `${share * 100}%`);
  }
  return node;
}
