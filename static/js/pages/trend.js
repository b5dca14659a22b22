import { get, withQuery } from "../api.js";
import { serverNow } from "../clock.js";
import { banner, byId, el, icon, setText, update } from "../dom.js";
import { formatDateTime, formatTime, formatValue, timeZone } from "../format.js";
import { tagLabel } from "../labels.js";
import { onRecovery, subscribe } from "../live.js";
import { tagPicker } from "../picker.js";
import { onProjectChange } from "../refresh.js";
import { isPlottable, Pen } from "../trend/pen.js";
import { drawPlot, shareOfAxis } from "../trend/plot.js";
import { valueView } from "../value.js";

const COLOURS = [1, 2, 3, 4, 5, 6, 7, 8].map((number) => `--pen-${number}`);
const DEFAULT_WINDOW_S = 300;
const FRAME_MS = 100;
const SLOW_FRAME_MS = 1000;
const SLOW_WINDOW_MS = 3_600_000; // scrolls less than a pixel in a second

const address = new URLSearchParams(location.search);
const chosen = new Set(address.get("tags")?.split(",").filter(Boolean).slice(0, COLOURS.length));
const windows = [...byId("windows").elements];
const windowChoice = (seconds) => windows.find((choice) => choice.value === `${seconds}`);
const windowMs = () => windows.find((choice) => choice.checked).value * 1000;
const endMs = () => pausedAtMs ?? serverNow();
const entries = new Map(); // by tag id
let tags = [];
let pausedAtMs = Date.parse(address.get("to")) || null;
let cursorPx = null;
let drawnMs = 0;

const showPicker = tagPicker(byId("picker"), { chosen, limit: COLOURS.length, onChange: syncPens });

function redraw() {
  drawnMs = 0;
}

function saveView() {
  const to = pausedAtMs && new Date(pausedAtMs).toISOString();
  const view = { tags: [...chosen], window: windowMs() / 1000, to };
  history.replaceState(null, "", withQuery("/trend", view));
  update(byId("pause"), pausedAtMs === null ? [icon("pause"), "Pause"] : [icon("play"), "Resume"]);
}

async function loadHistory(pens = [...entries.values()].map((entry) => entry.pen)) {
  try {
    await Promise.all(pens.map((pen) => pen.load(endMs() - windowMs(), pausedAtMs)));
  } catch (error) {
    update(byId("trouble"), banner("warning", `History could not be loaded. ${error.message}`));
  }
  redraw();
}

function changeView() {
  update(byId("trouble"));
  saveView();
  loadHistory();
}

function pause() {
  pausedAtMs = serverNow();
  saveView();
  redraw();
}

function resume() {
  pausedAtMs = null;
  for (const { pen, reading } of entries.values()) pen.restart(reading, windowMs());
  changeView();
}

function removeButton(tag) {
  const onclick = () => {
    chosen.delete(tag.id);
    showPicker(tags);
    syncPens();
  };
  const attributes = { class: "button quiet small icon-only", "aria-label": `Remove ${tag.id}` };
  return el("button", { ...attributes, onclick }, icon("close"));
}

function addPen(tag) {
  const pen = new Pen(tag);
  const view = valueView(tag);
  const atCursor = el("td", { class: "numeric" });
  const row = el(
    "tr",
    {},
    el("th", { scope: "row" }, el("div", { class: "pen" }, el("div", {}, tagLabel(tag)))),
    atCursor,
    el("td", { class: "numeric" }, view.element),
    el("td", {}, removeButton(tag)),
  );
  const colour = COLOURS.find((free) => [...entries.values()].every((e) => e.colour !== free));
  row.style.setProperty("--pen", `var(${colour})`);
  const entry = { pen, colour, row, atCursor, reading: null };
  entry.stop = subscribe([tag.id], (_id, reading) => {
    entry.reading = reading;
    view.show(reading);
    if (pausedAtMs === null) pen.record(reading, windowMs());
  });
  entries.set(tag.id, entry);
  byId("legend").append(row);
  loadHistory([pen]);
}

function syncPens() {
  const byTagId = new Map(tags.map((tag) => [tag.id, tag]));
  for (const [id, { pen, row, stop }] of entries) {
    if (chosen.has(id) && JSON.stringify(byTagId.get(id)) === JSON.stringify(pen.tag)) continue;
    stop();
    row.remove();
    entries.delete(id);
  }
  for (const id of chosen) if (!entries.has(id)) addPen(byTagId.get(id));
  byId("pens").hidden = entries.size === 0;
  byId("no-pens").hidden = entries.size > 0;
  saveView();
  redraw();
}

async function loadTags() {
  tags = (await get("/api/v1/tags")).tags.filter(isPlottable);
  const missing = [...chosen].filter((id) => !tags.some((tag) => tag.id === id));
  for (const id of missing) chosen.delete(id);
  if (missing.length > 0) {
    const message = `The project has no number to plot for ${missing.join(", ")}.`;
    update(byId("trouble"), banner("warning", message));
  }
  showPicker(tags);
  syncPens();
}

function showCursor() {
  const share = cursorPx === null ? -1 : shareOfAxis(byId("plot"), cursorPx);
  const inside = share >= 0 && share <= 1;
  const timeMs = endMs() - (1 - share) * windowMs();
  byId("cursor").hidden = !inside;
  byId("cursor").style.left = `${cursorPx}px`;
  setText(byId("cursor-time"), inside ? `At ${formatTime(timeMs)}` : "");
  for (const { pen, atCursor } of entries.values()) {
    setText(atCursor, inside ? formatValue(pen.tag, pen.series.at(timeMs)) : "");
  }
}

function draw() {
  const toMs = endMs();
  const fromMs = toMs - windowMs();
  const colours = new Map([...entries.values()].map(({ pen, colour }) => [pen, colour]));
  for (const pen of colours.keys()) pen.series.trim(fromMs);
  drawPlot(byId("plot"), colours, fromMs, toMs);
  const range = `${formatDateTime(fromMs)} to ${formatDateTime(toMs)}, ${timeZone}`;
  setText(byId("range"), pausedAtMs === null ? range : `Paused: ${range}`);
  showCursor();
}

function frame() {
  const startedMs = Date.now();
  const resting = windowMs() >= SLOW_WINDOW_MS && Math.abs(startedMs - drawnMs) < SLOW_FRAME_MS;
  const due = drawnMs === 0 || (pausedAtMs === null && !resting);
  try {
    if (due && entries.size > 0 && !document.hidden) {
      drawnMs = startedMs;
      draw();
    }
  } finally {
    // A slow computer gets fewer frames rather than a page that does not respond.
    const spentMs = Date.now() - startedMs;
    setTimeout(frame, Math.max(FRAME_MS - spentMs, spentMs / 2));
  }
}

function moveCursor(event) {
  const gone = event.type === "pointerleave" && event.pointerType === "mouse";
  cursorPx = gone ? null : event.clientX - byId("plot").getBoundingClientRect().left;
  showCursor();
}

(windowChoice(address.get("window")) ?? windowChoice(DEFAULT_WINDOW_S)).checked = true;
byId("windows").addEventListener("change", changeView);
byId("pause").addEventListener("click", () => (pausedAtMs === null ? pause() : resume()));
for (const type of ["pointerdown", "pointermove", "pointerleave"]) {
  byId("plot-frame").addEventListener(type, moveCursor);
}
addEventListener("themechange", redraw);
new ResizeObserver(redraw).observe(byId("plot"));
onProjectChange(loadTags);
onRecovery(changeView);
frame();
