// The page of one screen, which follows changes to its file and to the project's tags.
// What is needed only after a click is loaded only then.
import { get, withQuery } from "../api.js";
import { banner, byId, el, loadStyle, pageData, toast } from "../dom.js";
import { t } from "../i18n.js";
import { cannotLoad, onClick } from "../operating/buttons.js";
import { startKiosk } from "../operating/kiosk.js";
import { startSidebar } from "../operating/sidebar.js";
import { repeat } from "../refresh.js";
import { mountScreen } from "./screen.js";

const CHECK_MS = 2000;
const REMOVED = { elements: [], tags: [], size: null, problems: [], isRemoved: true };

const first = pageData("drawing");
const device = pageData("generated-for");
const source = device
  ? `/page/devices/${encodeURIComponent(device)}/screen`
  : `/page/screens/${encodeURIComponent(first.name)}`;
const view = mountScreen(byId("screen"), first, {
  qualityHost: byId("screen-flaws"),
  widensTrends: Boolean(device),
  onEquipment(element, tags) {
    const title = element.label || tags[0].description;
    openFaceplate({ title, tags: tags.map(({ id }) => id) }).catch(cannotLoad);
  },
});
let shown = JSON.stringify(first);
let chosen = valuesOf(first);
let replay = null;
let past = null; // what replay shows, while it is open
let hideOverlay = null;

function valuesOf({ parameters = {} }) {
  return Object.fromEntries(Object.entries(parameters).map(([name, { value }]) => [name, value]));
}

function notice({ isRemoved, has_mistakes, problems, size }) {
  if (isRemoved) return t("This screen has been removed.");
  if (!has_mistakes) return problems.length > 0 ? t("Some elements cannot show their tags.") : null;
  return size
    ? t("This screen's file has mistakes, so this is its last good version.")
    : t("This screen's file has mistakes.");
}

function showProblems(drawing) {
  const heading = notice(drawing);
  const lines = drawing.problems.map((problem) => el("li", {}, el("code", {}, problem)));
  const list = lines.length > 0 && el("ul", {}, lines);
  byId("screen-problems").replaceChildren(banner("warning", el("strong", {}, heading), list));
  byId("screen-problems").hidden = !heading;
}

function showChoosers({ parameters = {} }) {
  const host = byId("screen-parameters");
  const focused = host.contains(document.activeElement) && document.activeElement.name;
  const choosers = Object.entries(parameters).map(([name, { value, choices }]) =>
    el(
      "select",
      { name, "aria-label": name, onchange: ({ target }) => choose(name, target.value) },
      choices.map((choice) => el("option", { selected: choice === value }, choice)),
    ),
  );
  host.replaceChildren(...choosers);
  choosers.find(({ name }) => name === focused)?.focus();
}

function showSurroundings(drawing) {
  if (drawing.title) {
    document.title = document.title.replace(byId("screen-title").textContent, () => drawing.title);
    byId("screen-title").textContent = drawing.title;
  }
  showProblems(drawing);
  showChoosers(drawing);
}

async function refresh() {
  const asked = chosen;
  const drawing = await get(withQuery(source, asked)).catch((error) => {
    if (error.status === 404) return REMOVED;
    throw error;
  });
  const version = JSON.stringify(drawing);
  if (asked !== chosen || version === shown) return;
  shown = version;
  view.show(drawing);
  showSurroundings(drawing);
}

async function choose(name, value) {
  chosen = { ...chosen, [name]: value };
  try {
    await refresh();
    const address = new URL(location);
    address.searchParams.set(name, chosen[name]);
    history.replaceState(null, "", address);
  } catch (error) {
    // The chooser must not name one device above the values of another.
    chosen = valuesOf(view.drawing);
    showChoosers(view.drawing);
    toast(error.message, "danger");
  }
}

async function openFaceplate(subject) {
  await (await import("../faceplates/faceplate.js")).openFaceplate(subject, past);
}

async function loadReplay() {
  await loadStyle("screens/replay");
  const { mountReplay } = await import("../replay/index.js");
  const onChange = (shownPast) => {
    past = shownPast;
    byId("replay-switch").setAttribute("aria-pressed", Boolean(past));
  };
  replay ??= mountReplay(byId("replay"), view, { onChange });
  return replay;
}

async function toggleOverlay() {
  const { showTagOverlay } = await import("../operating/tag-overlay.js");
  hideOverlay?.();
  hideOverlay = hideOverlay ? null : await showTagOverlay(view, byId("screen-tags"));
  byId("overlay-switch").setAttribute("aria-pressed", Boolean(hideOverlay));
}

const newScreen = async (from) => (await import("../operating/create.js")).createScreen(from);

showSurroundings(first);
startKiosk(byId("operating"));
startSidebar(byId("screen-tree"), byId("tree-switch"));
onClick("faceplate-open", () => openFaceplate({ device }));
onClick("overlay-switch", toggleOverlay);
onClick("replay-switch", async () => (await loadReplay()).toggle());
onClick("screen-new", newScreen);
onClick("screen-copy", () => newScreen(device));
if (new URLSearchParams(location.search).has("replay")) loadReplay().catch(cannotLoad);
repeat(CHECK_MS, refresh);
