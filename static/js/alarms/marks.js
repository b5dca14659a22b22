// A priority is told three ways: by shape, by number and by colour.
import { el } from "../dom.js";
import { language, t } from "../i18n.js";

export const PRIORITIES = ["critical", "high", "medium", "low"];

export const PRIORITY_NAMES = {
  critical: t("Critical"),
  high: t("High"),
  medium: t("Medium"),
  low: t("Low"),
};

export const formatCount = (count) => count.toLocaleString(language);

/** An `unacknowledged` mark flashes. */
export function priorityMark(priority, { unacknowledged = false } = {}) {
  const label = t("{name} priority", { name: PRIORITY_NAMES[priority] });
  const attributes = { class: "priority", role: "img", "aria-label": label, title: label };
  return el(
    "span",
    { ...attributes, "data-priority": priority, "data-unacknowledged": unacknowledged },
    `${PRIORITIES.indexOf(priority) + 1}`,
  );
}
