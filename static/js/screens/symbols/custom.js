// A project's own symbol: its parts, which the server has filled in, scaled without distortion.
import { label, svg } from "../svg.js";

const CAPTION_WIDTH = 130;

function fit(width, height, natural) {
  const scale = Math.min(width / natural[0], height / natural[1]);
  return { scale, x: (width - natural[0] * scale) / 2, y: (height - natural[1] * scale) / 2 };
}

function nearestSide([x, y], [width, height]) {
  const gaps = { left: x, right: width - x, top: y, bottom: height - y };
  return Object.keys(gaps).reduce((best, side) => (gaps[side] < gaps[best] ? side : best));
}

export const custom = {
  ports(width, height, { natural, ports }) {
    const { scale, x, y } = fit(width, height, natural);
    const placed = (point) => [
      x + point[0] * scale,
      y + point[1] * scale,
      nearestSide(point, natural),
    ];
    return Object.fromEntries(Object.entries(ports).map(([name, point]) => [name, placed(point)]));
  },

  draw({ size: [width, height], natural, parts, label: name }, _tag, { drawParts }) {
    const { scale, x, y } = fit(width, height, natural);
    const caption = { x: width / 2, y: height + 18, width: Math.max(width, CAPTION_WIDTH) };
    return {
      nodes: [svg("g", { transform: `translate(${x} ${y}) scale(${scale})` }, drawParts(parts))],
      upright: label(name, { ...caption, anchor: "middle" }),
      badgeAt: [0, 0],
    };
  },
};
