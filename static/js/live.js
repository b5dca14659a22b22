// Live readings for everything on a page, over one connection.

import { noteServerPast, serverNow } from "./clock.js";
import { Connection } from "./connection.js";
import { t } from "./i18n.js";

const OUTAGES = { lost: t("no connection to the server"), ended: t("the session has ended") };
const UNREAD = { value: null, quality: "stale", time: null, reason: t("not read yet") };

const callbacksByTag = new Map();
const latest = new Map();
const linkListeners = new Set();
const connection = new Connection({ onValues: receive, onState: announce });
let started = false;
let syncQueued = false;

/**
 * Call `callback(id, reading)` with each tag's reading, and again whenever it changes. When the
 * server is lost, every reading comes again as stale. Returns a function that unsubscribes.
 * A value beyond 2^53 is a BigInt.
 */
export function subscribe(tagIds, callback) {
  const ids = [...tagIds];
  for (const id of ids) {
    if (!callbacksByTag.has(id)) callbacksByTag.set(id, new Set());
    callbacksByTag.get(id).add(callback);
    if (latest.has(id)) callback(id, latest.get(id));
    else if (connection.state in OUTAGES) markStale(id);
  }
  queueSync();
  return () => {
    for (const id of ids) callbacksByTag.get(id)?.delete(callback);
    queueSync();
  };
}

/** Call `listener(state)` now and on each change; the states are those of Connection. */
export function onConnectionState(listener) {
  linkListeners.add(listener);
  listener(connection.state);
  queueSync();
}

/** Call `listener` each time the server is back after an outage. */
export function onRecovery(listener) {
  let wasOut = false;
  onConnectionState((state) => {
    if (wasOut && !isOutage(state)) listener();
    wasOut = isOutage(state);
  });
}

export const isOutage = (state) => state in OUTAGES;

// Many subscriptions made together become one message.
function queueSync() {
  if (syncQueued) return;
  syncQueued = true;
  queueMicrotask(() => {
    syncQueued = false;
    for (const [id, callbacks] of callbacksByTag) {
      if (callbacks.size > 0) continue;
      callbacksByTag.delete(id);
      latest.delete(id);
    }
    connection.setTags([...callbacksByTag.keys()]);
    if (!started) connection.start();
    started = true;
  });
}

function receive(values) {
  for (const [id, reading] of Object.entries(values)) {
    if (reading.time) noteServerPast(Date.parse(reading.time));
    deliver(id, reading);
  }
}

function deliver(id, reading) {
  if (!callbacksByTag.has(id)) return;
  const last = latest.get(id);
  if (last && Object.keys(UNREAD).every((key) => last[key] === reading[key])) return;
  latest.set(id, reading);
  for (const callback of callbacksByTag.get(id)) {
    try {
      callback(id, reading);
    } catch (error) {
      reportError(error); // one broken widget must not freeze the rest on good values
    }
  }
}

function markStale(id) {
  const { value, quality, time } = latest.get(id) ?? UNREAD;
  // An unchanged value is not sent again, so a good one was good until the server last spoke.
  const knownAt =
    quality === "good" ? new Date(serverNow() - connection.silentMs).toISOString() : time;
  deliver(id, { value, quality: "stale", time: knownAt, reason: OUTAGES[connection.state] });
}

function announce(state) {
  if (isOutage(state)) for (const id of callbacksByTag.keys()) markStale(id);
  for (const listener of linkListeners) listener(state);
}
