import { formatNumber } from "../../format.js";
import { readout } from "../readout.js";
import { label, path, rect, setAttribute, svg } from "../svg.js";
import { deviation, deviationMark, numberOf, shareOf } from "../values.js";

const SWEEP = (240 * Math.PI) / 180;

/** `layout` gives {nodes, value, warningAt, place(share)}. */
function scaled(layout) {
  return {
    draw(element, tag) {
      const { nodes, value, warningAt, place, badgeAt } = layout(element, tag);
      const warning = svg("text", { class: "warning", x: warningAt[0], y: warningAt[1] });
      const body = svg("g", {}, nodes, value.node, warning);
      const showDeviation = deviationMark(body, warning);
      return {
        nodes: [body],
        badgeAt,
        show(reading) {
          place(shareOf(numberOf(reading) ?? element.range[0], element.range));
          showDeviation(deviation(reading, element.normal));
          value.show(reading);
        },
      };
    },
  };
}

const bandOf = ({ range, normal }) => normal?.map((number) => shareOf(number, range));

function levelBar(element, tag) {
  const [width, height] = element.size;
  const [top, thickness] = [22, Math.max(4, height - 32)];
  const fill = rect("bar-fill", 0, top, 0, thickness, 2);
  const band = bandOf(element)?.map((share) => share * width);
  return {
    nodes: [
      label(element.label, { y: 13, width: width * 0.5 }),
      rect("well", 0, top, width, thickness, 2),
      fill,
      band && rect("normal", band[0], top + thickness + 3, band[1] - band[0], 3, 1.5),
    ],
    value: readout(tag, { x: width, y: 14, width: width * 0.32, sizePx: 15, anchor: "end" }),
    warningAt: [width * 0.59, 13],
    place: (share) => setAttribute(fill, "width", (share * width).toFixed(1)),
  };
}

function uprightBar(element, tag) {
  const [width, height] = element.size;
  const [left, top, floor] = [width / 2 - 8, 20, Math.max(24, height - 38)];
  const toY = (share) => floor - share * (floor - top);
  const fill = rect("bar-fill", left, floor, 16, 0, 2);
  const band = bandOf(element)?.map(toY);
  const middle = { x: width / 2, width, anchor: "middle" };
  return {
    nodes: [
      label(element.label, { ...middle, y: 12 }),
      rect("well", left, top, 16, floor - top, 2),
      fill,
      band && rect("normal", left + 19, band[1], 3, band[0] - band[1], 1.5),
    ],
    value: readout(tag, { ...middle, y: floor + 19, sizePx: 15 }),
    warningAt: [width / 2, floor + 35],
    badgeAt: [left - 12, top + 8],
    place(share) {
      setAttribute(fill, "y", toY(share).toFixed(1));
      setAttribute(fill, "height", (floor - toY(share)).toFixed(1));
    },
  };
}

export const bar = scaled((element, tag) =>
  (element.size[1] > element.size[0] ? uprightBar : levelBar)(element, tag),
);

export const gauge = scaled((element, tag) => {
  const [width, height] = element.size;
  const radius = Math.max(8, Math.min(width / 2 - 12, (height - 50) / 1.5));
  const [x, y] = [width / 2, radius + 30];
  const pointAt = (share, reach) => {
    const angle = (share - 0.5) * SWEEP;
    return [x + reach * Math.sin(angle), y - reach * Math.cos(angle)].map((n) => n.toFixed(1));
  };
  const arc = (from, to, reach = radius) => {
    const isLong = Number((to - from) * SWEEP > Math.PI);
    return `M${pointAt(from, reach)}A${reach} ${reach} 0 ${isLong} 1 ${pointAt(to, reach)}`;
  };
  const fill = path("dial-fill");
  const band = bandOf(element);
  const middle = { x, anchor: "middle" };
  const ends = element.range.map((number, share) => {
    const place = { x: pointAt(share, radius)[0], y: y + radius / 2 + 18, width: radius };
    return label(formatNumber(number), { ...place, anchor: "middle", sizePx: 11 });
  });
  return {
    nodes: [
      label(element.label, { ...middle, y: 12, width }),
      path("dial", arc(0, 1)),
      fill,
      band && path("dial-band", arc(...band, radius + 9)),
      ends,
    ],
    value: readout(tag, { ...middle, y: y + 6, width: radius * 1.4, sizePx: radius * 0.36 }),
    warningAt: [x, y + radius * 0.42],
    badgeAt: [x, y - radius * 0.55],
    place: (share) => setAttribute(fill, "d", arc(0, share)),
  };
});
