// An SVG file of the project, as the server has filtered it, made fit to be part of this page.
import { send } from "../../api.js";
import { loadStyle } from "../../dom.js";
import { t } from "../../i18n.js";
import { setAttributes, svg } from "../svg.js";

const KEPT_MS = 10_000; // spares a fetch at each redraw, as while it is dragged
const OWN_ID = /^(#|url\(#|)drawing-(\d+\)?)$/;

const files = new Map();
let copiesMade = 0;

const styled = loadStyle("screens/imported").catch(() => {}); // unstyled is better than missing

async function fetchFile(path) {
  const response = await send("GET", path);
  // Only what is served as SVG has been through the filter.
  if (!response.headers.get("Content-Type").startsWith("image/svg+xml")) {
    throw new Error(t("This is not an SVG file."));
  }
  return new DOMParser().parseFromString(await response.text(), "image/svg+xml").documentElement;
}

/** A copy with ids of its own, in a <g> that shields it from the page's styles. */
export async function copyOf(path, size) {
  if (!files.has(path)) {
    const forget = () => files.delete(path);
    files.set(path, fetchFile(path));
    files.get(path).then(() => setTimeout(forget, KEPT_MS), forget);
  }
  const root = document.importNode(await files.get(path), true);
  await styled;
  const prefix = `$1drawing${++copiesMade}-$2`;
  for (const node of [root, ...root.querySelectorAll("*")]) {
    for (const attribute of node.attributes) {
      const isOwnId = attribute.name !== "data-part" && OWN_ID.test(attribute.value);
      if (isOwnId) attribute.value = attribute.value.replace(OWN_ID, prefix);
    }
  }
  setAttributes(root, { x: 0, y: 0, overflow: "hidden" });
  if (size) setAttributes(root, { width: size[0], height: size[1] });
  const [width, height] = ["width", "height"].map((side) => root.getAttribute(side));
  return svg(
    "g",
    { class: "imported" },
    svg("rect", { class: "paper", width, height, rx: 4 }),
    root,
  );
}

export const partsOf = (copy) =>
  new Map([...copy.querySelectorAll("[data-part]")].map((node) => [node.dataset.part, node]));

/** The matrix from the units of `node` to those of `copy`, which must be in the page. */
export function matrixOf(node, copy) {
  return DOMMatrix.fromMatrix(copy.getScreenCTM().inverse().multiply(node.getScreenCTM()));
}

/** [x, y, width, height] of a part, in the units of `copy`. */
export function boxOf(node, copy) {
  const { x, y, width, height } = node.getBBox();
  const matrix = matrixOf(node, copy);
  const corners = [x, x + width].flatMap((x) =>
    [y, y + height].map((y) => matrix.transformPoint({ x, y })),
  );
  const [xs, ys] = ["x", "y"].map((axis) => corners.map((corner) => corner[axis]));
  const [left, top] = [Math.min(...xs), Math.min(...ys)];
  return [left, top, Math.max(...xs) - left, Math.max(...ys) - top];
}
