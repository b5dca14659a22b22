// Live health in every element with data-health="lines/NAME" or "devices/NAME".

import { el, update } from "../dom.js";
import { t, tn } from "../i18n.js";
import { stateBadge } from "../labels.js";
import { onStatus } from "../refresh.js";

function note({ state, reason, overloaded, warnings = [], bad }) {
  const doubts = [overloaded && t("overloaded: polls are being skipped"), ...warnings];
  if (state === "online" && bad > 0) doubts.push(tn("{n} bad value", "{n} bad values", bad));
  return [reason, ...doubts].filter(Boolean).join("; ");
}

const watched = document.querySelectorAll("[data-health]");
if (watched.length > 0) {
  onStatus((status, current) => {
    for (const element of watched) {
      const [section, name] = element.dataset.health.split("/");
      const health = (current && status[section].find((item) => item.name === name)) || {};
      update(element, stateBadge(health.state), el("span", { class: "hint" }, note(health)));
    }
  });
}
