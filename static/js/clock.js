// The server's time. Operators' clocks are often wrong, and ages and trends must not be.
const STEP_BACK_MS = 5000;

let offsetMs = null;

export function serverNow() {
  return Date.now() + (offsetMs ?? 0);
}

/** The server has stamped something with this time, so its clock is at least there. */
export function noteServerPast(timeMs) {
  if (offsetMs !== null) offsetMs = Math.max(offsetMs, timeMs - Date.now());
}

/** The server's clock showed this within the last second or two. */
export function noteServerTime(timeMs) {
  const measuredMs = timeMs - Date.now();
  if (offsetMs === null || measuredMs > offsetMs || measuredMs < offsetMs - STEP_BACK_MS) {
    offsetMs = measuredMs;
  }
}
