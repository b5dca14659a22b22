// What a reading means for a drawing.
import { t } from "../i18n.js";

const DEVIATIONS = { Low: t("Low"), High: t("High") };

/** The value as a Number, or null if there is none. */
export function numberOf({ value }) {
  return value === null || typeof value === "string" ? null : Number(value);
}

/** "on" or "off" from a good reading. Otherwise "unknown": an old state is not drawn as a state. */
export function switchState(reading, isOn) {
  const number = numberOf(reading);
  if (reading.quality !== "good" || number === null) return "unknown";
  return isOn(number) ? "on" : "off";
}

/** Where a number lies in [low, high], from 0 to 1. */
export function shareOf(number, [low, high]) {
  return Math.min(1, Math.max(0, (number - low) / (high - low)));
}

/** "Low" or "High" for a good reading outside its normal band, and otherwise "". */
export function deviation(reading, normal) {
  const number = numberOf(reading);
  if (!normal || reading.quality !== "good" || number === null) return "";
  if (number < normal[0]) return "Low";
  return number > normal[1] ? "High" : "";
}

/** A deviation in the page's language. */
export const spellDeviation = (side) => DEVIATIONS[side] ?? "";
