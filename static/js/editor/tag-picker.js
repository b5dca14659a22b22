// Choosing one tag, from a searchable list with live values.
import { get } from "../api.js";
import { el, setText } from "../dom.js";
import { t, tn } from "../i18n.js";
import { tagLabel, tagMatcher } from "../labels.js";
import { subscribe } from "../live.js";
import { valueView } from "../value.js";
import { openDialog } from "./dialogs.js";

const MAX_ROWS = 60;

/** Resolves to the id of a tag that suits the field, or to "" if none was chosen. */
export function pickTag({ writes = false, needs_number = false }) {
  let [tags, found, active, unsubscribe] = [[], [], 0, () => {}];
  const list = el("ul", {
    class: "editor-tags",
    id: "tag-list",
    role: "listbox",
    "aria-label": t("Tags"),
  });
  const note = el("p", { class: "hint", role: "status" });
  const search = el("input", {
    type: "search",
    role: "combobox",
    placeholder: t("Search tags"),
    autofocus: true,
    "aria-label": t("Search tags"),
    "aria-controls": "tag-list",
    "aria-expanded": "true",
    oninput: show,
    onkeydown(event) {
      if (event.key === "Enter" && found[active]) dialog.close(found[active].id);
      else if (event.key === "ArrowDown") highlight(Math.min(active + 1, found.length - 1));
      else if (event.key === "ArrowUp") highlight(Math.max(active - 1, 0));
      else return;
      event.preventDefault();
    },
  });
  const dialog = openDialog(t("Choose a tag"), [search, list, note]);

  function highlight(index) {
    active = index;
    for (const [n, row] of [...list.children].entries()) row.ariaSelected = `${n === index}`;
    list.children[index]?.scrollIntoView({ block: "nearest" });
    search.setAttribute("aria-activedescendant", list.children[index]?.id ?? "");
  }

  function show() {
    const isExact = (tag) => tag.id === search.value.trim();
    const matching = tags.filter(tagMatcher(search.value)).sort((a, b) => isExact(b) - isExact(a));
    found = matching.slice(0, MAX_ROWS);
    const views = new Map(found.map((tag) => [tag.id, valueView(tag)]));
    const row = (tag, n) =>
      el(
        "li",
        { id: `tag-option-${n}`, role: "option", onclick: () => dialog.close(tag.id) },
        el("span", { class: "grow" }, tagLabel(tag)),
        views.get(tag.id).element,
      );
    list.replaceChildren(...found.map(row));
    unsubscribe();
    unsubscribe = subscribe(views.keys(), (id, reading) => views.get(id).show(reading));
    highlight(0);
    const hidden = matching.length - found.length;
    if (hidden > 0)
      setText(note, tn("Search to find {n} more tag.", "Search to find {n} more tags.", hidden));
    else if (writes) setText(note, t("Only writable tags are listed."));
    else setText(note, found.length > 0 ? "" : t("No tag matches."));
  }

  get("/api/v1/tags").then(
    (reply) => {
      tags = reply.tags.filter(
        (tag) => (!writes || tag.writable) && !(needs_number && tag.kind === "text"),
      );
      if (dialog.open) show();
    },
    (error) => setText(note, error.message),
  );
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      unsubscribe();
      resolve(dialog.returnValue);
    });
  });
}
