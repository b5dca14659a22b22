// Where tags are used, shown before they are renamed or removed.

import { post, url } from "../api.js";
import { confirmDialog, el } from "../dom.js";
import { t } from "../i18n.js";

const MOST_LISTED = 30;
const KINDS = {
  screen: t("Screen"),
  expression: t("Computed tag"),
  alarm: t("Alarm"),
  report: t("Report"),
  recipe: t("Recipe"),
};

function describe({ kind, name, tags, page }) {
  const link = el("a", { href: url(page), target: "_blank" }, name);
  return el("li", {}, `${KINDS[kind]} `, link, el("div", { class: "hint" }, tags.join(", ")));
}

/**
 * What uses these tags, as the message of a dialog, or null if nothing does.
 * `names` are ids of tags, or names of devices, which stand for all their tags.
 */
export async function describeUses(names) {
  if (!names.length) return null;
  const { uses } = await post("/page/admin/uses", { names });
  if (!uses.length) return null;
  const more = uses.length - MOST_LISTED;
  return [
    t("These use it, and do not follow by themselves:"),
    el("ul", {}, uses.slice(0, MOST_LISTED).map(describe)),
    more > 0 && t("and {n} more", { n: more }),
  ];
}

/** Resolves to true if nothing uses them, or if the user agrees to go on. */
export async function confirmUses(names) {
  const message = await describeUses(names);
  const title = t("A tag that is in use is renamed or removed");
  return !message || confirmDialog({ title, message, action: t("Save anyway") });
}
