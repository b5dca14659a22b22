// Equipment that is on or off. It is filled when on, hollow when off, and says so underneath.
import { formatValue } from "../../format.js";
import { readout } from "../readout.js";
import { label, path, rect, setData, svg } from "../svg.js";
import { switchState } from "../values.js";

const CAPTION_WIDTH = 130;
const NOT_KNOWN = { stale: "Stale", bad: "Bad value", good: "Unknown" };

/** A symbol from a shape drawn at its natural size, which grows without being distorted. */
function equipment({ natural, ports, shape, describe }) {
  const fit = (width, height) => {
    const scale = Math.min(width / natural[0], height / natural[1]);
    return { scale, x: (width - natural[0] * scale) / 2, y: (height - natural[1] * scale) / 2 };
  };
  return {
    ports(width, height) {
      const { scale, x, y } = fit(width, height);
      const moved = ([side, point]) => [side, [x + point[0] * scale, y + point[1] * scale]];
      return Object.fromEntries(Object.entries(ports).map(moved));
    },
    draw(element, tag) {
      const [width, height] = element.size;
      const { scale, x, y } = fit(width, height);
      const body = svg("g", { transform: `translate(${x} ${y}) scale(${scale})` }, shape());
      const caption = { x: width / 2, width: Math.max(width, CAPTION_WIDTH), anchor: "middle" };
      const status = readout(tag, { ...caption, y: height + 37, sizePx: 14 });
      return {
        nodes: [body, label(element.label, { ...caption, y: height + 18 }), status.node],
        badgeAt: [width, 2],
        show(reading, readings) {
          const [state, words] = describe(element, tag, reading, readings);
          setData(body, "state", state);
          status.write(state === "unknown" ? NOT_KNOWN[reading.quality] : words);
        },
      };
    },
  };
}

export const pump = equipment({
  natural: [84, 132],
  ports: { left: [0, 100], right: [84, 100], top: [42, 0], bottom: [42, 132] },
  shape: () => [
    path("metal", "M30 56h24l4 22H26z"),
    rect("metal", 62, 18, 9, 20, 2),
    path("metal", "M24 10V6a6 6 0 0 1 6-6h24a6 6 0 0 1 6 6v4z"),
    rect("body", 21, 10, 42, 42, 3),
    path("detail", "M29 17v28m8.7-28v28m8.6-28v28M55 17v28"),
    rect("metal", 18, 52, 48, 6, 2),
    path("metal", "M26 118l-6 14h44l-6-14z"),
    rect("metal", 3, 92, 78, 16),
    rect("metal", 0, 86, 6, 28, 1.5),
    rect("metal", 78, 86, 6, 28, 1.5),
    svg("circle", { class: "body", cx: 42, cy: 100, r: 27 }),
    path("detail", "M33 86l24 14-24 14z"),
  ],
  describe({ above, fault }, _tag, reading, readings) {
    const state = switchState(reading, (speed) => Math.abs(speed) > above);
    const isFaulted = fault && switchState(readings.get(fault), Boolean) === "on";
    if (isFaulted) return ["fault", "Fault"];
    return [state, state === "on" ? "Running" : "Stopped"];
  },
});

export const valve = equipment({
  natural: [52, 52],
  ports: { left: [0, 38], right: [52, 38], top: [26, 0], bottom: [26, 38] },
  shape: () => [
    path("outline", "M26 38V14"),
    path("metal", "M11 14a15 14 0 0 1 30 0z"),
    path("body", "M1 24l50 28V24L1 52z"),
  ],
  describe({ above }, tag, reading) {
    const state = switchState(reading, (opening) => opening > above);
    const opening = tag.kind === "bool" ? "" : ` ${formatValue(tag, reading.value)} ${tag.unit}`;
    return [state, state === "on" ? `Open${opening}` : "Closed"];
  },
});

export const heater = equipment({
  natural: [88, 56],
  ports: { left: [0, 28], right: [88, 28], top: [44, 0], bottom: [44, 56] },
  shape: () => [
    rect("body", 1, 1, 86, 54, 6),
    path("detail", "M9 28h11l4-13 8 26 8-26 8 26 8-26 8 26 4-13h11"),
  ],
  describe({ above }, _tag, reading) {
    const state = switchState(reading, (power) => power > above);
    return [state, state === "on" ? "Heating" : "Off"];
  },
});
