// Building pages from data. Strings always become text, never markup.
import { t } from "./i18n.js";

const SVG = "http://www.w3.org/2000/svg";
const TOAST_MS = 6000;
const TONE_ICONS = { info: "info", warning: "warning", danger: "error" };

/**
 * el("a", {href, class: "button", onclick}, "text", child, [more]).
 * Attributes and children that are null, undefined or false are left out.
 */
export function el(name, attributes = {}, ...children) {
  const element = document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(key.slice("on".length), value);
    else if (isGiven(value)) element.setAttribute(key, value === true ? "" : value);
  }
  element.append(...children.flat(Infinity).filter(isGiven));
  return element;
}

function isGiven(value) {
  return value !== null && value !== undefined && value !== false;
}

export const byId = (id) => document.getElementById(id);

/** The content of a <script type="application/json">. */
export const pageData = (id) => JSON.parse(byId(id).textContent);

/** The value of a design token, such as "--accent", for drawing on a canvas. */
export function token(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(name).trim();
}

/** Unchanged text is left alone, which spares the layout and the user's selection. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** The names are the symbols in icons.svg. */
export function icon(name) {
  const svg = document.createElementNS(SVG, "svg");
  svg.setAttribute("class", "icon");
  svg.setAttribute("aria-hidden", "true");
  const use = svg.appendChild(document.createElementNS(SVG, "use"));
  use.setAttribute("href", `${document.documentElement.dataset.icons}#${name}`);
  return svg;
}

/** The tone is "info", "warning" or "danger". */
export function banner(tone, ...content) {
  return el("div", { class: `banner ${tone}` }, icon(TONE_ICONS[tone]), el("div", {}, content));
}

export function toast(message, tone = "info") {
  const element = byId("toasts").appendChild(banner(tone, message));
  setTimeout(() => element.remove(), TOAST_MS);
}

/** An input under its name, followed by any hints. */
export const formField = (name, ...content) =>
  el("label", { class: "field" }, el("span", {}, name), content);

/** A modal dialog, which is removed when it closes. `heading` stands beside the title. */
export function showDialog({ title, heading, className }, ...content) {
  const dialog = el(
    "dialog",
    { class: className, "aria-label": title, onclose: () => dialog.remove() },
    el("div", { class: "card-header" }, el("h2", {}, title), heading),
    content,
  );
  document.body.appendChild(dialog).showModal();
  return dialog;
}

/** A dialog that is one form, with Cancel beside its `submit` button. */
export function showFormDialog(title, fields, submit, onsubmit) {
  const cancel = { class: "button", type: "button", onclick: () => dialog.close() };
  const body = el("div", { class: "card-body stack" }, fields);
  const footer = el("div", { class: "card-footer" }, el("button", cancel, t("Cancel")), submit);
  const dialog = showDialog({ title }, el("form", { onsubmit }, body, footer));
  return dialog;
}

/** Resolves to the dialog's return value. */
export const whenClosed = (dialog) =>
  new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue)));

/** Ask before something that cannot be undone. Resolves to true if the user agrees. */
export async function confirmDialog({ title, message, action }) {
  const form = el(
    "form",
    { method: "dialog", class: "card-footer" },
    el("button", { class: "button", autofocus: true }, t("Cancel")),
    el("button", { class: "button danger", value: "agreed" }, action),
  );
  const dialog = showDialog({ title }, el("p", { class: "card-body" }, message), form);
  return (await whenClosed(dialog)) === "agreed";
}

/** Like replaceChildren, but an unchanged element keeps its focus, selection and clicks. */
export function update(parent, ...children) {
  const wanted = el("div", {}, children).childNodes;
  const same = (node, index) => node.isEqualNode(parent.childNodes[index]);
  if (wanted.length === parent.childNodes.length && [...wanted].every(same)) return;
  parent.replaceChildren(...wanted);
}

/** For a style sheet of static/css/ that only some uses of a page need. Resolves once it applies. */
export async function loadStyle(name) {
  const { href } = new URL(`../css/${name}.css`, import.meta.url);
  if ([...document.styleSheets].some((sheet) => sheet.href === href)) return;
  await new Promise((onload, reject) => {
    const onerror = ({ target }) => {
      target.remove(); // so that the next attempt asks again
      reject(new Error(href));
    };
    document.head.append(el("link", { rel: "stylesheet", href, onload, onerror }));
  });
}
