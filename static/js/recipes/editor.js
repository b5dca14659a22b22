// The form for a new or an existing recipe.

import { post, put, request } from "../api.js";
import { banner, confirmDialog, el, formField, icon, update } from "../dom.js";
import { formatNumber, formatValue } from "../format.js";
import { t } from "../i18n.js";
import { tagLabel } from "../labels.js";
import { subscribe } from "../live.js";
import { valueView } from "../value.js";

const button = (onclick, ...content) =>
  el("button", { type: "button", class: "button", onclick }, content);

function valueInput(tag) {
  const attributes = { required: true, "aria-label": t("Value of {tag}", { tag: tag.id }) };
  if (tag.kind !== "bool") return el("input", { ...attributes, type: "text" });
  const option = (value) => el("option", { value: `${value}` }, formatValue(tag, value));
  return el("select", attributes, [false, true].map(option));
}

function valueRow(tag, value, onRemove) {
  const input = valueInput(tag);
  const spell = (given) => (typeof given === "number" ? formatNumber(given) : `${given ?? ""}`);
  input.value = spell(value);
  const live = valueView(tag);
  let latest = null;
  let wantsFirst = value === undefined;
  const row = { tag, input, capture };

  /** False if the plant has no good value to take. */
  function capture() {
    if (latest?.quality !== "good") return false;
    input.value = spell(latest.value);
    return true;
  }

  const moveUp = button(() => row.element.previousElementSibling?.before(row.element), "↑");
  const remove = button(onRemove, icon("trash"));
  moveUp.ariaLabel = t("Write {tag} earlier", { tag: tag.id });
  remove.ariaLabel = t("Remove {name}", { name: tag.id });
  row.element = el(
    "tr",
    { "data-id": tag.id },
    el("td", {}, tagLabel(tag)),
    el("td", { class: "numeric", "data-label": t("Recipe") }, input),
    el("td", { class: "numeric", "data-label": t("Plant") }, live.element),
    el("td", {}, el("div", { class: "row" }, moveUp, remove)),
  );
  row.close = subscribe([tag.id], (_id, reading) => {
    latest = reading;
    live.show(reading);
    if (wantsFirst && input.value === "") capture();
    wantsFirst = false;
  });
  return row;
}

/** Gives {element, close}. `onDone` gets the recipe if one was saved. */
export function recipeEditor(recipe, tags, onDone) {
  const url = recipe ? `/api/v1/recipes/${encodeURIComponent(recipe.name)}` : "/api/v1/recipes";
  const rows = new Map();
  const title = el("input", { type: "text", required: true, maxlength: 100, value: recipe?.title });
  const description = el("input", { type: "text", maxlength: 1000, value: recipe?.description });
  const notice = el("div", { role: "alert", hidden: true });
  const body = el("tbody");
  const adder = el("select", {
    "aria-label": t("Add a setpoint"),
    onchange: () => add(adder.value),
  });

  function complain(message) {
    notice.hidden = false;
    update(notice, banner("danger", message));
    notice.scrollIntoView({ block: "center" });
  }

  function offerTags() {
    const free = [...tags.values()].filter(({ id }) => !rows.has(id));
    adder.replaceChildren(
      el("option", { value: "" }, tags.size > 0 ? t("Add a setpoint…") : t("No tag is writable")),
      ...free.map(({ id }) => el("option", { value: id }, id)),
    );
    adder.disabled = free.length === 0;
  }

  function add(id, value) {
    const row = valueRow(tags.get(id), value, () => {
      row.close();
      row.element.remove();
      rows.delete(id);
      offerTags();
    });
    rows.set(id, row);
    body.append(row.element);
    offerTags();
  }

  function captureAll() {
    notice.hidden = true;
    const missed = [...rows.values()].filter((row) => !row.capture()).map((row) => row.tag.id);
    if (missed.length > 0)
      complain(t("Not good, so not captured: {tags}.", { tags: missed.join(", ") }));
  }

  function save(event) {
    event.preventDefault();
    const ids = [...body.children].map((row) => row.dataset.id);
    const values = Object.fromEntries(ids.map((id) => [id, rows.get(id).input.value]));
    const draft = { title: title.value, description: description.value, values };
    const saving = recipe ? put(url, { ...draft, revision: recipe.revision }) : post(url, draft);
    saving.then(onDone, (error) => complain(error.message));
  }

  async function discard() {
    const question = {
      title: t("Delete {name}?", { name: recipe.title }),
      message: t("Its file is removed."),
    };
    if (!(await confirmDialog({ ...question, action: t("Delete") }))) return;
    request("DELETE", url).then(onDone, (error) => complain(error.message));
  }

  const headings = [t("Recipe"), t("Plant"), ""].map((text) =>
    el("th", { class: "numeric" }, text),
  );
  const head = el(
    "thead",
    {},
    el("tr", {}, el("th", {}, t("Setpoint, in writing order")), headings),
  );
  const element = el(
    "form",
    { class: "card", onsubmit: save },
    el("div", { class: "card-header" }, el("h2", {}, recipe ? t("Edit recipe") : t("New recipe"))),
    el(
      "div",
      { class: "card-body stack" },
      notice,
      formField(t("Title"), title),
      formField(t("Description"), description),
    ),
    el("table", { class: "table recipe-values" }, head, body),
    el("div", { class: "card-body row" }, adder, button(captureAll, t("Capture from the plant"))),
    el(
      "div",
      { class: "card-footer" },
      recipe && button(discard, icon("trash"), t("Delete")),
      el("span", { class: "grow" }),
      button(() => onDone(null), t("Cancel")),
      el("button", { class: "button primary" }, t("Save")),
    ),
  );
  for (const { tag, value } of recipe?.values ?? []) if (tags.has(tag)) add(tag, value);
  if (recipe?.problems.length > 0) complain(recipe.problems.map((text) => el("p", {}, text)));
  offerTags();
  function close() {
    for (const row of rows.values()) row.close();
  }
  return { element, close };
}
