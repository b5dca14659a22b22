// What an operator typed, as a value. The server checks again; this only saves a round trip.
import { formatValue, hasNames } from "../format.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const EXACT_DIGITS = 15;

/** With every digit: what is confirmed must be what is sent. */
export function spell(tag, value) {
  if (value === null || value === undefined) return "no value";
  if (typeof value === "string") return `“${value}”`;
  if (typeof value === "boolean" || hasNames(tag.states)) return formatValue(tag, value);
  return `${value} ${tag.unit}`.trim();
}

export function describeLimits(tag) {
  const { min, max, max_step: step } = tag.writable;
  const parts = [];
  if (min !== null && max !== null) parts.push(`From ${min} to ${spell(tag, max)}.`);
  else if (min !== null) parts.push(`At least ${spell(tag, min)}.`);
  else if (max !== null) parts.push(`At most ${spell(tag, max)}.`);
  if (step !== null) parts.push(`One change may be ${spell(tag, step)} at most.`);
  return parts.join(" ");
}

/** A decimal comma is as good as a point. Gives {value} or {problem}. */
export function parseNumber(text) {
  const plain = text.trim().replace(",", ".").replace("−", "-");
  if (!NUMBER.test(plain) || !Number.isFinite(Number(plain))) {
    return { problem: "Enter a number, such as 21.5 or 21,5." };
  }
  const digits = plain.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "");
  if (digits.length > EXACT_DIGITS) return { problem: `Enter ${EXACT_DIGITS} digits at most.` };
  return { value: Number(plain) };
}

export function parseEntry(tag, text) {
  if (tag.kind === "text") return { value: text };
  const { value, problem } = parseNumber(text);
  if (problem) return { problem };
  const { min, max } = tag.writable;
  if (tag.kind === "int" && !Number.isInteger(value)) return { problem: "Enter a whole number." };
  if (min !== null && value < min) return { problem: `The minimum is ${spell(tag, min)}.` };
  if (max !== null && value > max) return { problem: `The maximum is ${spell(tag, max)}.` };
  return { value };
}
