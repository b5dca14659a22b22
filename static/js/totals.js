// Resetting or presetting a totaliser, a count or run hours.
import { get, post } from "./api.js";
import { banner, el, toast, update } from "./dom.js";

async function openDialog() {
  const { totals } = await get("/api/v1/totals");
  if (totals.length === 0) return toast("No computed tag has a total, a count or run hours.");
  const option = ({ tag, values }) =>
    el("option", { value: tag }, `${tag} (${values.map((n) => +n.toFixed(3)).join(", ")})`);
  const tag = el("select", {}, totals.map(option));
  const value = el("input", { type: "number", step: "any", value: 0, required: true });
  const notice = el("div", { role: "alert" });
  const field = (text, input) => el("label", { class: "field" }, el("span", {}, text), input);

  async function onsubmit(event) {
    event.preventDefault();
    const url = `/api/v1/tags/${encodeURIComponent(tag.value)}/preset`;
    try {
      toast((await post(url, { value: value.valueAsNumber })).message);
      dialog.close();
    } catch (error) {
      update(notice, banner("danger", error.message));
    }
  }

  const fields = [field("Total", tag), field("Count on from", value), notice];
  const form = el(
    "form",
    { onsubmit },
    el("div", { class: "card-header" }, el("h2", {}, "Reset a total")),
    el("div", { class: "card-body stack" }, fields),
    el(
      "div",
      { class: "card-footer" },
      el("button", { type: "button", class: "button", onclick: () => dialog.close() }, "Cancel"),
      el("button", { class: "button danger" }, "Set"),
    ),
  );
  const dialog = el(
    "dialog",
    { "aria-label": "Reset a total", onclose: () => dialog.remove() },
    form,
  );
  document.body.appendChild(dialog).showModal();
}

/** Null unless the page says that the user may. */
export function totalsButton() {
  if (!document.querySelector("[data-may-preset]")) return null;
  const onclick = () => openDialog().catch((error) => toast(error.message, "danger"));
  return el("button", { class: "button small", onclick }, "Reset a total");
}
