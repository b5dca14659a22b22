// The live state of each link.

import { get } from "../api.js";
import { banner, el, update } from "../dom.js";
import { tp } from "../i18n.js";
import { badge, stateBadge } from "../labels.js";
import { repeat } from "../refresh.js";

const REFRESH_MS = 2000;
const TIMEOUT_MS = 3000;
const BADGES = {
  off: () => badge("", "info", tp("link", "Not in use")),
  starting: () => stateBadge("starting"),
  up: () => badge("", "check", tp("link", "Works")),
  down: () => badge("danger", "error", tp("link", "Does not work")),
};

/** The words of a reason, with each `key` set as code. */
function wording(detail) {
  const parts = detail.split("`");
  return parts.map((part, index) => (index % 2 ? el("code", {}, part) : part));
}

function show(links) {
  for (const card of document.querySelectorAll("[data-link-kind]")) {
    const { state, detail } = links.find((link) => link.kind === card.dataset.linkKind) ?? {};
    const note = detail && banner(state === "down" ? "danger" : "info", wording(detail));
    update(card.querySelector("[data-state]"), (BADGES[state] ?? stateBadge)());
    update(card.querySelector("[data-detail]"), note);
    if (state) card.querySelector(".snippet").hidden = state !== "off";
  }
}

repeat(REFRESH_MS, async () => {
  try {
    show((await get("/api/v1/admin/links", { timeoutMs: TIMEOUT_MS })).links);
  } catch (error) {
    show([]);
    throw error;
  }
});
