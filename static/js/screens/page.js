// The page of one screen, which follows changes to its file and to the project's tags.
import { get } from "../api.js";
import { banner, byId, el, pageData } from "../dom.js";
import { repeat } from "../refresh.js";
import { drawScreen } from "./screen.js";

const CHECK_MS = 2000;
const REMOVED = { elements: [], size: null, problems: [], notice: "This screen has been removed." };

const first = pageData("drawing");
let shown = null;
let stop = () => {};

function notice({ has_mistakes, problems, size }) {
  if (!has_mistakes) return problems.length > 0 ? "Some elements cannot show their tags." : null;
  return `This screen's file has mistakes${size ? ", so this is its last good version" : ""}.`;
}

function showProblems(drawing) {
  const heading = drawing.notice ?? notice(drawing);
  const lines = drawing.problems.map((problem) => el("li", {}, el("code", {}, problem)));
  const list = lines.length > 0 && el("ul", {}, lines);
  byId("screen-problems").replaceChildren(banner("warning", el("strong", {}, heading), list));
  byId("screen-problems").hidden = !heading;
}

function show(drawing) {
  const version = JSON.stringify(drawing);
  if (version === shown) return;
  shown = version;
  stop();
  if (drawing.title) byId("screen-title").textContent = drawing.title;
  showProblems(drawing);
  byId("screen").replaceChildren();
  if (drawing.size) stop = drawScreen(byId("screen"), byId("screen-flaws"), drawing);
}

function removedIfMissing(error) {
  if (error.status === 404) return REMOVED;
  throw error;
}

show(first);
repeat(CHECK_MS, async () => {
  show(await get(`/page/screens/${encodeURIComponent(first.name)}`).catch(removedIfMissing));
});
