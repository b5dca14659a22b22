// The connection to the server: a websocket while one works, and AJAX polling while none does.
import { parseJson, post, url } from "./api.js";
import { language } from "./i18n.js";

// The server speaks at least once a second, and a loss must show within three.
const SILENCE_MS = 2000;
const WATCH_MS = 200;
const POLL_MS = 500;
const SOCKET_RETRY_MS = 10_000;
// Signing in again in another tab outdates this page's CSRF token, which gives the 403.
const SESSION_OVER = [401, 403];

export class Connection {
  /** "connecting", "socket", "polling", "lost", or "ended" when the session is over. */
  state = "connecting";

  #tags = [];
  #onValues;
  #onState;
  #socket = null;
  #streaming = false;
  #socketTriedMs = 0;
  #polling = false;
  #polledMs = 0;
  #heardMs = 0;

  constructor({ onValues, onState }) {
    this.#onValues = onValues;
    this.#onState = onState;
  }

  start() {
    this.#heardMs = Date.now();
    this.#polledMs = Date.now(); // gives the socket a head start
    this.#openSocket();
    setInterval(() => this.#watch(), WATCH_MS);
    // These come before a waking page is painted; the timer may not.
    for (const waking of ["visibilitychange", "resume", "pageshow"]) {
      addEventListener(waking, () => this.#watch(), { capture: true });
    }
  }

  setTags(tags) {
    this.#tags = tags;
    if (this.#socket?.readyState === WebSocket.OPEN) this.#subscribe();
  }

  get silentMs() {
    return since(this.#heardMs);
  }

  #watch() {
    this.#checkSilence();
    if (this.#streaming) return;
    if (!this.#polling && since(this.#polledMs) >= POLL_MS) this.#poll();
    const serverAnswers = this.state === "polling" || this.state === "ended";
    if (serverAnswers && since(this.#socketTriedMs) > SOCKET_RETRY_MS) this.#openSocket();
  }

  #checkSilence() {
    if (this.#isDown || this.silentMs <= SILENCE_MS) return;
    this.#lose("lost");
  }

  get #isDown() {
    return this.state === "lost" || this.state === "ended";
  }

  #lose(state) {
    if (state === this.state) return;
    this.#closeSocket(); // whatever is still queued in it is old
    this.#socketTriedMs = 0;
    this.#enter(state);
  }

  #enter(state) {
    if (state === this.state) return;
    this.state = state;
    this.#onState(state);
  }

  #hear(state, values) {
    this.#heardMs = Date.now();
    this.#enter(state);
    this.#onValues(values);
  }

  #openSocket() {
    this.#closeSocket();
    this.#socketTriedMs = Date.now();
    const path = url(`/api/v1/stream?language=${language}`);
    const socket = new WebSocket(location.origin.replace("http", "ws") + path);
    this.#socket = socket;
    socket.onopen = () => this.#subscribe();
    socket.onclose = () => {
      this.#closeSocket();
      this.#polledMs = 0;
      this.#watch();
    };
    socket.onmessage = ({ data }) => {
      this.#checkSilence();
      const { values } = parseJson(data);
      if (this.#socket !== socket || !values) return;
      this.#streaming = true;
      this.#hear("socket", values);
    };
  }

  #subscribe() {
    this.#socket.send(JSON.stringify({ subscribe: this.#tags }));
  }

  #closeSocket() {
    if (!this.#socket) return;
    Object.assign(this.#socket, { onopen: null, onclose: null, onmessage: null }).close();
    this.#socket = null;
    this.#streaming = false;
  }

  async #poll() {
    this.#polling = true;
    const askedMs = Date.now();
    const reply = await post(
      "/api/v1/values",
      { tags: this.#tags },
      { timeoutMs: SILENCE_MS },
    ).catch((error) => ({ error }));
    this.#polling = false;
    this.#polledMs = askedMs;
    if (this.#streaming) return;
    if (reply.error) this.#lose(SESSION_OVER.includes(reply.error.status) ? "ended" : "lost");
    // The page may have slept between the question and the answer.
    else if (since(askedMs) <= SILENCE_MS) this.#hear("polling", reply.values);
  }
}

// The wall clock, unlike performance.now(), runs during sleep. A step back counts as time too.
function since(timeMs) {
  return Math.abs(Date.now() - timeMs);
}
