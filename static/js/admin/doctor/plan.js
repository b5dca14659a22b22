// A device's read plan, and what it has learned.
import { el } from "../../dom.js";
import { t } from "../../i18n.js";
import { formatSpan } from "./statistics.js";

const andMore = (count, shown) => count > shown && t("and {n} more", { n: count - shown });

function read({ location, tags, tag_count, trouble }) {
  const leftOut =
    trouble && t("Left out, and tried again at intervals: {reason}", { reason: trouble });
  return el(
    "div",
    { class: "plan-read" },
    el("span", { class: "mono" }, location),
    el(
      "div",
      {},
      `${tags.join(", ")} `,
      andMore(tag_count, tags.length),
      leftOut && el("div", { class: "trouble" }, leftOut),
    ),
  );
}

function lesson({ before, after, failed_read, reason }) {
  const values = { before, after, read: failed_read, reason };
  const text = t(
    "Learned to read {before} apart from {after}, since {read} failed: {reason}",
    values,
  );
  return el("p", { class: "hint" }, text);
}

export function plan({ period_ms, reads, read_count, lessons, lesson_count }) {
  const title = t("Requests every {period}: {n}", { period: formatSpan(period_ms), n: read_count });
  return el(
    "div",
    { class: "plan" },
    el("strong", {}, title),
    reads.map(read),
    andMore(read_count, reads.length),
    lessons.map(lesson),
    andMore(lesson_count, lessons.length),
  );
}
