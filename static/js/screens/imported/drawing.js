// An imported drawing, whose parts follow tags as any element does.
import { setText } from "../../dom.js";
import { describeQuality } from "../../format.js";
import { t } from "../../i18n.js";
import { follower } from "../follow.js";
import { middleOf } from "../geometry.js";
import { missingMark, qualityBadge, qualityOutline } from "../marks.js";
import { label, setData, svg } from "../svg.js";
import { boxOf, copyOf, matrixOf, partsOf } from "./file.js";

const SHAPES = "path, rect, circle, ellipse, line, polyline, polygon";
const UNREAD = { value: null, quality: "stale", time: null, reason: t("not read yet") };
const MISSING = { value: null, quality: "bad", time: null, reason: t("no such tag") };

/** It and all within it, with what its clones copy. */
function within(node) {
  return [node, ...node.querySelectorAll("*")].flatMap((each) => {
    const original = each.matches("use") && document.getElementById(each.href.baseVal.slice(1));
    return original ? within(original) : each;
  });
}

/** Lets a colour take the place of its fills; if it has none, of its lines, or else of its text. */
function letPaint(node) {
  const nodes = [...new Set(within(node))];
  const drawnWith = (selector, key) =>
    nodes
      .filter((each) => each.matches(selector))
      .map((each) => ({ each, key, own: getComputedStyle(each)[key] }))
      .filter(({ each, own }) => own !== "none" && !(key === "fill" && each.matches("line")));
  const choices = [
    drawnWith(SHAPES, "fill"),
    drawnWith(SHAPES, "stroke"),
    drawnWith("text, tspan", "fill"),
  ];
  const chosen = choices.find((found) => found.length > 0) ?? [];
  for (const { each, key, own } of chosen) each.style[key] = `var(--coat, ${own})`;
  return chosen[0]?.own;
}

function hexOf(color = "") {
  const channels = color.match(/^rgba?\((\d+), (\d+), (\d+)/)?.slice(1);
  return channels && `#${channels.map((n) => Number(n).toString(16).padStart(2, "0")).join("")}`;
}

/** The words in the file would pass for a value, so a dash stands for one that is not good. */
function textSetter(node) {
  const lines = [node, ...node.querySelectorAll("*")].filter((each) =>
    each.matches("text, tspan, textPath"),
  );
  const runs = lines.flatMap((line) => [...line.childNodes]);
  const [first, ...rest] = runs.filter((run) => run instanceof Text && run.data.trim());
  for (const run of rest) run.remove();
  return (text) => first && setText(first, text ?? "—");
}

function measure({ follow }, piece, copy) {
  if (follow.visible) {
    for (const name of ["display", "visibility"]) piece.removeAttribute(name);
  }
  const ownColor = (follow.color || follow.fill) && letPaint(piece);
  const color = follow.fill ? (hexOf(ownColor) ?? "blue") : null;
  return { piece, color, box: boxOf(piece, copy), matrix: matrixOf(piece.parentNode, copy) };
}

/** Gives the part's marks, which lie above the whole drawing so that nothing can cover them. */
function bind({ id, follow }, { piece, color, box, matrix }, scene) {
  // Between the two matrices the units are the screen's, whatever the file's own are.
  const inner = svg("g", { transform: `${matrix}` });
  const figure = svg("g", {}, inner);
  const node = svg("g", {}, figure);
  piece.replaceWith(svg("g", { transform: matrix.inverse().is2D && `${matrix.inverse()}` }, node));
  inner.append(piece);
  const setLabel = follow.text && textSetter(piece);
  const show = follower({ follow, color }, { node, figure, box, tags: scene.tags, setLabel });
  const ids = [...new Set(Object.values(follow).flatMap(({ tags }) => tags))];
  const missing = ids.find((tag) => !scene.tags.has(tag));
  const readings = new Map(ids.map((tag) => [tag, scene.tags.has(tag) ? UNREAD : MISSING]));
  const marks = svg("g", { class: "marks", "data-marks": id });

  function update() {
    const flaws = show(readings);
    const quality = (flaws.find((flaw) => flaw.quality === "bad") ?? flaws[0])?.quality ?? "good";
    for (const each of [node, marks]) setData(each, "quality", quality);
    if (quality === "good") return marks.replaceChildren();
    marks.setAttribute("transform", node.getAttribute("transform"));
    marks.replaceChildren(
      svg("title", {}, flaws.map((flaw) => `${flaw.name} ${describeQuality(flaw)}`).join("\n")),
      qualityOutline(box),
      missing
        ? missingMark(missing, middleOf(box))
        : qualityBadge(quality, [box[0] + box[2], box[1]]),
    );
  }

  update();
  const known = ids.filter((tag) => scene.tags.has(tag));
  const stop = scene.source.subscribe(known, (tag, reading) => {
    readings.set(tag, reading);
    scene.flaws?.receive(tag, reading);
    update();
  });
  scene.stopped.addEventListener("abort", stop);
  return marks;
}

function noSuchPart(names, [width]) {
  const text = t("No such part: {names}", { names: names.join(", ") });
  const plate = svg("rect", { width, height: 22, rx: 4 });
  return svg("g", { class: "missing-tag" }, plate, label(text, { x: 6, y: 15, width: width - 12 }));
}

export async function drawImported(path, element, scene) {
  const copy = await copyOf(path, element.size);
  if (scene.stopped.aborted) return [];
  const pieces = partsOf(copy);
  const found = element.parts.filter(({ id, follow }) => pieces.has(id) && follow);
  const lost = element.parts.map(({ id }) => id).filter((id) => !pieces.has(id));

  // Only what is laid out can be measured, and the screen may be hidden.
  const bench = document.body.appendChild(svg("svg", { class: "imported-bench" }, copy));
  if (element.color || element.follow?.color || element.follow?.fill) letPaint(copy.lastChild);
  const measured = found.map((part) => measure(part, pieces.get(part.id), copy));
  bench.remove();
  const marks = found.map((part, n) => bind(part, measured[n], scene));
  return [copy, ...marks, ...(lost.length > 0 ? [noSuchPart(lost, element.size)] : [])];
}
