// Symbols that are a labelled value.
import { setText } from "../../dom.js";
import { hasNames } from "../../format.js";
import { readout } from "../readout.js";
import { label, path, rect, setAttributes, setData, svg } from "../svg.js";
import { deviation, numberOf, shareOf } from "../values.js";

const BADGE_ROOM = 20;
const BUBBLE = 18;

function labelledValue({ size: [width, height], label: name }, tag) {
  const sizePx = Math.max(8, (height - 16) * 0.75);
  const value = readout(tag, { y: height - sizePx * 0.25, width, sizePx });
  return {
    nodes: [label(name, { y: 12, width: width - BADGE_ROOM }), value.node],
    show: value.show,
  };
}

export const number = { draw: labelledValue };

export const state = {
  draw(element, tag) {
    const states = hasNames(element.states) ? element.states : tag.states;
    const value = labelledValue(element, { ...tag, states, unit: "" });
    const body = svg("g", {}, value.nodes);
    return {
      nodes: [body],
      show(reading) {
        const isAlarm = reading.quality === "good" && element.alarm.includes(numberOf(reading));
        setData(body, "state", isAlarm ? "fault" : "normal");
        value.show(reading);
      },
    };
  },
};

export const sensor = {
  draw({ at, size: [width, height], label: name, code, to }, tag, { locate }) {
    const [x, y] = [BUBBLE, height / 2];
    const place = { x: 2 * BUBBLE + 10, width: width - 2 * BUBBLE - 10 };
    const value = readout(tag, { ...place, y: y + 16, sizePx: 18 });
    const tapping = to && locate(to);
    const letters = { x, y: y + 4, width: 2 * BUBBLE, anchor: "middle", className: "code" };
    return {
      nodes: [
        tapping && path("leader", `M${x} ${y}V${tapping.y - at[1]}H${tapping.x - at[0]}`),
        svg("circle", { class: "bubble", cx: x, cy: y, r: BUBBLE }),
        label(code, letters),
        label(name, { ...place, y: y - 6 }),
        value.node,
      ],
      badgeAt: [3, y - BUBBLE + 3],
      show: value.show,
    };
  },
};

export const bar = {
  draw({ size: [width, height], label: name, range, normal }, tag) {
    const [top, thickness] = [22, Math.max(4, height - 32)];
    const toX = (number) => shareOf(number, range) * width;
    const fill = rect("bar-fill", 0, top, 0, thickness, 2);
    const value = readout(tag, { x: width, y: 14, width: width * 0.32, sizePx: 15, anchor: "end" });
    const warning = svg("text", { class: "warning", x: width * 0.59, y: 13 });
    const band = normal && [toX(normal[0]), top + thickness + 3, toX(normal[1]) - toX(normal[0])];
    const body = svg(
      "g",
      {},
      label(name, { y: 13, width: width * 0.5 }),
      rect("well", 0, top, width, thickness, 2),
      fill,
      band && rect("normal", ...band, 3, 1.5),
      value.node,
      warning,
    );
    return {
      nodes: [body],
      show(reading) {
        setAttributes(fill, { width: toX(numberOf(reading) ?? range[0]) });
        setData(body, "deviation", deviation(reading, normal));
        setText(warning, deviation(reading, normal));
        value.show(reading);
      },
    };
  },
};
