// Moves through time. The time shown changes only together with its values, so the two always agree.
const FRAME_MS = 250;
const MAX_STRIDE_MS = 2000; // so that a sleeping tab does not leap ahead

/** Sends "frame" when another moment is shown, and "state" when anything else changes. */
export class Player extends EventTarget {
  frame = null;
  playing = false;
  speed = 1;
  error = null;
  #source;
  #wanted = null; // what to load next
  #aim = null; // what was last asked for, until it is shown
  #loading = false;
  #stopped = false;
  #timer = null;
  #tickedAt = 0;

  constructor(source) {
    super();
    this.#source = source;
  }

  get timeMs() {
    return this.frame?.timeMs ?? null;
  }

  get isSeeking() {
    return this.#aim !== null;
  }

  /** To a time in milliseconds, or as a person typed it. Of many quick calls the last counts. */
  go(time) {
    this.#wanted = this.#aim = time;
    if (!this.#loading) this.#load();
  }

  step(byMs) {
    const fromMs = typeof this.#aim === "number" ? this.#aim : this.timeMs;
    this.pause();
    if (fromMs !== null) this.go(fromMs + byMs);
  }

  refresh() {
    const time = this.#aim ?? this.timeMs;
    if (time !== null) this.go(time);
  }

  play() {
    if (this.playing || !this.frame) return;
    this.playing = true;
    this.#tickedAt = performance.now();
    this.#timer = setInterval(() => this.#tick(), FRAME_MS);
    this.#send("state");
  }

  pause() {
    this.playing = false;
    clearInterval(this.#timer);
    this.#send("state");
  }

  stop() {
    this.#stopped = true;
    this.pause();
  }

  #tick() {
    if (this.#loading) return;
    const passedMs = Math.min(MAX_STRIDE_MS, performance.now() - this.#tickedAt);
    this.#tickedAt = performance.now();
    this.go(this.timeMs + Math.round(passedMs * this.speed));
  }

  async #load() {
    this.#loading = true;
    while (this.#wanted !== null && !this.#stopped) {
      const time = this.#wanted;
      this.#wanted = null;
      const at = typeof time === "number" ? new Date(time).toISOString() : time;
      const outcome = await this.#source.load(at).catch((error) => error);
      if (this.#stopped) return;
      if (this.#wanted === null) this.#aim = null;
      this.error = outcome instanceof Error ? outcome.message : null;
      if (this.error) this.pause();
      else this.#show(outcome);
    }
    this.#loading = false;
  }

  #show(frame) {
    this.frame = frame;
    this.#source.show(frame);
    if (frame.timeMs >= frame.latestMs) this.pause();
    this.#send("frame");
  }

  #send(name) {
    this.dispatchEvent(new Event(name));
  }
}
