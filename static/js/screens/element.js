// What every element has, whatever its symbol: a place, a quality, and the marks that show it.
import { setText } from "../dom.js";
import { after, label, setData, svg } from "./svg.js";
import { symbols } from "./symbols/index.js";

const UNREAD = { value: null, quality: "stale", time: null, reason: "not read yet" };
const MISSING = { value: null, quality: "bad", time: null, reason: "no such tag" };
const WORST_FIRST = ["bad", "stale", "good"];

export function drawElement(element, scene) {
  const symbol = symbols[element.symbol];
  const missing = element.tags.filter((id) => !scene.tags.has(id));
  const tag = scene.tags.get(element.tag) ?? { id: element.tag, unit: "" };
  const name = element.label ?? (tag.description || tag.id || "");
  const drawn = symbol.draw({ ...element, label: name }, tag, scene);
  const box = drawn.box ?? [...element.at, ...element.size];
  const node = svg(
    "g",
    {
      class: `symbol-${element.symbol}`,
      "data-element": element.id,
      transform: element.at && `translate(${element.at})`,
    },
    drawn.nodes,
  );
  const view = { symbol: element.symbol, node, box, overlay: drawn.overlay, tagIds: [] };
  if (element.tags.length === 0) return view;

  const tooltip = svg("title");
  const badgeAt = drawn.badgeAt ?? after(name, { y: 6, width: element.size[0] });
  node.dataset.tag = element.tag;
  node.prepend(tooltip);
  const middle = element.size?.map((length) => length / 2) ?? badgeAt;
  node.append(missing.length > 0 ? missingMark(missing[0], middle) : badge(badgeAt));

  const readings = new Map(element.tags.map((id) => [id, missing.includes(id) ? MISSING : UNREAD]));
  const update = () => {
    const all = [...readings.values()];
    const quality = WORST_FIRST.find((worst) => all.some((each) => each.quality === worst));
    setData(node, "quality", quality);
    setText(tooltip, [...readings].map(describe).join("\n"));
    drawn.show({ ...readings.get(element.tag), quality }, readings);
  };
  const receive = (id, reading) => {
    readings.set(id, reading);
    update();
  };
  update();
  return { ...view, tagIds: [...readings.keys()], receive };
}

function describe([id, { quality, reason }]) {
  return quality === "good" ? id : `${id} is ${quality}: ${reason}`;
}

/** A clock in a circle for stale and a cross in a square for bad; the style sheet picks one. */
function badge(at) {
  return svg(
    "g",
    { transform: `translate(${at})` },
    svg("g", { class: "badge-stale" }, svg("circle", { r: 8 }), svg("path", { d: "M0-4.5V0l3 2" })),
    svg(
      "g",
      { class: "badge-bad" },
      svg("rect", { x: -7.5, y: -7.5, width: 15, height: 15, rx: 3 }),
      svg("path", { d: "M-3-3l6 6m0-6l-6 6" }),
    ),
  );
}

function missingMark(id, [x, y]) {
  const width = 156;
  return svg(
    "g",
    { class: "missing-tag" },
    svg("rect", { x: x - width / 2, y: y - 26, width, height: 52, rx: 4 }),
    label("No such tag", { x, y: y - 3, anchor: "middle", width }),
    label(id, { x, y: y + 11, anchor: "middle", width: width - 8 }),
  );
}
