import { path, setData, svg } from "../svg.js";
import { switchState } from "../values.js";

const BEND = 14;
const OUTWARDS = { left: [-1, 0], right: [1, 0], top: [0, -1], bottom: [0, 1] };
const isUpright = ({ side }) => side === "top" || side === "bottom";
const distance = (a, b) => Math.hypot(b.x - a.x, b.y - a.y);

/** The corners between two points, so that a pipe meets each port head-on. */
function corners(from, to) {
  if (from.x === to.x || from.y === to.y) return [];
  if (from.side && to.side && isUpright(from) === isUpright(to)) {
    const [x, y] = [(from.x + to.x) / 2, (from.y + to.y) / 2];
    return [from, to].map((end) => (isUpright(from) ? { x: end.x, y } : { x, y: end.y }));
  }
  const leavesUpright = from.side ? isUpright(from) : to.side && !isUpright(to);
  return [leavesUpright ? { x: from.x, y: to.y } : { x: to.x, y: from.y }];
}

function route(stops) {
  const all = stops.flatMap((stop, n) =>
    n === 0 ? [stop] : [...corners(stops[n - 1], stop), stop],
  );
  return all.filter((point, n) => n === 0 || distance(all[n - 1], point) > 0);
}

function withBends(points) {
  const steps = points.map((point, n) => {
    const [before, after] = [points[n - 1], points[n + 1]];
    if (!before || !after) return `${before ? "L" : "M"}${point.x} ${point.y}`;
    const radius = Math.min(BEND, distance(before, point) / 2, distance(point, after) / 2);
    const towards = (other) => {
      const share = radius / distance(point, other);
      return `${point.x + (other.x - point.x) * share} ${point.y + (other.y - point.y) * share}`;
    };
    return `L${towards(before)}Q${point.x} ${point.y} ${towards(after)}`;
  });
  return steps.join("");
}

function flange({ x, y, side }) {
  const [dx, dy] = OUTWARDS[side];
  const transform = `translate(${x} ${y}) rotate(${(Math.atan2(dy, dx) * 180) / Math.PI})`;
  return svg("rect", { class: "metal", y: -11, width: 5, height: 22, rx: 1.5, transform });
}

function arrow(before, { x, y }) {
  const angle = (Math.atan2(y - before.y, x - before.x) * 180) / Math.PI;
  const transform = `translate(${x} ${y}) rotate(${angle})`;
  return svg("path", { class: "arrow", d: "M-2-11l16 11-16 11z", transform });
}

export const pipe = {
  draw({ from, via, to, above }, _tag, { locate }) {
    const stops = [from, ...via, to].map(locate);
    const points = route(stops);
    const line = withBends(points);
    const [first, second = first] = points;
    const body = svg(
      "g",
      {},
      ["pipe-wall", "pipe-bore", "pipe-flow"].map((layer) => path(layer, line)),
      stops.filter(({ side }) => side).map(flange),
      !stops.at(-1).side && arrow(points.at(-2) ?? first, points.at(-1)),
    );
    const [xs, ys] = [points.map(({ x }) => x), points.map(({ y }) => y)];
    const [left, top] = [Math.min(...xs), Math.min(...ys)];
    return {
      nodes: [body],
      box: [left, top, Math.max(...xs) - left, Math.max(...ys) - top],
      badgeAt: [(first.x + second.x) / 2, (first.y + second.y) / 2],
      show(reading) {
        const state = switchState(reading, (flow) => flow > above);
        setData(body, "state", state);
      },
    };
  },
};
