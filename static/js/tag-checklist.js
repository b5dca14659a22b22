// A searchable list of tags to tick.

import { el, setText } from "./dom.js";
import { t } from "./i18n.js";
import { tagLabel, tagMatcher } from "./labels.js";

const MAX_ROWS = 200;

/**
 * Fill `card` with a picker that edits the Set `chosen` and then calls `onChange`.
 * Returns show(tags), to be called whenever the tags or the Set change from outside.
 */
export function tagChecklist(card, { chosen, limit = Infinity, onChange }) {
  let tags = [];
  const matching = () => tags.filter(tagMatcher(search.value));
  const search = el("input", {
    type: "search",
    class: "grow",
    placeholder: t("Search tags"),
    "aria-label": t("Search tags"),
    oninput: () => show(tags),
  });
  const list = el("div", { class: "picker-list" });
  const note = el("span", { class: "hint grow" });
  const button = (text, onclick) => el("button", { class: "button small", onclick }, text);

  function choose(ids, wanted) {
    for (const id of ids) {
      if (wanted) chosen.add(id);
      else chosen.delete(id);
    }
    showTicks();
    onChange();
  }

  function showTicks() {
    for (const box of list.querySelectorAll("input")) {
      box.checked = chosen.has(box.value);
      box.disabled = !box.checked && chosen.size >= limit;
    }
    setText(
      note,
      t("{count} of {total} chosen", { count: chosen.size, total: Math.min(limit, tags.length) }),
    );
  }

  function row(tag) {
    const onchange = (event) => choose([tag.id], event.target.checked);
    return el(
      "label",
      { class: "check" },
      el("input", { type: "checkbox", value: tag.id, onchange }),
      el("span", { class: "grow" }, tagLabel(tag)),
      el("span", { class: "hint" }, tag.unit),
    );
  }

  function show(newTags) {
    tags = newTags;
    const found = matching();
    const remark = (text) => el("p", { class: "card-body hint" }, text);
    list.replaceChildren(...found.slice(0, MAX_ROWS).map(row));
    if (found.length === 0) list.append(remark(t("No tag matches.")));
    if (found.length > MAX_ROWS)
      list.append(remark(t("Search for {count} more.", { count: found.length - MAX_ROWS })));
    showTicks();
  }

  const chooseFound = () =>
    choose(
      matching().map((tag) => tag.id),
      true,
    );
  card.append(
    el("div", { class: "card-header" }, el("h2", {}, t("Tags")), search),
    list,
    el(
      "div",
      { class: "card-footer" },
      note,
      limit === Infinity && button(t("Select all"), chooseFound),
      button(t("Clear"), () => choose([...chosen], false)),
    ),
  );
  return show;
}
