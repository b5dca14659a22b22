// What an operator can do to an alarm. A refusal is always shown.

import { post, withQuery } from "../api.js";
import { banner, el, formField, showFormDialog, toast } from "../dom.js";
import { t } from "../i18n.js";
import { refreshAlarms } from "./state.js";

const SHELF_MINUTES = [15, 30, 60, 120, 240, 480, 720, 1440];

const addressOf = (alarm, action) => `/api/v1/alarms/${encodeURIComponent(alarm.id)}/${action}`;

function showCaveats({ warning, outside_areas: count }) {
  if (warning) toast(warning, "warning");
  if (count) toast(t("Left unacknowledged, outside your areas: {count}", { count }), "warning");
}

async function act(url, body) {
  await post(url, body).then(showCaveats, (error) => toast(error.message, "danger"));
  await refreshAlarms();
}

export const acknowledge = (alarm) => act(addressOf(alarm, "ack"));
export const unshelve = (alarm) => act(addressOf(alarm, "unshelve"));
export const putInService = (alarm) => act(addressOf(alarm, "in-service"));
export const acknowledgeEach = (ids) => act("/api/v1/alarms/ack", { ids });

/** All that match `filters`, except any that came after the list with this `revision`. */
export const acknowledgeUpTo = (revision, filters) =>
  act(withQuery("/api/v1/alarms/ack", filters), { revision });

export function shelve(alarm) {
  const option = (minutes) =>
    el(
      "option",
      { value: minutes * 60, selected: minutes === 60 },
      minutes < 60 ? t("{n} min", { n: minutes }) : t("{n} h", { n: minutes / 60 }),
    );
  const duration = el("select", {}, SHELF_MINUTES.map(option));
  askWhy(alarm, {
    action: t("Shelve"),
    effect: t("It leaves the list, sounds no horn and notifies nobody until the time is up."),
    field: formField(t("Shelve for"), duration),
    send: (reason) =>
      post(addressOf(alarm, "shelve"), { duration_s: Number(duration.value), reason }),
  });
}

export function takeOutOfService(alarm) {
  askWhy(alarm, {
    action: t("Take out of service"),
    effect: t(
      "It leaves the list, sounds no horn and notifies nobody until an engineer puts it back.",
    ),
    send: (reason) => post(addressOf(alarm, "out-of-service"), { reason }),
  });
}

function askWhy(alarm, { action, effect, field, send }) {
  const reason = el("input", { required: true, autofocus: true, pattern: ".*\\S.*" });
  const trouble = el("div", { class: "outcome", role: "alert" });
  const submit = el("button", { class: "button primary" }, action);
  const onsubmit = async (event) => {
    event.preventDefault();
    submit.disabled = true;
    await send(reason.value.trim()).then(
      (reply) => {
        dialog.close();
        showCaveats(reply);
      },
      (error) => trouble.replaceChildren(banner("danger", error.message)),
    );
    submit.disabled = false;
    refreshAlarms();
  };
  const fields = [
    el("p", { class: "muted" }, effect),
    field,
    formField(t("Reason"), reason),
    trouble,
  ];
  const dialog = showFormDialog(`${action}: ${alarm.message}`, fields, submit, onsubmit);
}
