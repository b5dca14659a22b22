// Calls to the server. Each gives the parsed reply or throws an ApiError fit to show.
import { noteServerTime } from "./clock.js";

const TIMEOUT_MS = 60_000;
const LONG_INTEGER = /[:,[]\s*-?\d{16}/;
const STRING_OR_NUMBER = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;

export class ApiError extends Error {
  /** `status` is 0 when the server did not answer; `detail` is what it sent, as it sent it. */
  constructor(message, status, detail = null) {
    super(message);
    this.status = status;
    this.detail = detail;
  }
}

/** JSON.parse, except that integers too large for a Number come back as BigInt. */
export function parseJson(text) {
  if (!LONG_INTEGER.test(text)) return JSON.parse(text);
  // Marking them in the text works in browsers whose reviver cannot see the source.
  const marked = text.replace(STRING_OR_NUMBER, (token) =>
    /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `{"$int":"${token}"}` : token,
  );
  return JSON.parse(marked, (_key, value) => (value?.$int ? BigInt(value.$int) : value));
}

/** A path with a query. Lists are joined by commas, and empty parameters are left out. */
export function withQuery(path, parameters) {
  const given = Object.entries(parameters).filter(([, value]) => `${value ?? ""}` !== "");
  const query = `${new URLSearchParams(given)}`.replaceAll("%2C", ",");
  return query ? `${path}?${query}` : path;
}

function describe(detail) {
  if (Array.isArray(detail)) return detail.map(describe).join("; ");
  if (detail?.msg) return [detail.loc?.at(-1), detail.msg].filter(Boolean).join(": ");
  return typeof detail === "string" ? detail : JSON.stringify(detail);
}

async function refusal(response) {
  const { detail } = await response.json().catch(() => ({}));
  const message = detail ? describe(detail) : `The server answered ${response.status}.`;
  return new ApiError(message, response.status, detail);
}

function noAnswer() {
  throw new ApiError("The server did not answer.", 0);
}

/** The Response of a call that succeeded, with its body still unread. */
export async function send(method, url, body, { timeoutMs = TIMEOUT_MS } = {}) {
  const headers = {
    Accept: "application/json",
    "X-CSRF-Token": document.querySelector('meta[name="csrf-token"]').content,
  };
  if (body !== undefined) headers["Content-Type"] = "application/json";
  const response = await fetch(url, {
    method,
    headers,
    body: JSON.stringify(body),
    cache: "no-store",
    signal: AbortSignal.timeout(timeoutMs),
  }).catch(noAnswer);
  if (response.headers.has("Date")) noteServerTime(Date.parse(response.headers.get("Date")));
  if (!response.ok) throw await refusal(response);
  return response;
}

export async function request(method, url, body, options) {
  const response = await send(method, url, body, options);
  const text = await response.text().catch(noAnswer);
  return text ? parseJson(text) : null;
}

export const get = (url, options) => request("GET", url, undefined, options);
export const post = (url, body, options) => request("POST", url, body, options);
export const put = (url, body, options) => request("PUT", url, body, options);
