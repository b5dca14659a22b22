// The alarms of a faceplate: those of its device and of the tags that it shows.
import { acknowledge } from "../alarms/actions.js";
import { priorityMark } from "../alarms/marks.js";
import { onAlarms } from "../alarms/state.js";
import { get, url, withQuery } from "../api.js";
import { isOwnAlarm } from "../areas.js";
import { el, icon, update } from "../dom.js";
import { formatDateTime } from "../format.js";
import { t } from "../i18n.js";

export function alarmSection({ subject, may_acknowledge: mayAcknowledge }, closed) {
  const list = el("div", { class: "faceplate-alarms", tabindex: -1 });
  const address = withQuery("/page/faceplate/alarms", subject);
  let asked = null; // the revision of the last request

  function show(reply) {
    const hadFocus = list.contains(document.activeElement);
    update(list, reply ? rows(reply, mayAcknowledge) : unknownNote());
    if (hadFocus && !list.contains(document.activeElement)) list.focus();
  }

  async function follow(summary) {
    const revision = summary?.revision ?? null;
    if (revision === asked) return;
    asked = revision;
    const reply = summary && (await get(address).catch(() => null));
    if (asked !== revision) return; // overtaken
    if (!reply) asked = null;
    show(reply);
  }

  show(null);
  closed.addEventListener("abort", onAlarms(follow));
  return el("section", { "aria-label": t("Alarms") }, list);
}

/** Those of the moment that replay shows. Nothing can be done about them now. */
export function pastAlarmSection({ subject, device, past }, closed) {
  const list = el("div", { class: "faceplate-alarms" });
  const own = subject.tags ?? [];
  const fits = (alarm) =>
    alarm.device === device.name ||
    own.some((id) => (alarm.tag ? id === alarm.tag : id.startsWith(`${alarm.device}.`)));
  const show = (alarms) =>
    update(list, alarms ? rows({ alarms, total: alarms.length }, false) : unknownNote());
  closed.addEventListener("abort", past.followAlarmsThat(fits, show));
  return el("section", { "aria-label": t("Alarms") }, list);
}

const unknownNote = () => note("warning", t("Alarms are not known."));

const note = (iconName, text) => el("p", { class: "hint row" }, icon(iconName), text);

function rows({ alarms, total }, mayAcknowledge) {
  if (total === 0) return note("check", t("No alarms"));
  const more = t("{count} more in the alarm list", { count: total - alarms.length });
  return [
    alarms.map((alarm) => row(alarm, mayAcknowledge && isOwnAlarm(alarm))),
    total > alarms.length && el("p", {}, el("a", { href: url("/alarms") }, more)),
  ];
}

function stateOf({ state, acknowledged }) {
  if (state === "returned") return t("Back to normal");
  return acknowledged ? t("Acknowledged") : t("Unacknowledged");
}

function row(alarm, mayAcknowledge) {
  const facts = [stateOf(alarm), alarm.raised && formatDateTime(alarm.raised)].filter(Boolean);
  const button = { class: "button small primary", onclick: () => acknowledge(alarm) };
  return el(
    "div",
    { class: "faceplate-alarm", "data-alarm": alarm.id, "data-state": alarm.state },
    priorityMark(alarm.priority, { unacknowledged: !alarm.acknowledged }),
    el(
      "div",
      { class: "grow" },
      el("strong", {}, alarm.message),
      el("p", { class: "hint" }, facts.join(" · ")),
      alarm.advice && el("p", { class: "small" }, alarm.advice),
    ),
    mayAcknowledge && !alarm.acknowledged && el("button", button, t("Acknowledge")),
  );
}
