import { setText } from "../../dom.js";
import { readout } from "../readout.js";
import { label, path, rect, setAttributes, setData, svg } from "../svg.js";
import { deviation, numberOf, shareOf } from "../values.js";

const HEAD = 20; // the height of each dished end
const NOZZLE = 40; // from the top to the inlet, and from the outlet to the bottom
const WALL = 7;

export const tank = {
  ports: (width, height) => ({
    left: [0, NOZZLE],
    right: [width, height - NOZZLE],
    top: [width / 2, 0],
    bottom: [width / 2, height],
  }),

  draw({ size: [width, height], label: name, range, normal }, tag) {
    const [top, floor] = [HEAD + 4, height - HEAD - 4];
    const inner = width - 2 * WALL;
    const toY = (number) => floor - shareOf(number, range) * (floor - top);
    const dish = `a${width / 2} ${HEAD} 0 0 1`;
    const shell = `M0 ${HEAD}${dish} ${width} 0V${height - HEAD}${dish} ${-width} 0z`;
    const ticks = [0, 1, 2, 3, 4].map((n) => `M${WALL} ${top + ((floor - top) * n) / 4}h7`);
    const band = normal && [toY(normal[1]), 4, toY(normal[0]) - toY(normal[1])];

    const liquid = rect("liquid", WALL, floor, inner, 0);
    const surface = path("surface");
    const middle = { x: width / 2, anchor: "middle" };
    const value = readout(tag, { ...middle, y: floor - 22, width: inner - 30, sizePx: 24 });
    const warning = svg("text", { class: "warning", x: width / 2, y: floor - 50 });
    const body = svg(
      "g",
      {},
      path("metal", shell),
      rect("well", WALL, top, inner, floor - top, 2),
      liquid,
      surface,
      path("tick", ticks.slice(1, -1).join("")),
      band && rect("normal", width - WALL - 9, ...band, 2),
      value.node,
      warning,
    );
    return {
      nodes: [body, label(name, { ...middle, y: height + 20, width })],
      badgeAt: [width - 4, 6],
      show(reading) {
        const level = numberOf(reading);
        const y = level === null ? floor : toY(level);
        setAttributes(liquid, { y, height: floor - y });
        surface.setAttribute("d", level === null ? "" : `M${WALL} ${y}h${inner}`);
        setData(body, "deviation", deviation(reading, normal));
        setText(warning, deviation(reading, normal));
        value.show(reading);
      },
    };
  },
};
