// The most urgent alarms that fit, and how many more there are.
import { formatTime } from "../../format.js";
import { t } from "../../i18n.js";
import { prioritySign } from "../marks.js";
import { label, path, svg } from "../svg.js";

const TOP = 20;
const ROW = 28;
const TIME_WIDTH = 62;

function row(alarm, y, width) {
  const unacknowledged = Number(!alarm.acknowledged);
  const words = { x: 38, y: y + 18, width: width - 42 - TIME_WIDTH, sizePx: 13 };
  const time = { x: width, y: y + 18, width: TIME_WIDTH, anchor: "end" };
  return [
    path("grid", `M0 ${y}h${width}`),
    prioritySign({ priority: alarm.priority, unacknowledged }, [12, y + 15]),
    label(alarm.message, { ...words, className: unacknowledged ? "heading" : "label" }),
    alarm.raised && label(formatTime(alarm.raised), time),
  ];
}

export const alarmList = {
  draw({ size: [width, height], label: name, area, device }, _tag, { source, stopped }) {
    const room = Math.max(1, Math.floor((height - TOP) / ROW));
    const list = svg("g");
    const note = (words, className) => [
      path("grid", `M0 ${TOP}h${width}`),
      label(words, { y: TOP + 19, width, className }),
    ];
    const content = (alarms, total) => {
      if (!alarms) return note(t("Alarms are not known"), "unknown-alarms");
      if (alarms.length === 0) return note(t("No alarms"));
      const shown = alarms.slice(0, room);
      const more = t("and {count} more", { count: total - shown.length });
      return [
        shown.map((alarm, n) => row(alarm, TOP + n * ROW, width)),
        total > shown.length && label(more, { x: width, y: 12, width: width * 0.4, anchor: "end" }),
      ];
    };
    const show = (alarms, total = alarms?.length) =>
      list.replaceChildren(svg("g", {}, content(alarms, total)));
    show(null);
    stopped.addEventListener("abort", source.followAlarms({ area, device }, show));
    return { nodes: [label(name || t("Alarms"), { y: 12, width: width * 0.6 }), list] };
  },
};
