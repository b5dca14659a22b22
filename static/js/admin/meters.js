// The meters page: lists what an SM160 has recorded, and saves which of it is to be tags.

import { get, post } from "../api.js";
import { banner, byId, confirmDialog, el, setText, toast, update } from "../dom.js";
import { formatDateTime, formatNumber, formatTime } from "../format.js";
import { t, tn } from "../i18n.js";

const REFRESH_MS = 2000;
const form = byId("meters-form");
const path = `/api/v1/admin/devices/${encodeURIComponent(form.dataset.device)}/meters`;
const unsaved = new Map(); // by a box's value: whether it is to be a tag
let shownLayout;
let latestCall = 0;

const keyOf = (meter, quantity) => JSON.stringify([meter.meter, quantity.param]);
const boxesIn = (parent) => [...parent.querySelectorAll(".quantity input")];
const changed = (isTicked) =>
  [...unsaved].filter(([, tick]) => tick === isTicked).map(([key]) => JSON.parse(key));

function quantityRow(meter, quantity) {
  const { title, tag } = quantity;
  return el(
    "label",
    { class: "quantity", title: quantity.param },
    el("input", { type: "checkbox", value: keyOf(meter, quantity), checked: Boolean(tag) }),
    el("span", {}, title),
    el("span", { class: "quantity-value" }),
    tag && el("span", { class: "hint mono" }, tag),
  );
}

function meterCard(meter) {
  const all = el("input", { type: "checkbox", disabled: meter.quantities.length === 0 });
  return el(
    "section",
    { class: "card" },
    el(
      "div",
      { class: "card-header" },
      el("h2", {}, el("label", { class: "check" }, all, meter.title)),
      meter.prefix
        ? el("span", { class: "hint mono" }, meter.prefix)
        : el("span", { class: "badge warning" }, t("Not on the SM160’s list")),
      meter.failure && el("span", { class: "badge danger" }, meter.failure),
    ),
    meter.quantities.map((quantity) => quantityRow(meter, quantity)),
    all.disabled && el("p", { class: "card-body hint" }, t("No records of this meter yet.")),
  );
}

function showValue(cell, { unit, reading }) {
  const { value, quality, time, reason } = reading;
  const when = time && formatDateTime(time).slice(0, -":00".length);
  cell.dataset.quality = quality;
  cell.title = reason ?? "";
  update(
    cell,
    el("strong", {}, value === null ? "—" : `${formatNumber(value)} ${unit}`),
    el("span", { class: "hint" }, when),
    quality !== "good" && el("span", { class: "badge warning" }, t("Not current")),
  );
}

function showNotes({ trouble, read, days_left, sure_from, meters }) {
  const progress = [
    read && t("Archives read at {time}", { time: formatTime(read) }),
    days_left > 0 && tn("{n} day left to fetch", "{n} days left to fetch", days_left),
  ];
  setText(byId("progress"), progress.filter(Boolean).join(" · "));
  const doubt =
    sure_from &&
    t("Records before {time} are left out: it is not sure which meter they are from.", {
      time: formatDateTime(sure_from),
    });
  update(
    byId("notice"),
    trouble && banner("warning", t("Not up to date: {why}", { why: trouble })),
    doubt && banner("info", doubt),
    !trouble && meters.length === 0 && banner("info", t("The SM160 lists no meters.")),
  );
}

function show(state) {
  showNotes(state);
  // Rebuilt only when more than the values has changed, which keeps the keyboard's place.
  const layout = JSON.stringify(state.meters, (key, value) => (key === "reading" ? 0 : value));
  if (layout !== shownLayout) byId("meters").replaceChildren(...state.meters.map(meterCard));
  shownLayout = layout;
  const cells = form.querySelectorAll(".quantity-value");
  for (const [index, quantity] of state.meters.flatMap((meter) => meter.quantities).entries()) {
    showValue(cells[index], quantity);
  }
  showTicks();
}

function showTicks() {
  for (const box of boxesIn(form)) {
    if (unsaved.get(box.value) === box.defaultChecked) unsaved.delete(box.value);
    box.checked = unsaved.get(box.value) ?? box.defaultChecked;
  }
  for (const card of form.querySelectorAll("section")) {
    const ticks = boxesIn(card).map((box) => box.checked);
    const all = card.querySelector("h2 input");
    all.checked = ticks.length > 0 && !ticks.includes(false);
    all.indeterminate = !all.checked && ticks.includes(true);
  }
  const counts = { add: changed(true).length, remove: changed(false).length };
  setText(byId("changes"), unsaved.size ? t("To add: {add}. To remove: {remove}.", counts) : "");
  byId("save").disabled = unsaved.size === 0;
}

async function refresh() {
  const number = ++latestCall;
  try {
    const state = await get(path);
    if (number === latestCall) show(state);
  } catch (error) {
    update(byId("notice"), banner("danger", error.message));
    for (const cell of form.querySelectorAll(".quantity-value")) update(cell, "—");
  }
  setTimeout(refresh, REFRESH_MS);
}

const confirmRemoval = (n) =>
  confirmDialog({
    title: tn("Remove {n} meter tag?", "Remove {n} meter tags?", n),
    message: t("Screens that show them lose them. Their history is kept."),
    action: t("Remove"),
  });

form.addEventListener("change", ({ target }) => {
  const boxes = target.closest("h2") ? boxesIn(target.closest("section")) : [target];
  for (const box of boxes) unsaved.set(box.value, target.checked);
  showTicks();
});

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const choice = { add: changed(true), remove: changed(false) };
  if (choice.remove.length > 0 && !(await confirmRemoval(choice.remove.length))) return;
  try {
    const state = await post(path, choice);
    latestCall++;
    show(state);
    toast(t("The meter tags are saved."));
  } catch (error) {
    toast(error.message, "danger");
  }
});

refresh();
