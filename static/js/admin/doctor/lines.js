// Every line at a glance, those with a diagnosis first.
import { url } from "../../api.js";
import { byId, el, update } from "../../dom.js";
import { t } from "../../i18n.js";
import { stateBadge } from "../../labels.js";
import { diagnosisBanners, poll, statistics } from "./statistics.js";

const list = byId("lines");
let cards = new Map();

/** The link stays in place while the figures change, so that it keeps its focus and clicks. */
function newCard(name) {
  const state = el("span");
  const body = el("div", { class: "card-body checkup" });
  const href = url(`/admin/doctor/lines/${encodeURIComponent(name)}`);
  const header = el(
    "div",
    { class: "card-header" },
    el("div", { class: "row" }, el("h2", {}, name), state),
    el("a", { class: "button small", href }, t("Devices and frames")),
  );
  return { element: el("section", { class: "card" }, header, body), state, body };
}

function show(lines) {
  lines.sort((a, b) => Math.sign(b.diagnoses.length) - Math.sign(a.diagnoses.length));
  cards = new Map(lines.map(({ name }) => [name, cards.get(name) ?? newCard(name)]));
  for (const line of lines) {
    update(cards.get(line.name).state, stateBadge(line.state));
    update(cards.get(line.name).body, diagnosisBanners(line), statistics(line));
  }
  const wanted = [...cards.values()].map(({ element }) => element);
  if (wanted.length === 0) update(list, el("p", { class: "muted" }, t("No line is switched on.")));
  else if (
    wanted.length !== list.children.length ||
    wanted.some((e, at) => e !== list.children[at])
  )
    list.replaceChildren(...wanted);
}

poll("/page/doctor/lines", show, (failure) => update(list, failure));
