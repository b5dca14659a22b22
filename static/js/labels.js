// How health, events and tags are labelled, the same on every page.
import { el, icon } from "./dom.js";

const STATES = {
  online: ["", "check", "Online"],
  starting: ["", "clock", "Starting"],
  disabled: ["", "pause", "Disabled"],
  offline: ["danger", "error", "Offline"],
  unknown: ["warning", "warning", "Unknown"],
};
const EVENT_KINDS = {
  error: ["danger", "error"],
  alarm: ["", "alarm"],
  write: ["", "edit"],
  recovery: ["", "check"],
  "sign-in": ["", "user"],
  change: ["", "edit"],
};

export function badge(tone, iconName, text) {
  return el("span", { class: `badge ${tone}` }, icon(iconName), text);
}

export const stateBadge = (state) => badge(...(STATES[state] ?? STATES.unknown));

export function eventBadge(kind) {
  return badge(...(EVENT_KINDS[kind] ?? ["", "info"]), kind[0].toUpperCase() + kind.slice(1));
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
