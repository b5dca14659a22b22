// The live frames of a line. They come with their secrets masked, and a download is made of them.
import { get, withQuery } from "../../api.js";
import { byId, el, setText } from "../../dom.js";
import { isoDateTime } from "../../format.js";
import { t } from "../../i18n.js";
import { repeat } from "../../refresh.js";
import { formatSpan } from "./statistics.js";

const REFRESH_MS = 500;
const MAX_SHOWN = 200;
const NEAR_END_PX = 40;

const stamp = (ms) => `${isoDateTime(ms)}.${`${ms % 1000}`.padStart(3, "0")}`;
const isUnasked = (frame) => frame.after_ms === null;
const deviceOf = (frame) => frame.device ?? (isUnasked(frame) ? "" : t("(command)"));

function row(frame) {
  const heard = isUnasked(frame) ? t("← unasked") : `← ${formatSpan(frame.after_ms)}`;
  const direction = frame.is_request ? t("→ sent") : heard;
  return el(
    "div",
    { class: frame.is_request ? "frame request" : "frame" },
    el("span", { class: "muted" }, stamp(frame.time_ms).slice(-"00:00:00.000".length)),
    el("span", {}, direction),
    el("span", {}, deviceOf(frame)),
    el("span", { class: "mono" }, frame.hex),
    el("span", {}, frame.meaning),
  );
}

function saveAsText(line, frames) {
  const lines = frames.map((frame) => {
    const { number, time_ms, is_request, hex, meaning } = frame;
    const cells = [number, stamp(time_ms), is_request ? "TX" : "RX", deviceOf(frame), hex, meaning];
    return `${cells.map((cell) => `${cell}`.replace(/\s/g, " ")).join("\t")}\n`;
  });
  const href = URL.createObjectURL(new Blob(lines, { type: "text/plain" }));
  el("a", { href, download: `${line}-frames.txt` }).click();
  URL.revokeObjectURL(href);
}

export function watchFrames(line, path, mostFrames) {
  const [view, filter, pause] = ["frames", "filter", "pause"].map(byId);
  const rows = new WeakMap();
  let frames = [];
  let missed = 0;
  const isPaused = () => pause.getAttribute("aria-pressed") === "true";

  function matching() {
    const wanted = filter.value.trim().toLowerCase();
    const textOf = (frame) => `${deviceOf(frame)} ${frame.hex} ${frame.meaning}`.toLowerCase();
    return frames.filter((frame) => textOf(frame).includes(wanted));
  }

  function draw() {
    const follows = view.scrollHeight - view.scrollTop - view.clientHeight < NEAR_END_PX;
    const shown = matching().slice(-MAX_SHOWN);
    for (const frame of shown) if (!rows.has(frame)) rows.set(frame, row(frame));
    view.replaceChildren(...shown.map((frame) => rows.get(frame)));
    if (follows) view.scrollTop = view.scrollHeight;
    const counts = { shown: shown.length, kept: frames.length, missed };
    setText(byId("frame-count"), t("Shown: {shown}. Kept: {kept}. Skipped: {missed}.", counts));
  }

  repeat(REFRESH_MS, async () => {
    if (isPaused()) return;
    const after = frames.at(-1)?.number ?? 0;
    const fresh = await get(withQuery(path, { after }));
    if (isPaused() || fresh.length === 0) return;
    if (after > 0) missed += Math.max(0, fresh[0].number - after - 1);
    frames = [...frames, ...fresh].slice(-mostFrames);
    draw();
  });
  filter.addEventListener("input", draw);
  pause.addEventListener("click", () => pause.setAttribute("aria-pressed", !isPaused()));
  byId("download").addEventListener("click", () => saveAsText(line, matching()));
  draw();
}
