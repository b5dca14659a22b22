// The last minutes of one of a faceplate's tags, chosen from a list.
import { url, withQuery } from "../api.js";
import { serverNow } from "../clock.js";
import { el, icon } from "../dom.js";
import { t } from "../i18n.js";
import { subscribe } from "../live.js";
import { Pen } from "../trend/pen.js";
import { drawSparkline } from "../trend/sparkline.js";

const SPAN_MS = 600_000;
const FRAME_MS = 500;

function caption({ description, name, unit }) {
  return [description || name, unit].filter(Boolean).join(", ");
}

/** With the `past` of a replay, the minutes end at the moment that it shows. */
export function trendSection(tags, past, closed) {
  if (tags.length === 0) return null;
  const canvas = el("canvas", { role: "img", "aria-label": t("The last 10 minutes") });
  const options = tags.map((tag) => el("option", {}, caption(tag)));
  const chooser = el("select", { "aria-label": t("Trend"), onchange: follow }, options);
  const open = el("a", { class: "button small" }, icon("trend"), t("Open in Trend"));
  let pen = null;
  let unsubscribe = null;
  let isLoading = false;

  function paint() {
    if (!canvas.isConnected || document.hidden) return;
    const endMs = pen.knownToMs;
    pen.series.trim(endMs - SPAN_MS);
    drawSparkline(canvas, pen, endMs - SPAN_MS, endMs);
  }

  function linkTo(range) {
    open.href = url(withQuery("/trend", { tags: tags.map((tag) => tag.id), ...range }));
  }

  async function catchUp() {
    const endMs = past.now();
    if (isLoading) return;
    if (endMs === pen.knownToMs) return paint();
    linkTo({ window: SPAN_MS / 1000, to: new Date(endMs).toISOString() });
    isLoading = true;
    await pen.load(endMs - SPAN_MS, endMs).then(paint, paint);
    isLoading = false;
  }

  function follow() {
    unsubscribe?.();
    pen = new Pen(tags[chooser.selectedIndex]);
    if (past) return catchUp();
    unsubscribe = subscribe([pen.tag.id], (_id, reading) => pen.record(reading, SPAN_MS));
    // Without its history the trend still draws from now on.
    pen.load(serverNow() - SPAN_MS).then(paint, paint);
  }

  linkTo();
  follow();
  const timer = setInterval(past ? catchUp : paint, FRAME_MS);
  closed.addEventListener("abort", () => {
    clearInterval(timer);
    unsubscribe?.();
  });
  return el("section", { class: "faceplate-trend" }, el("header", {}, chooser, open), canvas);
}
