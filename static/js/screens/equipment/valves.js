// Valves and dampers: filled when open, hollow when closed.
import { tp } from "../../i18n.js";
import { path, rect, svg } from "../svg.js";
import { numberOf } from "../values.js";
import { circle, equipmentSymbol, inLine, switched, withPosition } from "./base.js";

const opening = withPosition(() => [tp("equipment", "Open"), tp("equipment", "Closed")]);
const MOTOR_MARK = "M21.5 15V7l4.5 5.5L30.5 7v8";

const twoWay = (actuator) =>
  equipmentSymbol({
    natural: [52, 52],
    ports: { left: [0, 38], right: [52, 38], top: [26, 0], bottom: [26, 38] },
    shape: () => [path("outline", "M26 38V12"), actuator(), path("body", "M1 24l50 28V24L1 52z")],
    describe: opening,
  });

export const valve = twoWay(() => path("metal", "M11 14a15 14 0 0 1 30 0z"));
export const manualValve = twoWay(() => rect("metal", 11, 9, 30, 6, 3));
export const motorValve = twoWay(() => [circle("metal", 26, 11, 11), path("mark", MOTOR_MARK)]);

/** The left leg is common. The tag opens the right leg, and its absence the lower one. */
export const threeWayValve = equipmentSymbol({
  natural: [52, 64],
  ports: { left: [0, 38], right: [52, 38], top: [26, 0], bottom: [26, 64] },
  shape: () => [
    path("outline", "M26 38V14"),
    path("metal", "M11 14a15 14 0 0 1 30 0z"),
    path("body either-way", "M1 24l25 14L1 52z"),
    path("body", "M51 24L26 38l25 14z"),
    path("body when-off", "M12 63l14-25 14 25z"),
  ],
  describe: withPosition(() => [tp("equipment", "Straight"), tp("equipment", "Diverted")]),
});

export const checkValve = equipmentSymbol({
  ...inLine(52, 32),
  shape: () => [
    rect("metal", 0, 10, 52, 12),
    path("body", "M8 1l32 15L8 31z"),
    rect("metal", 39, 1, 6, 30, 1.5),
  ],
  describe: switched(() => [tp("equipment", "Open"), tp("equipment", "Closed")]),
});

const LOUVRES_Y = [16, 42, 68];

export const damper = equipmentSymbol({
  ...inLine(44, 84),
  shape: () => [
    rect("body", 1, 1, 42, 82, 4),
    LOUVRES_Y.map((y) => svg("g", { transform: `translate(22 ${y})` }, path("louvre", "M0-11v22"))),
    LOUVRES_Y.map((y) => circle("metal", 22, y, 3)),
  ],
  describe: opening,
  move(body, reading, tag) {
    const share = Math.min(1, Math.max(0, numberOf(reading) / (tag.kind === "bool" ? 1 : 100)));
    for (const louvre of body.querySelectorAll(".louvre")) {
      louvre.setAttribute("transform", `rotate(${Math.round(share * 75)})`);
    }
  },
});
