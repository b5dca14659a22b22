// How health, events and tags are labelled, the same on every page.

import { el, icon } from "./dom.js";
import { t, tp } from "./i18n.js";

const STATES = {
  online: ["", "check", t("Online")],
  stale: ["warning", "clock", t("No fresh values")],
  starting: ["", "clock", t("Starting")],
  disabled: ["", "pause", t("Not polled")], // switched off, or with nothing to read
  offline: ["danger", "error", t("Offline")],
  unknown: ["warning", "warning", t("Unknown")],
};
const EVENT_KINDS = {
  error: ["danger", "error", t("Error")],
  alarm: ["", "alarm", t("Alarm")],
  write: ["", "edit", tp("event", "Write")],
  recovery: ["", "check", t("Recovery")],
  "sign-in": ["", "user", t("Sign-in")],
  change: ["", "edit", t("Change")],
  server: ["", "info", t("Server")],
};

export function badge(tone, iconName, text) {
  return el("span", { class: `badge ${tone}` }, icon(iconName), text);
}

export const stateBadge = (state) => badge(...(STATES[state] ?? STATES.unknown));

export function eventBadge(kind) {
  return badge(...(EVENT_KINDS[kind] ?? ["", "info", kind]));
}

/** A tag's description above its `name`, or the name alone. */
export function tagLabel(tag, name = tag.id) {
  const lines = [tag.description, name].filter(Boolean);
  return lines.map((text) => el("span", { class: "tag-name" }, text));
}

/** A test for tags that contain every word of `query`, in any letter case. */
export function tagMatcher(query) {
  const words = query.toLowerCase().split(/\s+/);
  return (tag) => {
    const text = `${tag.id} ${tag.description} ${tag.unit} ${tag.location}`.toLowerCase();
    return words.every((word) => text.includes(word));
  };
}
