import { readout } from "../readout.js";
import { label, path, rect, svg } from "../svg.js";
import { deviation, deviationMark, numberOf, shareOf } from "../values.js";
import { captionPlace, sidesOf } from "./base.js";

const HEAD = 20; // the height of each dished end
const NOZZLE = 40; // from the top to the inlet, and from the outlet to the bottom
const WALL = 7;
const SPOUT = 28;

/** `outline(width, height)` gives the shell, the level's span, and `below(y)`: what lies under y. */
function vessel({ ports, outline }) {
  return {
    ports,
    draw(element, tag) {
      const { size, range, normal, medium } = element;
      const [width, height] = size;
      const { shell, top, floor, straight, valueY, below } = outline(width, height);
      const toY = (number) => floor - shareOf(number, range) * (floor - top);
      const ticks = [1, 2, 3].map((n) => top + ((floor - top) * n) / 4).filter((y) => y < straight);
      const band = normal && [toY(normal[1]), 4, toY(normal[0]) - toY(normal[1])];

      // Unlike a path's `d`, `points` can change without the styles being worked out again.
      const liquid = svg("polygon", { class: "liquid" });
      const surface = svg("polyline", { class: "surface" });
      const sizePx = Math.min(24, width / 6);
      const middle = { x: width / 2, anchor: "middle" };
      const value = readout(tag, { ...middle, y: valueY, width: width - 2 * WALL - 26, sizePx });
      value.node.classList.add("level-value");
      const warning = svg("text", { class: "warning", x: width / 2, y: valueY - sizePx - 4 });
      const body = svg(
        "g",
        { "data-medium": medium },
        shell,
        svg("polygon", { class: "well", points: below(top).area }),
        liquid,
        surface,
        path("tick", ticks.map((y) => `M${WALL} ${y}h7`).join("")),
        band && rect("normal", width - WALL - 9, ...band, 2),
      );
      const place = captionPlace(element, 1);
      const showDeviation = deviationMark(body, warning);
      return {
        nodes: [body],
        upright: [value.node, warning, place && label(element.label, place)],
        badgeAt: [width - 4, 6],
        show(reading) {
          if (!element.tag) return;
          const level = reading.quality === "bad" ? null : numberOf(reading);
          const { area = "", edge = "" } =
            level === null ? {} : below(Math.round(toY(level) * 10) / 10);
          liquid.setAttribute("points", area);
          surface.setAttribute("points", edge);
          showDeviation(deviation(reading, normal));
          value.show(reading);
        },
      };
    },
  };
}

function upright(width, floor) {
  return (y) => {
    const edge = `${WALL} ${y} ${width - WALL} ${y}`;
    return { edge, area: `${edge} ${width - WALL} ${floor} ${WALL} ${floor}` };
  };
}

export const tank = vessel({
  ports: (width, height) => ({
    ...sidesOf(width, height),
    left: [0, NOZZLE],
    right: [width, height - NOZZLE],
  }),
  outline(width, height) {
    const floor = height - HEAD - 4;
    const dish = `a${width / 2} ${HEAD} 0 0 1`;
    const shell = path(
      "metal",
      `M0 ${HEAD}${dish} ${width} 0V${height - HEAD}${dish} ${-width} 0z`,
    );
    const below = upright(width, floor);
    return { shell, top: HEAD + 4, floor, straight: floor, valueY: floor - 22, below };
  },
});

export const bin = vessel({
  ports: sidesOf,
  outline(width, height) {
    const floor = height - WALL;
    const shell = [
      rect("metal", 0, 2, width, height - 2, 6),
      rect("metal", -4, 0, width + 8, 6, 2),
    ];
    return {
      shell,
      top: 10,
      floor,
      straight: floor,
      valueY: floor - 14,
      below: upright(width, floor),
    };
  },
});

export const hopper = vessel({
  ports: (width, height) => ({ ...sidesOf(width, height), left: [0, 24], right: [width, 24] }),
  outline(width, height) {
    const [knee, floor] = [height * 0.56, height - 14];
    const neck = (width - SPOUT) / 2;
    const cone = `V${knee + 3}L${width - neck} ${floor + 4}V${height}H${neck}V${floor + 4}L0 ${knee + 3}`;
    const shell = [path("metal", `M0 2H${width}${cone}z`), rect("metal", -4, 0, width + 8, 6, 2)];
    const insetAt = (y) => WALL + Math.max(0, (y - knee) / (floor - knee)) * (neck - WALL + 5);
    const below = (y) => {
      const stops = [y, Math.max(y, knee), floor];
      const right = stops.map((each) => `${width - insetAt(each)} ${each}`);
      const left = stops.map((each) => `${insetAt(each)} ${each}`);
      const area = [...right, ...left.toReversed()].join(" ");
      return { area, edge: `${left[0]} ${right[0]}` };
    };
    return { shell, top: 10, floor, straight: knee, valueY: knee - 4, below };
  },
});
