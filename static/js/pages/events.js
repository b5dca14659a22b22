import { get, withQuery } from "../api.js";
import { banner, byId, el, setText, update } from "../dom.js";
import { download } from "../download.js";
import { formatDateTime } from "../format.js";
import { language, t } from "../i18n.js";
import { eventBadge } from "../labels.js";
import { repeat } from "../refresh.js";

const PAGE_SIZE = 50;
const REFRESH_MS = 2000;
const TYPING_MS = 250;

const form = byId("filters");
const filters = () => Object.fromEntries(new FormData(form));
let cursors = []; // one for each step back from the newest page
let nextCursor = null;
let typingTimer = null;
let loads = 0;
let failed = false;

function eventRow({ time, kind, source, message, user }) {
  return el(
    "tr",
    {},
    el("td", { class: "nowrap muted" }, el("time", { datetime: time }, formatDateTime(time))),
    el("td", {}, eventBadge(kind)),
    el("td", { class: "event-name" }, source),
    el("td", { class: "event-message" }, message),
    el("td", { class: "event-name muted" }, user),
  );
}

function show({ events, next, error }) {
  nextCursor = next;
  // Otherwise the refresh would wipe out why a download was refused.
  if (error || failed) update(byId("trouble"), error && banner("danger", error.message));
  failed = Boolean(error);
  update(byId("events"), events.map(eventRow));
  byId("no-events").hidden = events.length > 0 || failed;
  byId("older").disabled = !next;
  byId("newer").disabled = cursors.length === 0;
  const position =
    cursors.length > 0
      ? t("Page {number}", { number: cursors.length + 1 })
      : t("New events appear here.");
  setText(byId("position"), position);
}

async function load() {
  const thisLoad = ++loads;
  const query = { ...filters(), limit: PAGE_SIZE, cursor: cursors.at(-1) };
  const page = await get(withQuery("/api/v1/events", query)).catch((error) => ({
    events: [],
    error,
  }));
  // While the server is away, the connection banner says so and the last events stay readable.
  if (thisLoad === loads && page.error?.status !== 0) show(page);
}

function applyFilters() {
  cursors = [];
  history.replaceState(null, "", withQuery(location.pathname, filters()));
  load();
}

function turnPage(newCursors) {
  cursors = newCursors;
  scrollTo(0, 0);
  load();
}

const address = new URLSearchParams(location.search);
for (const field of form.elements) field.value = address.get(field.name) ?? field.value;
form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("input", () => {
  clearTimeout(typingTimer);
  typingTimer = setTimeout(applyFilters, TYPING_MS);
});
byId("older").addEventListener("click", () => turnPage([...new Set([...cursors, nextCursor])]));
byId("newer").addEventListener("click", () => turnPage(cursors.slice(0, -1)));
byId("download")?.addEventListener("click", ({ currentTarget: button }) => {
  const path = withQuery("/api/v1/events.csv", { ...filters(), language });
  download(path, { button, trouble: byId("trouble") });
});
repeat(REFRESH_MS, () => cursors.length === 0 && load());
