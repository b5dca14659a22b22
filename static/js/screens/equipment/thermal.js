// What heats, cleans or encloses a process.
import { tp } from "../../i18n.js";
import { path, rect } from "../svg.js";
import { equipmentSymbol, inLine, sidesOf, switched, withPosition } from "./base.js";

const heating = withPosition(() => [tp("equipment", "Heating"), tp("equipment", "Off")]);

export const heater = equipmentSymbol({
  ...inLine(88, 56),
  shape: () => [
    rect("body", 1, 1, 86, 54, 6),
    path("detail", "M9 28h11l4-13 8 26 8-26 8 26 8-26 8 26 4-13h11"),
  ],
  describe: heating,
});

/** The tubes run from left to right, and the shell from top to bottom. */
export const heatExchanger = equipmentSymbol({
  natural: [160, 80],
  ports: { left: [0, 40], right: [160, 40], top: [44, 0], bottom: [116, 80] },
  shape: () => [
    rect("metal", 36, 0, 16, 14),
    rect("metal", 108, 66, 16, 14),
    rect("metal", 0, 11, 160, 58, 24),
    rect("body", 24, 11, 112, 58),
    path("detail", "M27 25h106M27 35h106M27 45h106M27 55h106M58 12v33m22 23V35m22-23v33"),
    rect("metal", 20, 6, 7, 68, 2),
    rect("metal", 133, 6, 7, 68, 2),
  ],
  describe: switched(() => [tp("equipment", "Working"), tp("equipment", "Idle")]),
});

export const filter = equipmentSymbol({
  ...inLine(44, 84),
  shape: () => [
    rect("body", 1, 1, 42, 82, 4),
    path("detail", "M13 7l18 7-18 7 18 7-18 7 18 7-18 7 18 7-18 7 18 7-18 7"),
  ],
  describe: switched(() => [tp("equipment", "Clogged"), tp("equipment", "Clean")], Number, "fault"),
});

const WALL = 10;

/** A room, a kiln or a booth: instruments and equipment are placed on top of it. */
export const chamber = equipmentSymbol({
  stretches: true,
  ports: sidesOf,
  shape: ({ size: [width, height] }) => [
    rect("metal", 0, 0, width, height, 8),
    rect("well", WALL, WALL, width - 2 * WALL, height - 2 * WALL, 2),
  ],
});

export const furnace = equipmentSymbol({
  stretches: true,
  ports: sidesOf,
  shape({ size: [width, height] }) {
    const lining = 4 + Math.min(18, width / 14);
    const bowl = (inset, top) => {
      const [right, floor, knee] = [width - inset, height - inset, height * 0.6];
      const curve = `Q${inset} ${floor} ${width * 0.3} ${floor}H${width * 0.7}`;
      return `M${inset} ${top}V${knee}${curve}Q${right} ${floor} ${right} ${knee}V${top}z`;
    };
    return [
      path("metal", bowl(4, 14)),
      path("well", bowl(lining, 14)),
      path("melt", bowl(lining, height * 0.56)),
      rect("metal", 0, 0, width, 16, 4),
    ];
  },
  describe: switched(() => [tp("equipment", "Melting"), tp("equipment", "Off")]),
});
