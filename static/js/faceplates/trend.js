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

export function trendSection(tags, closed) {
  if (tags.length === 0) return null;
  const canvas = el("canvas", { role: "img", "aria-label": t("The last 10 minutes") });
  const options = tags.map((tag) => el("option", {}, caption(tag)));
  const chooser = el("select", { "aria-label": t("Trend"), onchange: follow }, options);
  let pen = null;
  let unsubscribe = null;

  function paint() {
    if (!canvas.isConnected || document.hidden) return;
    const nowMs = serverNow();
    pen.series.trim(nowMs - SPAN_MS);
    drawSparkline(canvas, pen, nowMs - SPAN_MS, nowMs);
  }

  function follow() {
    unsubscribe?.();
    pen = new Pen(tags[chooser.selectedIndex]);
    unsubscribe = subscribe([pen.tag.id], (_id, reading) => pen.record(reading, SPAN_MS));
    // Without its history the trend still draws from now on.
    pen.load(serverNow() - SPAN_MS).then(paint, paint);
  }

  follow();
  const timer = setInterval(paint, FRAME_MS);
  closed.addEventListener("abort", () => {
    clearInterval(timer);
    unsubscribe();
  });
  const href = url(withQuery("/trend", { tags: tags.map((tag) => tag.id) }));
  const open = el("a", { class: "button small", href }, icon("trend"), t("Open in Trend"));
  return el("section", { class: "faceplate-trend" }, el("header", {}, chooser, open), canvas);
}
