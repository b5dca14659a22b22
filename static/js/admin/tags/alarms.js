// The alarms of one tag: its own, and what a device changes in those of its profile.

import { el, icon } from "../../dom.js";
import { t } from "../../i18n.js";
import * as form from "../forms/fields.js";
import { iconButton } from "./row.js";

const LIMIT = {
  label: t("Limit"),
  kind: "number",
  help: t("A number, or an expression: setpoint + 2"),
};
const KINDS = [
  { key: "above", title: t("Above a limit"), ...LIMIT, extras: ["deadband"] },
  { key: "below", title: t("Below a limit"), ...LIMIT, extras: ["deadband"] },
  {
    key: "equal",
    kind: "number",
    title: t("Equal to a value"),
    label: t("Value"),
    help: t("A number, true, false or a state's name"),
  },
  { key: "bit", title: t("A bit is set"), label: t("Bit"), help: t("0 is the lowest") },
  {
    key: "rate",
    kind: "number",
    title: t("Changes too fast"),
    label: t("Change"),
    help: t("Up or down, in the tag's unit"),
    extras: ["per", "deadband"],
  },
  {
    key: "quality",
    title: t("Has no good value"),
    choices: [
      ["not_good", t("Bad or stale")],
      ["bad", t("Bad")],
      ["stale", t("Stale")],
    ],
  },
];
const KIND_KEYS = KINDS.map(({ key }) => key);
const EXTRA_KEYS = ["per", "deadband"];
const USUAL_KEYS = ["priority", "message", "advice"];
const LABELS = { needs_ack: t("Needs acknowledgement"), enabled: t("In use") };

const kindOf = (keys) => KINDS.find(({ key }) => key in keys);
const isOn = ({ keys, base }) => !form.isNo(keys.enabled ?? base?.enabled);

/** Rows of {name, keys, base}, where `base` is the profile's alarm of that name. */
function rowsOf(own, inherited) {
  const [given, bases] = [own, inherited].map(
    (alarms) => new Map(typeof alarms === "object" ? Object.entries(alarms ?? {}) : []),
  );
  return [...new Set([...bases.keys(), ...given.keys()])].map((name) => {
    const isOff = form.isNo(own) || form.isNo(given.get(name));
    return {
      name,
      keys: isOff ? { enabled: false } : { ...given.get(name) },
      base: bases.get(name),
    };
  });
}

export const countAlarms = (own, inherited) => rowsOf(own, inherited).filter(isOn).length;

export class AlarmList {
  #tag;
  #fields;
  #rows;
  #list = el("div", { class: "alarm-rules" });

  /** Writes to `tag.alarms`. `fields` describe the keys of an alarm. */
  constructor(tag, fields, inherited) {
    this.#tag = tag;
    this.#fields = fields.map((item) => ({ ...item, label: LABELS[item.key] ?? item.label }));
    this.#rows = rowsOf(tag.alarms, inherited);
    this.#list.append(...this.#rows.map((row) => this.#draw(row)));
    const add = { class: "button small", type: "button", onclick: () => this.#add() };
    this.element = el(
      "div",
      { "data-key": "alarms", oninput: () => this.#write() },
      this.#list,
      el("button", add, icon("plus"), t("Add an alarm")),
    );
  }

  #write() {
    const changed = this.#rows.filter(({ keys, base }) => !base || !form.isEmpty(keys));
    const written = changed.map(({ name, keys }) => [name ?? "", keys]);
    form.assign(this.#tag, "alarms", Object.fromEntries(written));
    for (const row of this.#rows) {
      const isRepeated = this.#rows.some((other) => other !== row && other.name === row.name);
      row.element.dataset.key = row.name ?? "";
      row.nameControl.setCustomValidity(
        row.name && isRepeated ? t("Two alarms have this name.") : "",
      );
    }
  }

  #announce() {
    this.element.dispatchEvent(new Event("input", { bubbles: true }));
  }

  #add() {
    const row = { keys: {} };
    this.#rows.push(row);
    this.#list.append(this.#draw(row));
    row.nameControl.focus();
    this.#announce();
  }

  #remove(row) {
    this.#rows = this.#rows.filter((other) => other !== row);
    row.element.remove();
    this.#announce();
  }

  #draw(row) {
    const { keys, base } = row;
    const name = form.nameField(row);
    row.nameControl = name.control;
    name.control.readOnly = Boolean(base);
    const usual = form.fields(keys, this.#described(USUAL_KEYS), base);
    usual.prepend(name, ...this.#condition(row));
    const rare = form.except(this.#fields, [...KIND_KEYS, ...EXTRA_KEYS, ...USUAL_KEYS, "enabled"]);
    const [enabled] = this.#described(["enabled"]);
    const last = base
      ? el("span", { class: "badge" }, t("from the profile"))
      : iconButton("trash", t("Remove this alarm"), () => this.#remove(row));
    row.element = el(
      "div",
      { class: "alarm-rule stack", "data-key": row.name },
      usual,
      form.folded(t("Delays, area and suppression"), keys, rare, base),
      el("div", { class: "row alarm-rule-footer" }, form.field(keys, enabled, base), last),
    );
    return row.element;
  }

  /** The choice of kind, and the fields that go with the one chosen. */
  #condition({ keys, base = {} }) {
    const holder = el("div", { class: "alarm-rule-condition" });
    let kind = kindOf(keys) ?? kindOf(base) ?? KINDS[0];
    const draw = () => {
      const limit = { ...form.described(this.#fields, kind.key), ...kind, required: true };
      const shown = [limit, ...this.#described(kind.extras ?? [])];
      holder.replaceChildren(...shown.map((item) => form.field(keys, item, base)));
    };
    const choose = (key) => {
      const limit = kind.label === LIMIT.label ? keys[kind.key] : undefined;
      kind = form.described(KINDS, key);
      const unused = [...KIND_KEYS, ...EXTRA_KEYS].filter((item) => !kind.extras?.includes(item));
      for (const item of unused) delete keys[item];
      if (kind.label === LIMIT.label) form.assign(keys, key, limit);
      if (kind.choices && !(key in base)) keys[key] = kind.choices[0][0];
      draw();
    };
    draw();
    const choices = KINDS.map(({ key, title }) => [key, title]);
    const control = form.choiceControl({ value: kind.key, choices }, choose);
    return [form.labelled({ key: "kind", label: t("When") }, control), holder];
  }

  #described(keys) {
    return keys.map((key) => form.described(this.#fields, key));
  }
}
