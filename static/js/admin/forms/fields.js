// Form controls for the keys of a project file, made from the server's description of each.
// A control writes to its key only when it is used, so whatever is not touched is saved as it was.

import { el } from "../../dom.js";
import { formatNumber, parseNumber } from "../../format.js";
import { t, tp } from "../../i18n.js";

const PAIR = /^([^:=\t]*)[:=\t]?(.*)$/;
// Choices that are plain words. The rest, such as types, are shown as a project file spells them.
const WORDS = new Map([
  ["critical", tp("choice", "critical")],
  ["high", tp("choice", "high")],
  ["medium", tp("choice", "medium")],
  ["low", tp("choice", "low")],
  ["none", tp("choice", "none")],
  ["detect", tp("choice", "detect")],
  ["on", tp("choice", "on")],
  ["off", tp("choice", "off")],
  ["single", tp("choice", "single")],
  ["multiple", tp("choice", "multiple")],
  ["encrypt", tp("choice", "encrypt")],
  ["sign", tp("choice", "sign")],
]);

// The comma in 1,000 is kept, so that the server can ask what it means.
const BETWEEN_ITEMS = /[\s;]|(?<!\b[1-9]\d{0,2}),|,(?!\d{3}\b)/;

const same = (one, other) => `${one}`.toLowerCase() === `${other}`.toLowerCase();
const isYes = (value) => /^(true|yes|on|1)$/i.test(`${value}`);
export const isNo = (value) => /^(false|no|off)$/i.test(`${value}`);
export const isEmpty = (keys) => Object.keys(keys ?? {}).length === 0;
const isNumber = (value) => !Number.isNaN(parseNumber(`${value}`));
export const withPoint = (value) =>
  typeof value === "string" && isNumber(value) ? value.replace(",", ".") : value;

/** Set a key, or leave it out when there is nothing to say. */
export function assign(target, key, value) {
  const blank = typeof value === "object" ? isEmpty(value) : (value ?? "") === "";
  if (blank) delete target[key];
  else target[key] = value;
}

export function without(keys, unwanted) {
  return Object.fromEntries(Object.entries(keys).filter(([key]) => !unwanted.includes(key)));
}

function textControl({ value, fallback }, write) {
  return el("input", {
    value: `${value ?? ""}`,
    placeholder: `${fallback ?? ""}`,
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
    oninput: ({ target }) => write(target.value.trim()),
  });
}

/** The server never sends a saved secret, and keeps it unless it is given another. */
function secretControl({ value }, write) {
  return el("input", {
    type: "password",
    value: `${value ?? ""}`,
    placeholder: t("Empty keeps the saved one"),
    autocomplete: "new-password",
    oninput: ({ target }) => write(target.value),
  });
}

/** Text, for it may also be an expression; a number in it may have a decimal comma. */
function numberControl({ value, fallback }, write) {
  const local = (given) => (isNumber(given) ? formatNumber(given) : given);
  return textControl({ value: local(value), fallback: local(fallback) }, (text) =>
    write(withPoint(text)),
  );
}

/** Choices are values, or [value, label]. A value that is none of them is offered as well. */
export function choiceControl({ value, fallback, choices }, write) {
  const current = value ?? fallback ?? "";
  const pairs = choices.map((choice) =>
    Array.isArray(choice) ? choice : [choice, WORDS.get(choice) ?? choice],
  );
  if (!pairs.some(([choice]) => same(choice, current))) pairs.unshift([current, current]);
  return el(
    "select",
    { oninput: ({ target }) => write(target.value) },
    pairs.map(([choice, label]) =>
      el("option", { value: `${choice}`, selected: same(choice, current) }, `${label}`),
    ),
  );
}

function flagControl({ value, fallback }, write) {
  const checked = isYes(value ?? fallback);
  return el("input", { type: "checkbox", checked, oninput: ({ target }) => write(target.checked) });
}

function listControl({ value, fallback }, write) {
  const join = (items) => [items ?? []].flat().join(", ");
  return textControl({ value: join(value), fallback: join(fallback) }, (text) =>
    write(text.split(BETWEEN_ITEMS).filter(Boolean)),
  );
}

function namesControl({ value, fallback }, write) {
  const join = (names) => Object.entries(names ?? {}).map((pair) => pair.join(": "));
  const read = ({ target }) => {
    const lines = target.value.split("\n").filter((line) => line.trim());
    const pairs = lines.map((line) => PAIR.exec(line.trim()).slice(1));
    const names = Object.fromEntries(pairs.map((pair) => pair.map((part) => part.trim())));
    const repeats = Object.keys(names).length < pairs.length;
    target.setCustomValidity(repeats ? t("A number is named twice.") : "");
    write(names);
  };
  const attributes = { rows: 4, placeholder: t("number: name"), oninput: read };
  return el("textarea", attributes, join(value ?? fallback).join("\n"));
}

const CONTROLS = {
  text: textControl,
  secret: secretControl,
  number: numberControl,
  choice: choiceControl,
  flag: flagControl,
  list: listControl,
  names: namesControl,
};

/** A control with its label. `key` is how a problem reported by the server finds it. */
export function labelled({ key, label, help }, control) {
  const hint = help ? el("small", { class: "hint" }, help) : null;
  const [kind, ...parts] =
    control.type === "checkbox"
      ? ["check", control, el("span", {}, label, hint)]
      : ["field", el("span", {}, label), control, hint];
  control.setAttribute("aria-label", label);
  if (help) control.setAttribute("aria-description", help);
  return el("label", { class: kind, "data-key": key, title: help }, parts);
}

function group(target, { key, label, help, fields: inner }, inherited) {
  const given = target[key] ?? inherited ?? {};
  const keys = typeof given === "object" ? { ...given } : { enabled: given }; // `archive: false`
  // A group replaces the inherited one whole, so going back to a default has to be written out.
  const explicit = inherited !== undefined;
  return el(
    "fieldset",
    { class: "field-group", "data-key": key, oninput: () => assign(target, key, keys) },
    el("legend", {}, label, " ", el("small", { class: "hint" }, help)),
    fields(
      keys,
      inner.map((item) => ({ ...item, explicit })),
    ),
  );
}

/**
 * The labelled control for `target[description.key]`. A value equal to the one in `inherited`, or
 * else to the default, is not written out, unless the description says `explicit`.
 */
export function field(target, description, inherited = {}) {
  const { key, kind, explicit, required } = description;
  if (kind === "group") return group(target, description, inherited[key]);
  const value = target[key];
  const fallback = inherited[key] ?? description.default;
  const write = (given) => {
    const implied = !explicit && typeof given !== "object" && `${given}` === `${fallback ?? ""}`;
    assign(target, key, implied ? "" : given);
  };
  const fromEnvironment = typeof value === "string" && value.includes("${");
  const control = CONTROLS[fromEnvironment ? "text" : kind](
    { ...description, value, fallback },
    write,
  );
  control.required = Boolean(required) && inherited[key] === undefined;
  return labelled(description, control);
}

export function fields(target, descriptions, inherited) {
  const groupsLast = [...descriptions].sort((one, other) => !!one.fields - !!other.fields);
  const controls = groupsLast.map((description) => field(target, description, inherited));
  return el("div", { class: "fields" }, controls);
}

export const described = (descriptions, key) => descriptions.find((item) => item.key === key);

export const except = (descriptions, keys) => descriptions.filter(({ key }) => !keys.includes(key));

export function nameField(draft, help) {
  return field(draft, { key: "name", label: t("Name"), kind: "text", required: true, help });
}

/** Rarely needed settings. The heading says which of them are set, so that none is overlooked. */
export function folded(title, target, descriptions, inherited) {
  const given = descriptions.filter(({ key }) => key in target).map(({ label }) => label);
  const note =
    given.length > 0 &&
    el("span", { class: "hint" }, t(" Set: {keys}", { keys: given.join(", ") }));
  const summary = el("summary", {}, title, note);
  return el("details", { class: "folded" }, summary, fields(target, descriptions, inherited));
}

export function card(title, ...content) {
  return el(
    "section",
    { class: "card" },
    el("div", { class: "card-header" }, el("h2", {}, title)),
    el("div", { class: "card-body stack" }, content),
  );
}
