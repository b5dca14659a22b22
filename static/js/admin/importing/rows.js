// One page of the preview's table, and which rows are ticked.

import { el } from "../../dom.js";
import { t } from "../../i18n.js";
import { resultCell } from "../forms/test-read.js";

const STATES = { new: t("new"), changed: t("changed"), unchanged: t("unchanged") };

export const mark = (kind, text) => el("span", { class: `import-mark ${kind}` }, text);
const hint = (text) => (text ? el("div", { class: "hint" }, text) : null);

/** All rows or none, but for the excepted lines, so that a long list needs no long request. */
export class RowSelection {
  ticked = true;
  excepted = new Set();

  has(line) {
    return this.excepted.has(line) !== this.ticked;
  }

  set(line, isTicked) {
    if (isTicked === this.ticked) this.excepted.delete(line);
    else this.excepted.add(line);
  }

  setAll(isTicked) {
    this.ticked = isTicked;
    this.excepted.clear();
  }

  /** Another reading of the list may turn rows into problems. */
  keepOnly(lines) {
    this.excepted = new Set(lines.filter((line) => this.excepted.has(line)));
  }

  countOf(total) {
    return this.ticked ? total - this.excepted.size : this.excepted.size;
  }
}

function spell(value) {
  if (value === null || value === "") return "–";
  if (typeof value === "string") return value;
  return Object.entries(value)
    .map(([key, item]) => (Array.isArray(value) ? item : `${key}: ${spell(item)}`))
    .join(", ");
}

function nameCell({ name, state, keys, notes, differences, writable }, showsState) {
  const changes = differences.map(({ key, before, after }) =>
    el("div", { class: "small" }, `${key}: ${spell(before)} → ${spell(after)}`),
  );
  return el(
    "th",
    { scope: "row", class: "name" },
    name,
    showsState && [" ", mark(state, STATES[state])],
    writable && [" ", mark(state === "changed" ? "changed" : "", t("writable"))],
    hint(keys.description),
    changes,
    notes.map((note) => el("div", { class: "hint" }, mark("guess", t("guess")), " ", note)),
  );
}

function typeCell({ keys: { type, order, byte, registers, scale, offset, unit, states, bits } }) {
  const shape = [type, registers && `[${registers}]`, byte, order];
  const scaling = [scale && `× ${scale}`, offset && `+ ${offset}`.replace("+ -", "− "), unit];
  const joined = (parts) => parts.filter(Boolean).join(" ");
  const names = states ?? bits;
  return el("td", {}, joined(shape), hint(joined(scaling)), hint(names && spell(names)));
}

const headings = (...cells) => el("thead", {}, el("tr", {}, cells));
const heading = (text, name) => el("th", { scope: "col", class: name }, text);

/** Gives the table's parts, and the cells for live values by tag name. */
export function tagTable(rows, { ticks, showsState, onTick, onTickAll }) {
  const cells = new Map(rows.map(({ name }) => [name, resultCell()]));
  const box = (label, attributes) =>
    el("input", { type: "checkbox", "aria-label": label, ...attributes });
  const all = box(t("Tick all rows that match"), {
    onchange: ({ target }) => onTickAll(target.checked),
  });
  const boxes = rows.map(({ name, line }) =>
    box(name, { onchange: ({ target }) => onTick(line, target.checked) }),
  );
  const showTicks = () => {
    for (const [index, each] of boxes.entries()) each.checked = ticks.has(rows[index].line);
    all.checked = boxes.every((each) => each.checked);
    all.indeterminate = !all.checked && boxes.some((each) => each.checked);
  };
  const row = (tag, index) =>
    el(
      "tr",
      { "data-name": tag.name },
      el("td", { class: "tick" }, boxes[index]),
      el("td", { class: "line" }, `${tag.line}`),
      nameCell(tag, showsState),
      el("td", {}, tag.location, hint(tag.written && t("listed as {written}", tag))),
      typeCell(tag),
      el("td", { class: "value" }, cells.get(tag.name)),
    );
  const parts = [
    headings(
      heading(all, "tick"),
      heading(t("File line"), "line"),
      heading(t("Tag"), "name"),
      heading(t("Wire address")),
      heading(t("Type")),
      heading(t("Live value")),
    ),
    el("tbody", {}, rows.map(row)),
  ];
  return { parts, cells, showTicks };
}

export function remarkTable(rows) {
  const row = ({ line, cause, text }) =>
    el("tr", {}, el("td", { class: "line" }, `${line}`), el("td", {}, cause, hint(text)));
  const head = headings(heading(t("File line"), "line"), heading(t("Why it gives no tag")));
  return { parts: [head, el("tbody", {}, rows.map(row))] };
}
