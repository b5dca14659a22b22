// What is laid over any symbol: its quality, its alarms, and a tag that does not exist.
import { PRIORITIES } from "../alarms/marks.js";
import { t } from "../i18n.js";
import { label, path, rect, svg } from "./svg.js";

const OUTLINE_GAP = 4;
const SHAPES = {
  critical: "M-8-8h16v16h-16z",
  high: "M0-12l11 20h-22z",
  medium: "M0-11l11 11-11 11-11-11z",
  low: "M-9 0a9 9 0 1 0 18 0a9 9 0 1 0-18 0",
};

const outline = (className, [x, y, width, height], gap) =>
  rect(className, x - gap, y - gap, width + 2 * gap, height + 2 * gap, 5);

/** A clock in a circle for stale, and a cross in a square for bad. */
export function qualityBadge(quality, at) {
  const attributes = { class: `badge-${quality}`, transform: `translate(${at})` };
  return quality === "stale"
    ? svg("g", attributes, svg("circle", { r: 8 }), path(null, "M0-4.5V0l3 2"))
    : svg("g", attributes, rect(null, -7.5, -7.5, 15, 15, 3), path(null, "M-3-3l6 6m0-6l-6 6"));
}

export const qualityOutline = (box) => outline("flaw-outline", box, 2);

export function missingMark(id, [x, y]) {
  const width = 156;
  return svg(
    "g",
    { class: "missing-tag" },
    svg("rect", { x: x - width / 2, y: y - 26, width, height: 52, rx: 4 }),
    label(t("No such tag"), { x, y: y - 3, anchor: "middle", width }),
    label(id, { x, y: y + 11, anchor: "middle", width: width - 8 }),
  );
}

/** The same shapes and numbers as in the alarm list. */
export function prioritySign({ priority, unacknowledged }, at) {
  const number = PRIORITIES.indexOf(priority) + 1;
  const name = unacknowledged
    ? t("Priority {number} alarm, not acknowledged", { number })
    : t("Priority {number} alarm, acknowledged", { number });
  return svg(
    "g",
    {
      class: "alarm-sign",
      transform: `translate(${at})`,
      role: "img",
      "aria-label": name,
      "data-priority": priority,
      "data-unacknowledged": unacknowledged > 0 && "",
    },
    path(null, SHAPES[priority]),
    svg("text", { y: priority === "high" ? 5.5 : 4 }, `${number}`),
    unacknowledged > 0 && svg("text", { class: "unheeded", x: 14, y: 5 }, "!"),
  );
}

/** For the worst of the `states` of an element's tags; null if none has an alarm. */
export function alarmMark(states, box) {
  const priority = PRIORITIES.find((each) => states.some((state) => state?.priority === each));
  if (!priority) return null;
  const unacknowledged = states.some((state) => state?.unacknowledged > 0);
  return svg(
    "g",
    { class: "alarmed", "data-priority": priority },
    outline("alarm-outline", box, OUTLINE_GAP),
    prioritySign({ priority, unacknowledged }, [box[0] + box[2] - 10, box[1] - OUTLINE_GAP - 6]),
  );
}
