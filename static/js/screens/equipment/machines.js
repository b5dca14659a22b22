// Machines that run or stand still.
import { tp } from "../../i18n.js";
import { path, rect, svg } from "../svg.js";
import { circle, equipmentSymbol, inLine, switched, withPosition } from "./base.js";

const runningOrStopped = () => [tp("equipment", "Running"), tp("equipment", "Stopped")];
const turning = switched(runningOrStopped, Math.abs);
const turned = (degrees, ...nodes) => svg("g", { transform: `rotate(${degrees})` }, nodes);

export const pump = equipmentSymbol({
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
    circle("body", 42, 100, 27),
    path("detail", "M33 86l24 14-24 14z"),
  ],
  describe: turning,
});

export const motor = equipmentSymbol({
  natural: [96, 68],
  ports: { left: [0, 34], right: [96, 34], top: [43, 0], bottom: [43, 68] },
  shape: () => [
    rect("metal", 76, 30, 20, 8, 1.5),
    rect("metal", 31, 0, 24, 12, 2),
    path("metal", "M24 56l-6 12h50l-6-12z"),
    path("metal", "M15 13H9a9 9 0 0 0-9 9v24a9 9 0 0 0 9 9h6z"),
    rect("metal", 70, 15, 9, 38, 2),
    rect("body", 15, 10, 56, 48, 3),
    path("detail", "M23 20h40m-40 9.3h40m-40 9.4h40M23 48h40"),
  ],
  describe: turning,
});

const BLADE = "M0 0C-15-9-13-27 0-27 9-27 11-19 7-14 3-9 2-5 0 0z";

export const fan = equipmentSymbol({
  ...inLine(84, 84),
  shape: () => [
    rect("metal", 1, 1, 82, 82, 10),
    [10, 74].map((x) => [10, 74].map((y) => circle("bolt", x, y, 2))),
    circle("body", 42, 42, 34),
    svg(
      "g",
      { transform: "translate(42 42)" },
      [0, 90, 180, 270].map((degrees) => turned(degrees, path("blade", BLADE))),
    ),
    circle("body", 42, 42, 5),
  ],
  describe: withPosition(runningOrStopped, Math.abs),
});

export const compressor = equipmentSymbol({
  natural: [88, 76],
  ports: { left: [0, 33], right: [88, 33], top: [44, 0], bottom: [44, 76] },
  shape: () => [
    path("metal", "M27 58l-7 18h48l-7-18z"),
    rect("metal", 3, 25, 82, 16),
    rect("metal", 0, 19, 6, 28, 1.5),
    rect("metal", 82, 19, 6, 28, 1.5),
    circle("body", 44, 33, 32),
    path("detail", "M28 13l40 12v16L28 53z"),
  ],
  describe: turning,
});

const ROLLER_PITCH = 44;

export const conveyor = equipmentSymbol({
  stretches: true,
  ports: (width, height) => {
    const y = Math.min(16, height / 2);
    return { left: [0, y], right: [width, y], top: [width / 2, 0], bottom: [width / 2, height] };
  },
  shape({ size: [width, height] }) {
    const radius = Math.min(16, height / 2, width / 2);
    const span = width - 2 * radius;
    const gaps = Math.max(1, Math.round(span / ROLLER_PITCH));
    const xs = Array.from({ length: gaps + 1 }, (_, n) => radius + (span * n) / gaps);
    const leg = (x) => [
      rect("metal", x - 4, radius, 8, height - radius - 2),
      rect("metal", x - 13, height - 4, 26, 4, 1.5),
    ];
    return [
      height > 2 * radius + 8 && [width * 0.12, width * 0.88].map(leg),
      rect("body", 0, 0, width, 2 * radius, radius),
      xs.map((x) => [circle("metal", x, radius, radius * 0.62), circle("bolt", x, radius, 2)]),
      xs.slice(1).map((x) => path("detail", `M${x - span / gaps / 2 - 2} ${radius - 5}l5 5-5 5`)),
    ];
  },
  describe: turning,
});

export const feeder = equipmentSymbol({
  natural: [180, 64],
  ports: { left: [0, 12], right: [180, 18], top: [44, 0], bottom: [74, 64] },
  shape: () => [
    path("outline", "M20 24l-6 5 12 6-12 6 12 6-12 6 6 5m108-34l-6 5 12 6-12 6 12 6-12 6 6 5"),
    rect("metal", 6, 58, 136, 6, 2),
    rect("metal", 66, 22, 16, 10),
    rect("body", 52, 30, 44, 22, 4),
    path("detail", "M60 41q3.5-9 7 0t7 0 7 0 7 0"),
    path("body", "M1 1h157l21 17v6H1z"),
    path("detail", "M104 7l6 5.5-6 5.5m16-11l6 5.5-6 5.5m16-11l6 5.5-6 5.5"),
  ],
  describe: withPosition(() => [tp("equipment", "Feeding"), tp("equipment", "Stopped")]),
});

export const cylinder = equipmentSymbol({
  ...inLine(112, 40),
  shape: () => [
    svg("g", { class: "rod" }, rect("metal", 24, 16, 54, 8), rect("metal", 76, 1, 7, 38, 2)),
    rect("body", 5, 7, 56, 26),
    path("detail", "M22 20h22m-6-6l6 6-6 6"),
    rect("metal", 0, 3, 8, 34, 2),
    rect("metal", 58, 3, 8, 34, 2),
  ],
  describe: switched(() => [tp("equipment", "Extended"), tp("equipment", "Retracted")]),
});
