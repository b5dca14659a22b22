import { el, formField, icon, showDialog, whenClosed } from "../dom.js";
import { t } from "../i18n.js";

/** A modal dialog, which is removed when it closes. */
export function openDialog(title, body, buttons = []) {
  const close = { type: "button", class: "button quiet icon-only push", "aria-label": t("Close") };
  const heading = el("button", { ...close, onclick: () => dialog.close() }, icon("close"));
  const dialog = showDialog(
    { title, heading, className: "editor-dialog" },
    el("div", { class: "card-body stack" }, body),
    buttons.length > 0 && el("div", { class: "card-footer" }, buttons),
  );
  return dialog;
}

/** `choices` is {value: label}; the last is the main one. Resolves to a value, or "" if closed. */
export function choose(title, body, choices) {
  const buttons = Object.entries(choices).map(([value, label]) =>
    el("button", { class: "button", onclick: () => dialog.close(value) }, label),
  );
  buttons.at(-1).classList.add("primary");
  const dialog = openDialog(title, body, buttons);
  return whenClosed(dialog);
}

/** Ask for a screen's name, until `use(name)` does not throw. */
export function askName(title, suggestion, use) {
  const input = el("input", { value: suggestion, required: true, maxlength: 64, autofocus: true });
  const error = el("small", { class: "field-error", role: "alert" });
  const hint = el(
    "small",
    { class: "hint" },
    t("Letters, digits, _ and -. It names the file and the page."),
  );
  const onsubmit = async (event) => {
    event.preventDefault();
    try {
      await use(input.value.trim());
    } catch (refusal) {
      error.textContent = refusal.message;
    }
  };
  const field = formField(t("Name"), input, hint, error);
  const submit = el("button", { class: "button primary", form: "screen-name" }, t("Save"));
  openDialog(title, el("form", { id: "screen-name", onsubmit }, field), [submit]);
  input.select();
}
