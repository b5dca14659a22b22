// The points of one trend line, in bounded memory. A null value starts a gap.
const MAX_POINTS = 4000;
const THINNED_BUCKETS = 400;

export class Series {
  times = [];
  values = [];
  qualities = [];

  add(timeMs, value, quality = "good") {
    this.times.push(Math.max(timeMs, this.times.at(-1) ?? timeMs));
    this.values.push(value);
    this.qualities.push(quality);
  }

  /** The {value, quality} in force at that time, or null before the first point. */
  at(timeMs) {
    const index = this.times.findLastIndex((time) => time <= timeMs);
    return index < 0 ? null : { value: this.values[index], quality: this.qualities[index] };
  }

  /** A copy of that range, which opens with the value in force. */
  between(fromMs, toMs) {
    const part = new Series();
    this.times.forEach((time, index) => {
      if (fromMs > toMs || time > toMs || this.times[index + 1] <= fromMs) return;
      part.add(Math.max(time, fromMs), this.values[index], this.qualities[index]);
    });
    return part;
  }

  /** The lowest and the highest point as {value, timeMs}; null if no value is good. */
  extremes() {
    let [low, high] = [null, null];
    this.values.forEach((value, index) => {
      if (value === null) return;
      if (low === null || value < low.value) low = { value, timeMs: this.times[index] };
      if (high === null || value > high.value) high = { value, timeMs: this.times[index] };
    });
    return [low, high];
  }

  /** [fromMs, toMs] of each stretch without a good value. */
  gaps(untilMs) {
    return this.times.flatMap((time, index) =>
      this.values[index] === null ? [[time, this.times[index + 1] ?? untilMs]] : [],
    );
  }

  /** Forget what has scrolled out before `fromMs`, and thin the rest if there is too much. */
  trim(fromMs) {
    const inForce = this.times.findLastIndex((time) => time <= fromMs);
    this.times.splice(0, inForce);
    this.values.splice(0, inForce);
    this.qualities.splice(0, inForce);
    if (this.times.length > MAX_POINTS) this.#thin(fromMs);
  }

  // Each bucket keeps its extremes, a gap's ends and its last point, so no spike or outage vanishes.
  #thin(fromMs) {
    const { times, values, qualities } = this;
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
      if (values[index - 1] === null) bucket.resumed ??= index;
      if (value < values[bucket.low ?? index] || !("low" in bucket)) bucket.low = index;
      if (value > values[bucket.high ?? index] || !("high" in bucket)) bucket.high = index;
    });
    const kept = [...new Set([...buckets.values()].flatMap(Object.values))].sort((a, b) => a - b);
    this.times = kept.map((index) => times[index]);
    this.values = kept.map((index) => values[index]);
    this.qualities = kept.map((index) => qualities[index]);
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
