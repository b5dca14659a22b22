// Calls to the server. Each gives the parsed reply or throws an ApiError fit to show.
import { noteServerTime } from "./clock.js";
import { language, t } from "./i18n.js";

const ROOT = document.documentElement.dataset.root ?? "";
const TIMEOUT_MS = 60_000;
const LONG_INTEGER = /[:,[]\s*-?\d{16}/;
const STRING_OR_NUMBER = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;

export class ApiError extends Error {
  /** `status` is 0 when the server did not answer; `body` is the JSON that it sent, or {}. */
  constructor(message, status, body = {}) {
    super(message);
    this.status = status;
    this.body = body;
    this.detail = body.detail ?? null;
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

/**
 * The address of one of this server's paths, wherever it is mounted: for links, sockets and the
 * like. The calls below take the bare path, and do this themselves.
 */
export const url = (path) => `${ROOT}${path}`;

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
  const { status } = response;
  const body = await response
    .text()
    .then(parseJson)
    .catch(() => ({}));
  const message = body.detail
    ? describe(body.detail)
    : t("The server answered {status}.", { status });
  return new ApiError(message, status, body);
}

function noAnswer() {
  throw new ApiError(t("The server did not answer."), 0);
}

/** The Response of a call that succeeded, with its body still unread. */
export async function send(method, path, body, { timeoutMs = TIMEOUT_MS } = {}) {
  const headers = {
    Accept: "application/json",
    "X-Language": language,
    "X-CSRF-Token": document.querySelector('meta[name="csrf-token"]').content,
  };
  if (body !== undefined) headers["Content-Type"] = "application/json";
  const response = await fetch(url(path), {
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

export async function request(method, path, body, options) {
  const response = await send(method, path, body, options);
  const text = await response.text().catch(noAnswer);
  return text ? parseJson(text) : null;
}

export const get = (path, options) => request("GET", path, undefined, options);
export const post = (path, body, options) => request("POST", path, body, options);
export const put = (path, body, options) => request("PUT", path, body, options);
