// Keeping up with what is not a live value: health, events and the project itself.
import { ApiError, get } from "./api.js";
import { isOutage, onConnectionState } from "./live.js";

const PROJECT_CHECK_MS = 2000;
const STATUS_MS = 1000;
const STATUS_TIMEOUT_MS = 3000;

/** Run `task` now and `intervalMs` after each run, resting while the tab is hidden. */
export async function repeat(intervalMs, task) {
  try {
    if (!document.hidden) await task();
  } catch (error) {
    // The connection banner speaks for a server that does not answer.
    if (!(error instanceof ApiError)) reportError(error);
  }
  setTimeout(repeat, intervalMs, intervalMs, task);
}

/** Call `listener({problems})` at first and whenever the project changes; again if it throws. */
export function onProjectChange(listener) {
  let seen = null;
  repeat(PROJECT_CHECK_MS, async () => {
    const project = await get("/page/project");
    const state = JSON.stringify(project);
    if (state !== seen) await listener(project);
    seen = state;
  });
}

/** Call `listener(status, current)` every second. Once `current` is false, health is unknown. */
export function onStatus(listener) {
  let status = null;
  const outdate = () => status && listener(status, false);
  onConnectionState((state) => isOutage(state) && outdate());
  document.addEventListener("visibilitychange", outdate);
  repeat(STATUS_MS, async () => {
    try {
      status = await get("/api/v1/status", { timeoutMs: STATUS_TIMEOUT_MS });
    } catch (error) {
      outdate();
      throw error;
    }
    listener(status, true);
  });
}
