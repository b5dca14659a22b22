// Draws a screen and feeds it live readings.
import { el } from "../dom.js";
import { subscribe } from "../live.js";
import { drawElement } from "./element.js";
import { flawList } from "./flaws.js";
import { placeWithin, splitIntoPanels } from "./panels.js";
import { svg } from "./svg.js";
import { symbols } from "./symbols/index.js";

/** Returns a function that stops it. */
export function drawScreen(host, flawsHost, { size, elements, tags }) {
  const stopped = new AbortController();
  const byId = new Map(elements.map((element) => [element.id, element]));
  const scene = {
    tags: new Map(tags.map((tag) => [tag.id, tag])),
    locate: (end) => locate(end, byId),
    stopped: stopped.signal,
  };
  const views = elements.map((element) => drawElement(element, scene));

  const whole = [0, 0, ...size];
  const panels = splitIntoPanels(views, whole).map((panel) => drawPanel(panel, whole));
  const screen = el("div", { class: "screen" }, panels);
  screen.style.setProperty("--screen-width", size[0]);
  screen.style.setProperty("--screen-height", size[1]);
  host.replaceChildren(screen);

  const viewsByTag = new Map(tags.map((tag) => [tag.id, []]));
  for (const view of views) for (const id of view.tagIds) viewsByTag.get(id)?.push(view);
  const flaws = flawList(flawsHost, scene);
  const unsubscribe = subscribe(viewsByTag.keys(), (id, reading) => {
    for (const view of viewsByTag.get(id)) view.receive(id, reading);
    flaws.receive(id, reading);
  });
  return () => {
    unsubscribe();
    stopped.abort();
  };
}

/** The point of a line's end, which is [x, y] or [element id, side]. */
function locate([first, second], byId) {
  if (typeof first === "number") return { x: first, y: second, side: null };
  const { symbol, at, size } = byId.get(first);
  const [x, y] = symbols[symbol].ports(...size)[second];
  return { x: at[0] + x, y: at[1] + y, side: second };
}

function drawPanel({ box, views }, whole) {
  const nodes = views.map((view) => view.node);
  const overlays = views.flatMap((view) => view.overlay ?? []);
  const sheet = el(
    "div",
    { class: "screen-sheet" },
    svg("svg", { viewBox: box.join(" ") }, nodes),
    overlays.map((overlay) => placeWithin(overlay.node, overlay.box, box)),
  );
  const panel = el("div", { class: "screen-panel" }, sheet);
  panel.style.setProperty("--sheet-width", box[2]);
  return placeWithin(panel, box, whole);
}
