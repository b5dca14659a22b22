// The horn. Whether it is off, and what was silenced, is shared by a browser's tabs.
import { PRIORITIES } from "./marks.js";

// The more urgent, the higher, the more notes and the sooner again.
const CALLS = {
  critical: { notesHz: [988, 740, 988, 740, 988], everyMs: 1500 },
  high: { notesHz: [784, 784, 784], everyMs: 2500 },
  medium: { notesHz: [587, 587], everyMs: 5500 },
  low: { notesHz: [440], everyMs: 11_500 },
};
const NOTE_S = 0.18;
const VOLUME = 0.25;
const STARTING_MS = 500; // a context that is allowed to run still takes a moment to
const OFF = "horn-off";
const SILENCED = "horn-silenced";

const unsaved = new Map(); // for a browser that refuses storage
let audio = null;
let createdAt = 0;
let speaker = null;
let lastCall = { priority: null, at: 0 };
let latest = null;

function recall(key) {
  try {
    return unsaved.get(key) ?? localStorage.getItem(key);
  } catch {
    return null;
  }
}

function remember(key, value) {
  try {
    localStorage.setItem(key, value);
  } catch {
    unsaved.set(key, value);
  }
}

export const isHornOn = () => !recall(OFF);

export const setHornOn = (on) => remember(OFF, on ? "" : "yes");

/** Until another alarm comes. */
export function silence() {
  remember(SILENCED, `${latest.annunciated}`);
  hush();
}

/**
 * Sound if that is due; call it every second. Returns "quiet", "off", "silenced", "blocked" or
 * "sounding". Losing the server does not stop a horn that nobody has answered.
 */
export function sound(summary) {
  latest = summary ?? latest;
  const priority = PRIORITIES.find((name) => latest?.priorities[name].unacknowledged > 0);
  const state = stateFor(priority);
  if (state !== "sounding") hush();
  else if (priority !== lastCall.priority || Date.now() - lastCall.at >= CALLS[priority].everyMs) {
    play(priority);
  }
  return state === "blocked" && Date.now() - createdAt < STARTING_MS ? "sounding" : state;
}

function stateFor(priority) {
  if (!isHornOn()) return "off";
  if (!priority) return "quiet";
  if (recall(SILENCED) === `${latest.annunciated}`) return "silenced";
  if (!audio) {
    audio = new AudioContext();
    createdAt = Date.now();
  }
  return audio.state === "running" ? "sounding" : "blocked";
}

function play(priority) {
  hush();
  lastCall = { priority, at: Date.now() };
  speaker = new GainNode(audio, { gain: 0 });
  speaker.connect(audio.destination);
  for (const [index, frequency] of CALLS[priority].notesHz.entries()) {
    const start = audio.currentTime + index * NOTE_S;
    const note = new OscillatorNode(audio, { type: "triangle", frequency });
    note.connect(speaker);
    speaker.gain.setTargetAtTime(VOLUME, start, 0.005);
    speaker.gain.setTargetAtTime(0, start + NOTE_S * 0.7, 0.01);
    note.start(start);
    note.stop(start + NOTE_S);
  }
}

function hush() {
  speaker?.disconnect();
  speaker = null;
  lastCall = { priority: null, at: 0 };
}

// Browsers allow sound once the user has done something on the page.
for (const gesture of ["click", "keydown"]) addEventListener(gesture, () => audio?.resume());
