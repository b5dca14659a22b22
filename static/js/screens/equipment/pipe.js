// Pipes, ducts and wires. Moving dashes show flow, and a live wire is thick.
import { path, rect, setData, svg } from "../svg.js";
import { switchState } from "../values.js";
import { OUTWARDS, route, withBends } from "./route.js";

const STYLES = {
  pipe: { layers: ["pipe-wall", "pipe-bore", "pipe-flow"], collar: 22, bend: 14 },
  duct: { layers: ["pipe-wall", "pipe-bore", "pipe-flow"], collar: 38, bend: 24 },
  wire: { layers: ["pipe-wall"], collar: 0, bend: 6 },
};

function facing({ x, y }, [dx, dy], node) {
  const degrees = (Math.atan2(dy, dx) * 180) / Math.PI;
  return svg("g", { transform: `translate(${x} ${y}) rotate(${degrees})` }, node);
}

function flange(port, collar) {
  return facing(port, OUTWARDS[port.side], rect("metal", 0, -collar / 2, 5, collar, 1.5));
}

function arrow(before, end, collar) {
  const head = path("arrow", `M-2 ${-collar / 2}L${collar * 0.6} 0L-2 ${collar / 2}z`);
  return facing(end, [end.x - before.x, end.y - before.y], head);
}

export const pipe = {
  draw({ tag, from, via, to, above, style, medium }, _tag, { locate }) {
    const { layers, collar, bend } = STYLES[style];
    const stops = [from, ...via, to].map(locate);
    const points = route(stops);
    const line = withBends(points, bend);
    const [first, second = first] = points;
    const fittings = collar > 0 && [
      stops.filter(({ side }) => side).map((port) => flange(port, collar)),
      !stops.at(-1).side && arrow(points.at(-2) ?? first, points.at(-1), collar),
    ];
    const body = svg(
      "g",
      { class: `run-${style}`, "data-medium": medium },
      layers.map((layer) => path(layer, line)),
      fittings,
    );
    const [xs, ys] = [points.map(({ x }) => x), points.map(({ y }) => y)];
    const [left, top] = [Math.min(...xs), Math.min(...ys)];
    return {
      nodes: [body],
      box: [left, top, Math.max(...xs) - left, Math.max(...ys) - top],
      badgeAt: [(first.x + second.x) / 2, (first.y + second.y) / 2],
      show(reading) {
        if (!tag) return;
        const state = switchState(reading, (flow) => flow > above);
        setData(body, "state", state);
      },
    };
  },
};
