// The slider over a stretch of time, with its alarms and operator actions marked and listed.
import { get, withQuery } from "../api.js";
import { el, setText } from "../dom.js";
import { formatDateTime, formatDuration } from "../format.js";
import { t } from "../i18n.js";

const MINUTE_MS = 60_000;
const SPANS_MS = [10, 60, 8 * 60, 24 * 60, 7 * 24 * 60].map((minutes) => minutes * MINUTE_MS);
const MAX_EVENTS = 1000;
const MARK_PLACES = 200;

const deviceOf = (id) => id.split(".")[0];
const kindOf = (event) => (event.kind === "write" || event.user ? "action" : "alarm");
const shortTime = (timeMs) => formatDateTime(timeMs).replace(/:\d\d$/, "");

export class Timeline {
  #player;
  #screenView;
  #range = null;
  #events = [];
  #shown = [];
  #loads = 0;
  #marks = el("div", { class: "replay-marks", "aria-hidden": "true" });
  #ends = [el("span"), el("span")];
  #rows = el("ol", { class: "replay-rows" });
  #note = el("p", { class: "hint" });
  #count = el("span", { class: "badge" }, "0");
  #wholePlant = el("input", { type: "checkbox", onchange: () => this.#drawEvents() });
  #slider = el("input", {
    type: "range",
    step: 1000,
    "aria-label": t("Time shown"),
    oninput: () => this.#jump(Number(this.#slider.value)),
  });
  #span = el(
    "select",
    { "aria-label": t("Length of the slider"), onchange: () => this.#centre() },
    SPANS_MS.map((ms, n) => el("option", { value: ms, selected: n === 1 }, formatDuration(ms))),
  );

  constructor(player, screenView) {
    this.#player = player;
    this.#screenView = screenView;
    const [from, to] = this.#ends;
    const key = (kind, text) => el("span", { class: "replay-key", "data-kind": kind }, text);
    const keys = el("span", {}, key("alarm", t("Alarm")), key("action", t("Operator action")));
    this.spanChoice = this.#span;
    this.track = el(
      "div",
      { class: "replay-track" },
      this.#marks,
      this.#slider,
      el("div", { class: "replay-ends hint" }, from, keys, to),
    );
    this.list = el(
      "details",
      {},
      el("summary", {}, t("Alarms and actions"), " ", this.#count),
      el("label", { class: "check" }, this.#wholePlant, t("Of the whole plant")),
      this.#rows,
      this.#note,
    );
    player.addEventListener("frame", () => this.#follow());
  }

  /** To the next event of the list in this direction, 1 or -1. */
  skip(direction) {
    const times = this.#shown.map(({ timeMs }) => timeMs);
    const beyond = times.filter((timeMs) => (timeMs - this.#player.timeMs) * direction > 0);
    if (beyond.length > 0) this.#jump(beyond.at(direction > 0 ? -1 : 0));
  }

  #jump(timeMs) {
    this.#player.pause();
    this.#player.go(timeMs);
  }

  #follow() {
    const { timeMs, isSeeking } = this.#player;
    const [fromMs, toMs] = this.#range ?? [];
    if (!(fromMs <= timeMs && timeMs <= toMs)) this.#centre();
    if (!isSeeking) this.#slider.value = timeMs;
    this.#slider.setAttribute("aria-valuetext", formatDateTime(timeMs));
    this.#markCurrent();
  }

  #markCurrent() {
    const current = this.#shown.findIndex(({ timeMs }) => timeMs <= this.#player.timeMs);
    this.#rows.querySelector("[aria-current]")?.removeAttribute("aria-current");
    this.#rows.children[current]?.setAttribute("aria-current", "time");
  }

  async #centre() {
    if (!this.#player.frame) return;
    const { timeMs, latestMs } = this.#player.frame;
    const spanMs = Number(this.#span.value);
    const toMs = Math.ceil(Math.min(latestMs, timeMs + spanMs / 2) / 1000) * 1000;
    this.#range = [toMs - spanMs, toMs];
    Object.assign(this.#slider, { min: toMs - spanMs, max: toMs, value: timeMs });
    for (const [n, end] of this.#ends.entries()) setText(end, shortTime(this.#range[n]));
    this.#events = [];
    this.#drawEvents();
    const load = ++this.#loads;
    const [from, to] = this.#range.map((ms) => new Date(ms).toISOString());
    const query = { from, to, kind: "alarm,write", limit: MAX_EVENTS };
    const reply = await get(withQuery("/api/v1/events", query)).catch((error) => ({ error }));
    if (load !== this.#loads) return;
    this.#events = (reply.events ?? []).map((each) => ({ ...each, timeMs: Date.parse(each.time) }));
    const cut = t("Only the newest {n} are loaded. Choose a shorter slider.", { n: MAX_EVENTS });
    setText(this.#note, reply.error?.message ?? (reply.next ? cut : ""));
    this.#drawEvents();
    if (this.#note.textContent) this.#count.append(reply.error ? "?" : "+");
  }

  #drawEvents() {
    if (!this.#range) return;
    const devices = new Set(this.#screenView.tagIds.map(deviceOf));
    const isWanted = ({ source }) => this.#wholePlant.checked || devices.has(deviceOf(source));
    this.#shown = this.#events.filter(isWanted);
    const [fromMs, toMs] = this.#range;
    const placeOf = ({ timeMs }) => Math.round(((timeMs - fromMs) / (toMs - fromMs)) * MARK_PLACES);
    const distinct = new Map(this.#shown.map((each) => [kindOf(each) + placeOf(each), each]));
    const marks = [...distinct.values()].map((event) => {
      const mark = el("span", {
        "data-kind": kindOf(event),
        title: `${formatDateTime(event.timeMs)} ${event.source}: ${event.message}`,
        onclick: () => this.#jump(event.timeMs),
      });
      mark.style.left = `${(100 * placeOf(event)) / MARK_PLACES}%`;
      return mark;
    });
    this.#marks.replaceChildren(...marks);
    this.#rows.replaceChildren(...this.#shown.map((event) => this.#row(event)));
    setText(this.#count, `${this.#shown.length}`);
    this.#markCurrent();
  }

  #row(event) {
    const { timeMs, source, message, user } = event;
    const button = el(
      "button",
      { type: "button", onclick: () => this.#jump(timeMs) },
      el("time", { class: "replay-key", "data-kind": kindOf(event) }, formatDateTime(timeMs)),
      el("span", {}, message, " ", el("span", { class: "hint" }, source, user && ` · ${user}`)),
    );
    return el("li", {}, button);
  }
}
