// Symbols that are a labelled value.
import { hasNames } from "../../format.js";
import { readout } from "../readout.js";
import { label, setData, svg } from "../svg.js";
import { numberOf } from "../values.js";

const BADGE_ROOM = 20;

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
