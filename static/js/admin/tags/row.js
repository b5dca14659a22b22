// What every register row has: a place for its test result, and more settings on request.

import { el, icon } from "../../dom.js";
import { t } from "../../i18n.js";
import { resultCell, showResult } from "../forms/test-read.js";

export function iconButton(symbol, label, onclick) {
  const attributes = { type: "button", "aria-label": label, title: label, onclick };
  return el("button", { class: "button quiet small icon-only", ...attributes }, icon(symbol));
}

/**
 * `buildMore()` is called when first needed, since a device may have thousands of rows.
 * `notes()` gives a few words about what is in there.
 */
export function registerRow({ name, cells, buildMore, notes, buttons = [] }) {
  const result = resultCell();
  const more = el("div", { class: "register-more", hidden: true });
  const toggle = iconButton("settings", t("More settings"), () => {
    if (!more.firstChild) more.append(buildMore());
    more.hidden = !more.hidden;
    toggle.setAttribute("aria-expanded", !more.hidden);
  });
  toggle.setAttribute("aria-expanded", false);
  const badges = el("div", { class: "row register-notes" });
  const showNotes = () =>
    badges.replaceChildren(...notes().map((note) => el("span", { class: "badge" }, note)));
  const element = el(
    "div",
    { class: "register", "data-key": name, oninput: () => showResult(result) },
    el("div", { class: "register-cells" }, cells),
    result,
    el("div", { class: "register-buttons" }, toggle, buttons),
    badges,
    more,
  );
  more.addEventListener("input", showNotes);
  showNotes();
  return { element, show: (tag) => showResult(result, tag) };
}
