// The dialog in which an engineer records that a meter was replaced, and deletes such records.

import { get, post, request, withQuery } from "./api.js";
import { parseEntered } from "./control/entry.js";
import {
  banner,
  confirmDialog,
  el,
  formField,
  loadStyle,
  showDialog,
  toast,
  update,
} from "./dom.js";
import { formatDateTime, formatNumber, isoDateTime, timeZone } from "./format.js";
import { t } from "./i18n.js";

const PATH = "/api/v1/replacements";

class ReplacementDialog {
  hasChanged = false;
  #query;
  #exactTime = null; // of the chosen doubt: the field shows only whole seconds
  #doubts = el("div", { class: "stack" });
  #records = el("div", { class: "stack" });
  #notice = el("div", { role: "alert" });
  #time = el("input", {
    type: "datetime-local",
    step: 1,
    required: true,
    oninput: () => this.#setTime(null),
  });
  #closing = el("input", { required: true, autocomplete: "off", inputmode: "decimal" });
  #opening = this.#closing.cloneNode();

  /** `query` has the `tag`, and may have the `from` and `to` in which to look for doubts. */
  constructor(query) {
    this.#query = query;
  }

  async open() {
    await Promise.all([this.#load(), loadStyle("replacements")]);
    const hint = (text) => el("small", { class: "hint" }, text);
    const fields = el(
      "div",
      { class: "replacement-fields" },
      formField(t("Replaced at"), this.#time, hint(timeZone)),
      formField(t("Closing reading"), this.#closing, hint(t("The old meter's last"))),
      formField(t("Opening reading"), this.#opening, hint(t("The new meter's first"))),
    );
    const close = { class: "button", type: "button", onclick: () => dialog.close() };
    const form = el(
      "form",
      { onsubmit: (event) => this.#submit(event) },
      el("div", { class: "card-body stack" }, this.#doubts, fields, this.#notice, this.#records),
      el(
        "div",
        { class: "card-footer" },
        el("button", close, t("Close")),
        el("button", { class: "button primary" }, t("Record")),
      ),
    );
    const heading = el("span", { class: "hint mono" }, this.#query.tag);
    const dialog = showDialog(
      { title: t("Replacements"), heading, className: "replacements" },
      form,
    );
    (this.#exactTime ? this.#closing : this.#time).focus();
    return dialog;
  }

  async #load() {
    const { replacements, doubts } = await get(withQuery(PATH, this.#query));
    const doubtRows = doubts.map((doubt) => this.#doubtRow(doubt, doubt === doubts.at(-1)));
    const recordRows = replacements.map((record) => this.#recordRow(record)).reverse();
    const part = (title, rows) => (rows.length > 0 ? [el("h3", {}, title), ...rows] : []);
    this.#doubts.replaceChildren(...part(t("What was counted here is not known"), doubtRows));
    this.#records.replaceChildren(...part(t("Recorded"), recordRows));
    this.#setTime(doubts.at(-1)?.after.time);
  }

  #setTime(time) {
    this.#exactTime = time;
    if (time) this.#time.value = isoDateTime(time).replace(" ", "T");
  }

  #doubtRow({ before, after }, checked) {
    const onchange = () => this.#setTime(after.time);
    const values = `${formatNumber(before.value)} → ${formatNumber(after.value)}`;
    const times = `${formatDateTime(before.time)} – ${formatDateTime(after.time)}`;
    return el(
      "label",
      { class: "check" },
      el("input", { type: "radio", name: "doubt", checked, onchange }),
      el("span", {}, values, el("small", { class: "hint" }, times)),
    );
  }

  #recordRow(record) {
    const values = `${formatNumber(record.closing)} → ${formatNumber(record.opening)}`;
    const onclick = () => this.#delete(record);
    return el(
      "div",
      { class: "row" },
      el(
        "span",
        { class: "grow" },
        values,
        " ",
        el("small", { class: "hint" }, formatDateTime(record.time)),
      ),
      el("button", { class: "button small", type: "button", onclick }, t("Delete")),
    );
  }

  async #submit(event) {
    event.preventDefault();
    const [closing, opening] = [this.#closing, this.#opening].map(({ value }) =>
      parseEntered(value),
    );
    const problem = closing.problem ?? opening.problem;
    if (problem) return update(this.#notice, banner("danger", problem));
    const time = this.#exactTime ?? this.#time.value;
    const record = { tag: this.#query.tag, time, closing: closing.value, opening: opening.value };
    event.submitter.disabled = true;
    await this.#change(async () => {
      await post(PATH, record);
      event.target.reset();
    });
    event.submitter.disabled = false;
  }

  async #delete({ tag, time }) {
    const message = t("The figures for that time will be incomplete again.");
    if (await confirmDialog({ title: t("Delete the record?"), message, action: t("Delete") })) {
      await this.#change(() => request("DELETE", withQuery(PATH, { tag, time })));
    }
  }

  async #change(send) {
    try {
      await send();
      this.hasChanged = true;
      update(this.#notice);
      await this.#load();
    } catch (error) {
      update(this.#notice, banner("danger", error.message));
    }
  }
}

async function openDialog(query, onChanged) {
  const replacements = new ReplacementDialog(query);
  try {
    const dialog = await replacements.open();
    dialog.addEventListener("close", () => replacements.hasChanged && onChanged?.());
  } catch (error) {
    toast(error.message, "danger");
  }
}

/** Null unless the tag is a counter. */
export function replacementsButton(tag) {
  if (!tag.counter) return null;
  const onclick = () => openDialog({ tag: tag.id });
  return el("button", { class: "button small", onclick }, t("Replacements"));
}

/** For the `data-counter` buttons of a page of figures, which a new record outdates. */
export function bindReplacementButtons() {
  for (const button of document.querySelectorAll("[data-counter]")) {
    const { counter: tag, from, to } = button.dataset;
    button.addEventListener("click", () => openDialog({ tag, from, to }, () => location.reload()));
  }
}
