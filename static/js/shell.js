// What every page shows about its connection to the server and the project files.
import { withQuery } from "./api.js";
import { serverNow } from "./clock.js";
import { banner, byId, el } from "./dom.js";
import { formatTime, timeZone } from "./format.js";
import { isOutage, onLinkState } from "./live.js";
import { onProjectChange } from "./refresh.js";

const LABELS = {
  connecting: "Connecting",
  socket: "Live",
  polling: "Live (polling)",
  lost: "No connection",
  ended: "Signed out",
};

function outageBanner(state) {
  const signIn = withQuery("/sign-in", { next: location.pathname + location.search });
  const [heading, ...advice] =
    state === "ended"
      ? ["Your session has ended.", el("a", { href: signIn }, "Sign in again")]
      : [`No connection to the server since ${formatTime(serverNow())}.`, "Reconnecting…"];
  const element = banner("danger", el("strong", {}, heading), " Values are not live. ", advice);
  element.classList.add("flush");
  return element;
}

const indicator = byId("link-state"); // absent for a visitor who may not watch
if (indicator) {
  onLinkState((state) => {
    indicator.dataset.link = state;
    indicator.textContent = LABELS[state];
    byId("link-banner").replaceChildren(isOutage(state) ? outageBanner(state) : "");
  });
}

const problemBanner = byId("project-problems"); // for admins only
if (problemBanner) {
  onProjectChange(({ problems }) => {
    const items = problems.map((problem) => el("li", { class: "mono" }, problem));
    problemBanner.querySelector("ul").replaceChildren(...items);
    problemBanner.hidden = items.length === 0;
  });
}

for (const element of document.querySelectorAll("[data-zone-name]")) element.textContent = timeZone;
