// An element's place, colour and the rest, as they follow tags. What is not good is drawn as written.
import { formatValue } from "../format.js";
import { t } from "../i18n.js";
import { cssColor } from "./colors.js";
import { evaluate } from "./expression.js";
import { middleOf } from "./geometry.js";
import { onChange, setAttribute, setData, svg } from "./svg.js";
import { shareOf } from "./values.js";

let levelsMade = 0;

/** Paint that is the element's colour up to a level, and hollow above it. */
function level(figure) {
  const id = `screen-level-${++levelsMade}`;
  const stops = ["level-full", "level-empty"].map((name) => svg("stop", { class: name }));
  figure.prepend(svg("linearGradient", { id, x1: 0, y1: 1, x2: 0, y2: 0 }, stops));
  figure.style.setProperty("--level", `url(#${id})`);
  figure.classList.add("filled");
  // A stop is never placed before the one that it follows, so the second keeps up by itself.
  return onChange((percent) => stops[0].setAttribute("offset", shareOf(percent, [0, 100])));
}

function resultOf(key, { tree }, readings) {
  if (!tree) return { quality: "bad", reason: t("the expression has a mistake") };
  const result = evaluate(tree, readings);
  if (key !== "color" || result.quality !== "good" || cssColor(result.value)) return result;
  return { quality: "bad", reason: t("not a colour") };
}

/**
 * `node` is moved, and `figure` within it is turned and painted. Gives show(readings), which gives
 * the results that are not good. `setLabel(text)` is for `follow.text`.
 */
export function follower(element, { node, figure, box, tags, setLabel }) {
  const following = Object.entries(element.follow ?? {});
  const [left, top] = element.at ?? [0, 0];
  const [middleX, middleY] = middleOf(box);
  const setLevel = element.follow?.fill && level(figure);
  const textTree = element.follow?.text?.tree;
  const textTag = tags.get(textTree?.tag) ?? { kind: textTree?.kind };
  const place = onChange((move) => node.setAttribute("transform", move));
  const turn = onChange((degrees) => {
    const rotation = `rotate(${degrees} ${middleX - left} ${middleY - top})`;
    setAttribute(figure, "transform", degrees ? rotation : null);
  });
  let painted = null;

  return (readings) => {
    const flaws = [];
    const values = {};
    for (const [key, expression] of following) {
      const result = resultOf(key, expression, readings);
      if (result.quality === "good") values[key] = result.value;
      else flaws.push({ ...result, name: expression.text });
    }
    const number = (key) => Number(values[key] ?? 0);
    place(`translate(${left + number("x")} ${top + number("y")})`);
    turn((element.rotate ?? 0) + number("rotate"));
    const color = cssColor(values.color ?? element.color);
    if (color !== painted) {
      painted = color;
      figure.classList.toggle("painted", Boolean(color));
      figure.style.setProperty("--paint", color);
    }
    setLevel?.(number("fill"));
    if (element.follow?.text) setLabel("text" in values ? formatValue(textTag, values.text) : null);
    if (element.follow?.visible) setData(node, "visible", Boolean(values.visible ?? true));
    return flaws;
  };
}
