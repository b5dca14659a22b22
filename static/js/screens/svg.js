// Building SVG from data. Strings always become text, never markup.
import { token } from "../dom.js";

const NAMESPACE = "http://www.w3.org/2000/svg";
const LABEL_PX = 12;
const BADGE_PX = 16;
const MEASURED_PX = 100;

// Whatever draws imports this module, so no text is measured before the font has come.
// If it cannot be fetched, a screen in the browser's own font is better than none.
await document.fonts.load(`1em ${token("--font")}`).catch(() => {});

// A canvas measures text without making the page lay itself out.
function ruler(weight) {
  const canvas = document.createElement("canvas").getContext("2d");
  canvas.font = `${weight} ${MEASURED_PX}px ${token("--font")}`;
  canvas.textRendering = "geometricPrecision"; // or the machine's hinting would round the widths
  return (text, sizePx) => (canvas.measureText(text).width * sizePx) / MEASURED_PX;
}

export const textWidth = ruler(500);
export const boldWidth = ruler(600);

/** svg("rect", {x, y}, child, [more]). What is null, undefined or false is left out. */
export function svg(name, attributes = {}, ...children) {
  const node = document.createElementNS(NAMESPACE, name);
  setAttributes(node, attributes);
  node.append(...children.flat(Infinity).filter(Boolean));
  return node;
}

export function setAttributes(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if ((value ?? false) !== false) node.setAttribute(name, value);
  }
}

/** An unchanged attribute is left alone, which spares the layout. Null removes it. */
export function setAttribute(node, name, value) {
  if (value === null) node.removeAttribute(name);
  else if (node.getAttribute(name) !== `${value}`) node.setAttribute(name, value);
}

export function setData(node, key, value) {
  if (node.dataset[key] !== `${value}`) node.dataset[key] = value;
}

/** Calls `show` only with a value other than the last: even reading the page back is slow. */
export function onChange(show) {
  let last;
  return (value) => {
    if (value !== last) show(value);
    last = value;
  };
}

export const path = (className, d) => svg("path", { class: className, d });

export function rect(className, x, y, width, height, rx = 0) {
  const size = { width: Math.max(0, width), height: Math.max(0, height) };
  return svg("rect", { class: className, x, y, ...size, rx });
}

/** Where a quality badge stands after a label that starts at `x`, within `width`. */
export function after(text, { x = 0, y, width }) {
  return [Math.min(width - BADGE_PX / 2, x + textWidth(text, LABEL_PX) + BADGE_PX), y];
}

const layouts = new WeakMap();

function writeLabel(node, text) {
  const { width, sizePx } = layouts.get(node);
  const letters = [...text];
  let shown = text;
  while (letters.length > 1 && textWidth(shown, sizePx) > width) {
    letters.pop();
    shown = `${letters.join("").trimEnd()}…`;
  }
  node.replaceChildren(shown, ...(shown === text ? [] : [svg("title", {}, text)]));
}

/** Fixed text, cut short with an ellipsis if it is wider than `width`. */
export function label(text, { x = 0, y, width, anchor, sizePx = LABEL_PX, className = "label" }) {
  const node = svg("text", { class: className, x, y, "text-anchor": anchor, "font-size": sizePx });
  layouts.set(node, { text, width, sizePx });
  writeLabel(node, text);
  return node;
}

/** Gives a function that rewrites the label within `parent` that says `text`; null restores it. */
export function relabel(parent, text) {
  const node = [...parent.querySelectorAll("text")].find(
    (each) => layouts.get(each)?.text === text,
  );
  let shown = null;
  return (words) => {
    if (node && words !== shown) writeLabel(node, words ?? text);
    shown = words;
  };
}
