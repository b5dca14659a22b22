// One tag on a trend: its history, continued by its live readings.
import { get, withQuery } from "../api.js";
import { serverNow } from "../clock.js";
import { hasNames } from "../format.js";
import { Series } from "./series.js";

const HISTORY_POINTS = 600;

export const isPlottable = (tag) => tag.kind !== "text";

// History may hold text from before a tag was given another type.
const plotted = (value) => (typeof value === "string" ? null : value);

export class Pen {
  series = new Series();
  #reading = null;
  #loads = 0;

  constructor(tag) {
    this.tag = { ...tag }; // a copy, so that labelling the line does not move the live value's decimals
    this.discrete = tag.kind === "bool" || hasNames(tag.states) || hasNames(tag.bits);
  }

  record(reading, windowMs) {
    this.#reading = reading;
    if (reading.quality === "good")
      this.series.add(Date.parse(reading.time), plotted(reading.value));
    else if (this.series.values.at(-1) !== null) this.series.add(serverNow(), null);
    this.series.trim(serverNow() - windowMs);
  }

  /** Forget the line, as after a pause during which nothing was recorded. */
  restart(reading, windowMs) {
    this.series = new Series();
    if (reading) this.record(reading, windowMs);
  }

  /** Start again from history. With no `toMs` it runs to the present and joins the live points. */
  async load(fromMs, toMs = null) {
    const load = ++this.#loads;
    const [from, to] = [fromMs, toMs].map((time) => time && new Date(time).toISOString());
    const query = { tags: this.tag.id, from, to, points: HISTORY_POINTS };
    const history = (await get(withQuery("/api/v1/history", query))).series[this.tag.id];
    if (load !== this.#loads) return;
    const live = this.series;
    this.series = new Series();
    history.time.forEach((time, index) => {
      this.series.add(Date.parse(time), plotted(history.value[index]));
    });
    if (toMs === null) this.#continueWith(live);
  }

  #continueWith(live) {
    const archivedMs = this.series.times.at(-1) ?? 0;
    live.times.forEach((time, index) => {
      if (time > archivedMs) this.series.add(time, live.values[index]);
    });
    // The line must not run on past what is known now, whatever the archive saw last.
    if (this.#reading && this.#reading.quality !== "good") this.series.add(serverNow(), null);
  }

  outline(untilMs) {
    return this.series.outline(untilMs, this.discrete ? 0 : this.tag.period_ms);
  }
}
