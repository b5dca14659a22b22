// A priority is told three ways: by shape, by number and by colour.
import { el } from "../dom.js";

export const PRIORITIES = ["critical", "high", "medium", "low"];

export const capitalised = (word) => word[0].toUpperCase() + word.slice(1);

export const formatCount = (count) => count.toLocaleString("en");

/** An `unacknowledged` mark flashes. */
export function priorityMark(priority, { unacknowledged = false } = {}) {
  const label = `${capitalised(priority)} priority`;
  const attributes = { class: "priority", role: "img", "aria-label": label, title: label };
  return el(
    "span",
    { ...attributes, "data-priority": priority, "data-unacknowledged": unacknowledged },
    `${PRIORITIES.indexOf(priority) + 1}`,
  );
}
