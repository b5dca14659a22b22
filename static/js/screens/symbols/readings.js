// Symbols that are a labelled value.
import { hasNames } from "../../format.js";
import { readout } from "../readout.js";
import { label, path, setData, svg } from "../svg.js";
import { numberOf } from "../values.js";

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
