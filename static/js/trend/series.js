// The points of one trend line, in bounded memory. A null value starts a gap.
const MAX_POINTS = 4000;
const THINNED_BUCKETS = 400;

export class Series {
  times = [];
  values = [];

  add(timeMs, value) {
    this.times.push(Math.max(timeMs, this.times.at(-1) ?? timeMs));
    this.values.push(value);
  }

  /** The value in force at that time. */
  at(timeMs) {
    return this.values[this.times.findLastIndex((time) => time <= timeMs)] ?? null;
  }

  /** Forget what has scrolled out before `fromMs`, and thin the rest if there is too much. */
  trim(fromMs) {
    const inForce = this.times.findLastIndex((time) => time <= fromMs);
    this.times.splice(0, inForce);
    this.values.splice(0, inForce);
    if (this.times.length > MAX_POINTS) this.#thin(fromMs);
  }

  // Each bucket keeps its extremes, a gap and its last point, so no spike or outage vanishes.
  #thin(fromMs) {
    const { times, values } = this;
    const bucketMs = Math.max(1, (times.at(-1) - fromMs) / THINNED_BUCKETS);
    const buckets = new Map();
    values.forEach((value, index) => {
      const key = Math.floor(times[index] / bucketMs);
      const bucket = buckets.get(key) ?? {};
      buckets.set(key, bucket);
      bucket.last = index;
      if (value === null) {
        bucket.gap ??= index;
        return;
      }
      if (value < values[bucket.low ?? index] || !("low" in bucket)) bucket.low = index;
      if (value > values[bucket.high ?? index] || !("high" in bucket)) bucket.high = index;
    });
    const kept = [...new Set([...buckets.values()].flatMap(Object.values))].sort((a, b) => a - b);
    this.times = kept.map((index) => times[index]);
    this.values = kept.map((index) => values[index]);
  }

  /**
   * Coordinates to join with straight lines, up to `untilMs`. A value holds until `rampMs` before
   * the next one, since only changes are recorded; with no ramp, the line is a staircase.
   */
  outline(untilMs, rampMs) {
    const x = [];
    const y = [];
    this.times.forEach((time, index) => {
      const value = this.values[index];
      x.push(time);
      y.push(value === null ? null : Number(value));
      const nextTime = this.times[index + 1] ?? untilMs;
      const ramp = (this.values[index + 1] ?? null) === null ? 0 : rampMs;
      // Half a ramp of slack, or the jitter of polling would roughen every slope.
      if (value !== null && nextTime - time > ramp * 1.5) {
        x.push(nextTime - ramp);
        y.push(Number(value));
      }
    });
    return { x, y };
  }
}
