// What was guessed about a list, each guess beside the control that overrules it.

import { el } from "../../dom.js";
import { t, tn } from "../../i18n.js";
import { mark } from "./rows.js";

const same = (...values) => Object.fromEntries(values.map((value) => [value, value]));

const SETTINGS = {
  addresses: [
    t("Addresses are"),
    {
      wire: t("Counted from 0, as on the wire"),
      "one-based": t("Counted from 1"),
      reference: t("References: 40001 is holding 0"),
    },
  ],
  table: [t("Register table"), same("holding", "input", "coil", "discrete")],
  order: [t("Word and byte order"), same("ABCD", "CDAB", "BADC", "DCBA")],
  factors: [t("A factor"), { multiply: t("Multiplies the value"), divide: t("Divides the value") }],
  encoding: [t("Text encoding"), same("utf-8", "utf-16", "cp1251", "cp1252", "cp1250")],
};
const ALWAYS_OFFERED = ["addresses", "table", "order"];
const ROLES = {
  ignore: t("Not used"),
  name: t("Name"),
  address: t("Address"),
  table: t("Register table"),
  type: t("Type"),
  length: t("Length"),
  order: t("Word and byte order"),
  bit: t("Bit"),
  byte: t("Byte"),
  scale: t("Scale"),
  divisor: t("Divisor"),
  offset: t("Offset"),
  decimals: t("Decimal places"),
  unit: t("Unit"),
  description: t("Description"),
  states: t("Names of states"),
  bits: t("Names of bits"),
  minimum: t("Lowest value"),
  access: t("Access"),
  device: t("Device"),
  scaling: t("Kind of scaling"),
  raw_low: t("Raw range, from"),
  raw_high: t("Raw range, to"),
  scaled_low: t("Scaled range, from"),
  scaled_high: t("Scaled range, to"),
  negate: t("Negate"),
  formula: t("Formula"),
};

function select(id, label, options, chosen, onchange) {
  const option = ([value, text]) => el("option", { value, selected: value === chosen }, text);
  const attributes = { id, "aria-label": label, onchange: ({ target }) => onchange(target.value) };
  return el("select", attributes, options.map(option));
}

const field = (label, control, ...hints) =>
  el(
    "div",
    { class: "field" },
    el("label", { for: control.id }, label),
    control,
    hints.filter(Boolean).map((hint) => el("span", { class: "hint" }, hint)),
  );

const guessed = ({ choice, reason }) => [
  mark("guess", t("guess")),
  " ",
  el("strong", {}, choice),
  `: ${reason}`,
];

/** Draws into `parent`. A control changes `overrides` in place, and then calls `onChange`. */
export class Choices {
  #parent;
  #typeNames;
  #onChange;
  #open = {};

  constructor(parent, typeNames, onChange) {
    this.#parent = parent;
    this.#typeNames = typeNames;
    this.#onChange = onChange;
  }

  draw(reading, overrides) {
    const focused = this.#parent.contains(document.activeElement) && document.activeElement.id;
    const rest = reading.guesses.filter(({ topic }) => !(topic in SETTINGS));
    const parts = [
      el(
        "div",
        { class: "fields" },
        this.#parts(reading, overrides),
        this.#all(reading, overrides),
      ),
      rest.length > 0 &&
        el(
          "ul",
          { class: "guesses small" },
          rest.map((guess) => el("li", {}, guessed(guess))),
        ),
      this.#columns(reading, overrides),
      this.#types(reading, overrides),
    ];
    this.#parent.replaceChildren(...parts.filter(Boolean));
    if (focused) document.getElementById(focused)?.focus();
  }

  #setter(values, key) {
    return (value) => {
      if (value === "") delete values[key];
      else values[key] = value;
      this.#onChange();
    };
  }

  /** The sheet of a workbook, and the device of a list that names several. */
  #parts({ sheet, sheets, devices }, overrides) {
    const choice = (key, label, options, chosen, onchange) =>
      field(label, select(`list-${key}`, label, options, chosen, onchange));
    const pairs = (names) => names.map((name) => [name, name]);
    const changeSheet = (name) => {
      overrides.columns = {};
      delete overrides.device;
      this.#setter(overrides, "sheet")(name);
    };
    return [
      sheets.length > 1 && choice("sheet", t("Sheet"), pairs(sheets), sheet, changeSheet),
      (devices.length > 1 || Boolean(overrides.device)) &&
        choice(
          "device",
          t("Rows of"),
          [["", t("Choose one of the list's devices")], ...pairs(devices)],
          overrides.device,
          this.#setter(overrides, "device"),
        ),
    ];
  }

  #all(reading, overrides) {
    const hasFactors = reading.columns.some(({ role }) => role === "scale");
    return Object.entries(SETTINGS).map(([key, [label, names]]) => {
      const guesses = reading.guesses.filter(({ topic }) => topic === key);
      const isUseful = ALWAYS_OFFERED.includes(key) || (key === "factors" && hasFactors);
      if (!isUseful && !guesses.length && !overrides[key]) return null;
      const options = [["", t("As the list suggests")], ...Object.entries(names)];
      const set = this.#setter(overrides, key);
      const control = select(`list-${key}`, label, options, overrides[key], set);
      const found = key === "addresses" && !guesses.length && !overrides[key];
      return field(label, control, found && names[reading.addresses], ...guesses.map(guessed));
    });
  }

  #columns({ columns }, overrides) {
    const column = ({ index, heading, role, reason, samples }) => {
      const label = heading || t("Column {n}", { n: index + 1 });
      const set = this.#setter(overrides.columns, index);
      const control = select(`column-${index}`, label, Object.entries(ROLES), role, set);
      return field(label, control, el("span", { class: "mono" }, samples.join(" · ")), reason);
    };
    const needsLook = !columns.some(({ role, heading }) => role === "address" && heading);
    return this.#fold("columns", t("Columns"), columns.map(column), needsLook);
  }

  #types({ types }, overrides) {
    const spellings = new Map(types);
    for (const spelling of Object.keys(overrides.types)) {
      if (!spellings.has(spelling)) spellings.set(spelling, null);
    }
    const type = ([spelling, meaning], index) => {
      const [name = "", scale = ""] = (overrides.types[spelling] ?? meaning)?.split("*") ?? [];
      const label = spelling || t("(blank)");
      const set = () => {
        const factor = input.value.trim().replace(",", ".");
        const typed = control.value && [control.value, factor].filter(Boolean).join("*");
        this.#setter(overrides.types, spelling)(typed);
      };
      const names = new Set([...this.#typeNames, name].filter(Boolean));
      const options = [["", "–"], ...Object.entries(same(...names))];
      const control = select(`type-${index}`, label, options, name, set);
      const input = el("input", {
        id: `type-scale-${index}`,
        value: scale,
        inputmode: "decimal",
        placeholder: "× 1",
        "aria-label": t("Scale of type {name}", { name: label }),
        onchange: () => control.value && set(),
      });
      const unknown = meaning === null && [" ", mark("unknown", t("unknown"))];
      const title = el("label", { for: control.id }, label, unknown);
      const pair = el("div", { class: "import-type" }, control, input);
      return el("div", { class: "field" }, title, pair);
    };
    const unknown = types.filter(([, meaning]) => meaning === null).length;
    const title = unknown
      ? tn("Types: {n} is unknown", "Types: {n} are unknown", unknown)
      : t("Types");
    const sorted = [...spellings].sort(([one], [other]) => one.localeCompare(other));
    return this.#fold("types", title, sorted.map(type), unknown > 0);
  }

  #fold(key, title, fields, needsLook) {
    if (!fields.length) return null;
    this.#open[key] ||= needsLook;
    const ontoggle = ({ target }) => {
      this.#open[key] = target.open;
    };
    return el(
      "details",
      { class: "folded", open: this.#open[key], ontoggle },
      el("summary", {}, title),
      el("div", { class: "fields" }, fields),
    );
  }
}
