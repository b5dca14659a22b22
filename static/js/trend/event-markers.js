// The alarms and writes of the tags on a trend.
import { get, withQuery } from "../api.js";
import { serverNow } from "../clock.js";
import { iso } from "./view.js";

export const MAX_MARKERS_PER_TAG = 1000;
const LATE_MS = 30_000; // an event is stored a little after its time

async function fetchMarks(tagIds, fromMs, toMs) {
  const query = {
    kind: "alarm,write",
    from: iso(fromMs),
    to: iso(toMs),
    limit: MAX_MARKERS_PER_TAG,
  };
  // A tag's id as the source also finds its alarms, whose ids start with it.
  const pages = await Promise.all(
    tagIds.map((source) => get(withQuery("/api/v1/events", { ...query, source }))),
  );
  const events = pages.flatMap((page) => page.events);
  return {
    marks: events.map((event) => ({ ...event, timeMs: Date.parse(event.time) })),
    incomplete: pages.some((page) => page.next !== null),
  };
}

export class EventMarkers {
  incomplete = false;
  #marks = [];
  #loads = 0;
  #checkedMs = null;

  abandonLoad() {
    this.#loads++;
    this.#checkedMs = null;
  }

  async load(tagIds, { fromMs, toMs }) {
    this.abandonLoad();
    const [load, askedMs] = [this.#loads, serverNow()];
    const { marks, incomplete } = await fetchMarks(tagIds, fromMs, toMs);
    if (load !== this.#loads) return;
    [this.#marks, this.incomplete, this.#checkedMs] = [marks, incomplete, askedMs];
  }

  /** Add what has happened since the last look, and forget what has scrolled out. */
  async catchUp(tagIds, { fromMs }) {
    if (this.#checkedMs === null) return;
    const [load, askedMs] = [this.#loads, serverNow()];
    const sinceMs = Math.min(this.#checkedMs, askedMs) - LATE_MS;
    const { marks } = await fetchMarks(tagIds, sinceMs, askedMs + LATE_MS);
    if (load !== this.#loads) return;
    const byId = new Map([...this.#marks, ...marks].map((mark) => [mark.id, mark]));
    this.#marks = [...byId.values()].filter((mark) => mark.timeMs >= fromMs);
    this.#checkedMs = askedMs;
  }

  /** Oldest first. */
  between({ fromMs, toMs }) {
    const inside = this.#marks.filter(({ timeMs }) => timeMs >= fromMs && timeMs <= toMs);
    return inside.sort((a, b) => a.timeMs - b.timeMs);
  }
}
