// The faceplate of a piece of equipment: its values, alarms, controls and trend.
import { get, url, withQuery } from "../api.js";
import { areaRefusal } from "../areas.js";
import { controlButtons } from "../control.js";
import { byId, el, icon, loadStyle, setText, toast } from "../dom.js";
import { formatDateTime, hasNames } from "../format.js";
import { t } from "../i18n.js";
import { subscribe } from "../live.js";
import { lampsView, valueView } from "../value.js";
import { alarmSection, pastAlarmSection } from "./alarms.js";
import { trendSection } from "./trend.js";

const nameOf = (tag) => tag.description || tag.name;

let isOpen = false;

/**
 * Give the ids of the `tags` that the equipment is bound to, the main one first, or a `device`.
 * With the `past` of a replay, it shows that moment and has nothing to press.
 */
export async function openFaceplate({ title, tags, device }, past = null) {
  if (isOpen) return; // a double click
  isOpen = true;
  try {
    const [faceplate, { refusal }] = await Promise.all([
      get(withQuery("/page/faceplate", { tags, device })),
      get("/page/control"),
      loadStyle("screens/faceplate"),
      loadStyle("control"),
    ]);
    await show(title || faceplate.device.title, {
      ...faceplate,
      refusal,
      past,
      subject: { tags, device },
    });
  } catch (error) {
    toast(t("The faceplate cannot be opened. {cause}", { cause: error.message }), "danger");
  } finally {
    isOpen = false;
  }
}

/** Resolves once it is closed. */
function show(title, faceplate) {
  const { past } = faceplate;
  const closed = new AbortController();
  const follow = past?.subscribe ?? subscribe;
  const tags = new Map(faceplate.tags.map((tag) => [tag.id, tag]));
  const part = (name) => faceplate[name].map((id) => tags.get(id));
  const live = (tag, makeView = valueView) => {
    const view = makeView(tag);
    const unsubscribe = follow([tag.id], (_id, reading) => view.show(reading));
    closed.signal.addEventListener("abort", unsubscribe);
    return view.element;
  };
  const body = el(
    "div",
    { class: "faceplate-body", tabindex: 0, role: "group", "aria-label": title },
    valueSection(part("values"), live),
    (past ? pastAlarmSection : alarmSection)(faceplate, closed.signal),
    controlSection(part("controls"), faceplate, live),
    trendSection(part("trend"), past, closed.signal),
    detailSection(part("details"), live),
  );
  const dialog = el(
    "dialog",
    { class: "faceplate", "aria-label": title },
    header(title, faceplate.device, () => dialog.close()),
    past && pastMark(past, closed.signal),
    body,
  );
  // Only the backdrop is the dialog itself: its children cover the rest.
  let wasPressedOutside = false;
  dialog.addEventListener("pointerdown", ({ target }) => {
    wasPressedOutside = target === dialog;
  });
  dialog.addEventListener("click", ({ target, detail }) => {
    if (target === dialog && wasPressedOutside && detail < 2) dialog.close();
  });
  // A modal dialog covers the rest of the page, and a command's outcome must be seen.
  const toasts = dialog.appendChild(byId("toasts"));
  document.body.appendChild(dialog).showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      closed.abort();
      dialog.replaceWith(toasts);
      resolve();
    });
  });
}

function header(title, device, close) {
  const page = url(`/devices/${encodeURIComponent(device.name)}`);
  const button = { class: "button quiet icon-only", "aria-label": t("Close"), autofocus: true };
  return el(
    "div",
    { class: "card-header" },
    el(
      "div",
      { class: "grow" },
      el("h2", {}, title),
      el("a", { class: "small", href: page }, t("All values of {name}", { name: device.title })),
    ),
    el("button", { ...button, onclick: close }, icon("close")),
  );
}

function pastMark(past, closed) {
  const clock = el("time");
  const show = (timeMs) => setText(clock, timeMs === null ? "" : formatDateTime(timeMs));
  closed.addEventListener("abort", past.followTime(show));
  return el("p", { class: "replay-mark" }, el("strong", {}, t("The past, not live")), " ", clock);
}

function valueSection(tags, live) {
  const tile = (tag) => el("div", {}, el("dt", {}, nameOf(tag)), el("dd", {}, live(tag)));
  return tags.length > 0 && el("dl", { class: "faceplate-values" }, tags.map(tile));
}

function controlSection(tags, { refusal, past }, live) {
  const row = (tag) =>
    el(
      "div",
      { class: "control" },
      el("div", {}, nameOf(tag)),
      live(tag),
      !past && el("div", { class: "control-buttons" }, controlButtons(tag, refusal)),
    );
  const reason = past
    ? t("This is the past. Go back to live to operate.")
    : (refusal ?? areaRefusal(...tags));
  const heading = [el("h3", {}, t("Controls")), reason && el("span", { class: "hint" }, reason)];
  return tags.length > 0 && el("section", {}, el("header", {}, heading), tags.map(row));
}

function detailSection(tags, live) {
  const row = (tag) =>
    el(
      "div",
      {},
      el("dt", {}, nameOf(tag)),
      el("dd", {}, live(tag)),
      hasNames(tag.bits) && el("dd", { class: "faceplate-bits" }, live(tag, lampsView)),
    );
  const list = el("dl", { class: "faceplate-details" }, tags.map(row));
  return tags.length > 0 && el("section", {}, el("header", {}, el("h3", {}, t("Details"))), list);
}
