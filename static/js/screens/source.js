// Where a screen's readings and alarms come from. A source of the past has the same members, and
// `now()`, the time shown in milliseconds. Each member returns a function that unsubscribes.
import { followTags, onAlarms } from "../alarms/state.js";
import { get, withQuery } from "../api.js";
import { subscribe } from "../live.js";

const MAX_LISTED = 50;

/** `callback(alarms, total)` as in /api/v1/alarms, or with null while they are not known. */
function followAlarms({ area, device }, callback) {
  let asked = 0;
  let lastSummary = null;
  const unsubscribe = onAlarms(async (summary) => {
    const version = JSON.stringify(summary);
    if (version === lastSummary) return;
    lastSummary = version;
    const number = ++asked;
    const address = withQuery("/api/v1/alarms", { area, device, limit: MAX_LISTED });
    const reply = summary && (await get(address).catch(() => null));
    if (number !== asked) return;
    if (!reply) lastSummary = null;
    callback(reply?.alarms ?? null, reply?.total);
  });
  return () => {
    asked++;
    unsubscribe();
  };
}

export const liveSource = { subscribe, followTags, followAlarms };
