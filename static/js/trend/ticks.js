// Round times for an axis, on the project's wall clock.
import { formatDateTime, zoneOffsetMs } from "../format.js";

const MINUTE_S = 60;
const HOUR_S = 3600;
const DAY_S = 86_400;
const STEPS_S = [
  5,
  10,
  20,
  30,
  60,
  120,
  300,
  600,
  1800,
  ...[1, 2, 3, 6, 12, 24, 48].map((h) => h * HOUR_S),
];
const LABEL_WIDTH_PX = 84;

function label(timeMs, stepS) {
  const [date, time] = formatDateTime(timeMs).split(" ");
  if (stepS >= DAY_S || (stepS >= HOUR_S && time === "00:00:00")) return date;
  return stepS < MINUTE_S ? time : time.slice(0, "00:00".length);
}

/** [{timeMs, text}], as many as fit in `widthPx`. */
export function timeTicks(fromMs, toMs, widthPx) {
  const leastS = (((toMs - fromMs) / 1000) * LABEL_WIDTH_PX) / widthPx;
  const stepS = STEPS_S.find((step) => step >= leastS) ?? STEPS_S.at(-1);
  const stepMs = stepS * 1000;
  const offsetMs = zoneOffsetMs(toMs);
  const ticks = [];
  const firstMs = Math.ceil((fromMs + offsetMs) / stepMs) * stepMs - offsetMs;
  for (let timeMs = firstMs; timeMs <= toMs; timeMs += stepMs) {
    // Days before a daylight-saving change began an hour away from where they would now.
    const shiftMs = stepS >= DAY_S ? offsetMs - zoneOffsetMs(timeMs) : 0;
    ticks.push({ timeMs: timeMs + shiftMs, text: label(timeMs + shiftMs, stepS) });
  }
  return ticks;
}
