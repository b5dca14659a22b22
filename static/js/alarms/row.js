// One alarm of the list.
import { withQuery } from "../api.js";
import { el } from "../dom.js";
import { formatDateTime } from "../format.js";
import { badge } from "../labels.js";
import { subscribe } from "../live.js";
import { valueView } from "../value.js";
import { acknowledge, putInService, shelve, takeOutOfService, unshelve } from "./actions.js";
import { priorityMark } from "./marks.js";

const STATES = {
  unacknowledged: ["awaiting", "alarm", "Unacknowledged"],
  acknowledged: ["", "check", "Acknowledged"],
  returned: ["awaiting", "alarm", "Back to normal"],
  shelved: ["", "clock", "Shelved"],
  suppressed: ["", "pause", "Suppressed"],
  "out-of-service": ["", "close", "Out of service"],
  normal: ["", "check", "Normal"],
};
const HIDDEN = ["shelved", "suppressed", "out-of-service"];

export const awaitsAnswer = ({ state }) => state === "unacknowledged" || state === "returned";

function buttons(alarm, may) {
  const isOut = alarm.state === "out-of-service";
  const button = (label, action, look = "") =>
    el("button", { class: `button small ${look}`, onclick: () => action(alarm) }, label);
  return [
    may.operate && awaitsAnswer(alarm) && button("Acknowledge", acknowledge, "primary"),
    may.operate && alarm.state === "shelved" && button("Unshelve", unshelve),
    may.operate && !HIDDEN.includes(alarm.state) && button("Shelve", shelve),
    may.engineer && !isOut && button("Out of service", takeOutOfService),
    may.engineer && isOut && button("Put in service", putInService),
  ];
}

function stateNote(alarm) {
  const parts = [
    HIDDEN.includes(alarm.state) && (alarm.active ? "Active" : "Not active"),
    alarm.shelved_until && `until ${formatDateTime(alarm.shelved_until)}`,
    alarm.user && `by ${alarm.user}`,
    alarm.reason && `“${alarm.reason}”`,
  ];
  return parts.filter(Boolean).join(" · ");
}

/** `tag` describes the alarm's tag, if it has one. Call `release` when the row is removed. */
export function alarmRow(alarm, tag, may) {
  const value = tag && valueView(tag);
  const release = value ? subscribe([tag.id], (_id, reading) => value.show(reading)) : () => {};
  const history = el(
    "a",
    { href: withQuery("/alarms/history", { source: alarm.id }), title: "Its history" },
    alarm.id,
  );
  const facts = [alarm.area, alarm.detail !== alarm.message && alarm.detail].filter(Boolean);
  const element = el(
    "li",
    { class: "alarm", "data-alarm": alarm.id, "data-state": alarm.state },
    priorityMark(alarm.priority, { unacknowledged: awaitsAnswer(alarm) }),
    el(
      "div",
      { class: "alarm-text" },
      el("p", { class: "alarm-message" }, alarm.message),
      el(
        "p",
        { class: "hint" },
        history,
        facts.map((fact) => ` · ${fact}`),
      ),
      alarm.advice && el("p", { class: "alarm-advice" }, alarm.advice),
    ),
    el(
      "div",
      { class: "alarm-state" },
      badge(...STATES[alarm.state]),
      alarm.raised &&
        el("time", { class: "hint", datetime: alarm.raised }, formatDateTime(alarm.raised)),
      el("span", { class: "hint" }, stateNote(alarm)),
    ),
    el(
      "div",
      { class: "alarm-value" },
      value &&
        el(
          "a",
          { href: withQuery("/trend", { tags: tag.id }), title: "Now. Opens its trend" },
          value.element,
        ),
    ),
    el("div", { class: "alarm-actions row" }, buttons(alarm, may)),
  );
  return { element, release };
}
