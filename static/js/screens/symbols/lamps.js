// Lit is filled, unlit is hollow, and unknown is dotted. A lit alarm is also a triangle.
import { isBitSet } from "../../format.js";
import { t } from "../../i18n.js";
import { after, label, path, setAttribute, setData, svg } from "../svg.js";
import { switchState } from "../values.js";

const TEXT_X = 20;
const STATES = { on: t("On"), off: t("Off"), unknown: t("Unknown") };

function drawLamp(name, { x = 0, y, width, isAlarm }) {
  const node = svg(
    "g",
    { class: "pilot", transform: `translate(${x} ${y})`, role: "img" },
    svg("circle", { cx: 6.5, r: 5.5 }),
    path("alarm-mark", "M6.5-7l7.5 13h-15z"),
    label(name, { x: TEXT_X, y: 4, width: width - TEXT_X }),
  );
  const show = (state) => {
    setData(node, "state", state === "on" && isAlarm ? "fault" : state);
    setAttribute(node, "aria-label", `${name}: ${STATES[state]}`);
  };
  return { node, show };
}

export const lamp = {
  draw({ size: [width, height], label: name, above, alarm }) {
    const { node, show } = drawLamp(name, { y: height / 2, width: width - 20, isAlarm: alarm });
    return {
      nodes: [node],
      badgeAt: after(name, { x: TEXT_X, y: height / 2, width }),
      show: (reading) => show(switchState(reading, (number) => number > above)),
    };
  },
};

export const statusWord = {
  draw({ size: [width, height], label: name, bits, alarm, columns }, tag) {
    const shown = bits.length > 0 ? bits : Object.keys(tag.bits ?? {}).map(Number);
    const rows = Math.ceil(shown.length / columns);
    const [top, columnWidth] = [20, width / columns];
    const lamps = shown.map((bit, n) =>
      drawLamp(tag.bits?.[bit] ?? t("Bit {bit}", { bit }), {
        x: Math.floor(n / rows) * columnWidth,
        y: top + (((n % rows) + 0.5) * (height - top)) / rows,
        width: columnWidth - 4,
        isAlarm: alarm.includes(bit),
      }),
    );
    return {
      nodes: [label(name, { y: 12, width: width - 20 }), lamps.map(({ node }) => node)],
      show(reading) {
        const isWord = typeof reading.value === "bigint" || Number.isInteger(reading.value);
        shown.forEach((bit, n) => {
          const isOn = () => isBitSet(reading.value, bit);
          lamps[n].show(isWord ? switchState(reading, isOn) : "unknown");
        });
      },
    };
  },
};
