// Symbols without a tag.
import { label, path, rect, svg } from "../svg.js";

const ANCHORS = { left: ["start", 0], center: ["middle", 0.5], right: ["end", 1] };
const LINE_HEIGHT = 1.55;
const PATH_GRID = 100;

export const frame = {
  draw({ size: [width, height], label: title }) {
    const heading = { x: 18, y: 29, width: width - 36, sizePx: 14, className: "heading" };
    return { nodes: [rect("frame", 0.5, 0.5, width - 1, height - 1, 10), label(title, heading)] };
  },
};

export const text = {
  draw({ size: [width, height], label: words, align, bold }) {
    const [anchor, share] = ANCHORS[align];
    const place = { x: width * share, y: height * 0.73, width, anchor };
    const className = bold ? "heading" : "label";
    return { nodes: [label(words, { ...place, sizePx: height / LINE_HEIGHT, className })] };
  },
};

function labelledShape(outline) {
  return {
    draw(element) {
      const [width, height] = element.size;
      const middle = { x: width / 2, y: height / 2 + 4, width: width - 4, anchor: "middle" };
      return {
        nodes: [outline(width, height, element)],
        upright: element.label && label(element.label, { ...middle, className: "on-shape" }),
      };
    },
  };
}

export const rectangle = labelledShape((width, height, { radius }) =>
  rect("shape", 0, 0, width, height, radius),
);

export const ellipse = labelledShape((width, height) => {
  const [rx, ry] = [width / 2, height / 2];
  return svg("ellipse", { class: "shape", cx: rx, cy: ry, rx, ry });
});

export const shape = labelledShape((width, height, { path: d }) => {
  const transform = `scale(${width / PATH_GRID} ${height / PATH_GRID})`;
  return svg("path", { class: "shape", d, transform, "vector-effect": "non-scaling-stroke" });
});

export const line = labelledShape((width, height, { thickness, dashed, arrow }) => {
  const isUpright = height > width;
  const length = Math.max(width, height);
  const head = arrow ? 6 + 2 * thickness : 0;
  return svg(
    "g",
    { transform: isUpright ? `translate(${width / 2}) rotate(90)` : `translate(0 ${height / 2})` },
    svg("path", {
      class: "rule",
      d: `M0 0H${length - head}`,
      "stroke-width": thickness,
      "stroke-dasharray": dashed && `${4 * thickness} ${3 * thickness}`,
    }),
    arrow && path("arrowhead", `M${length} 0l${-head} ${head / 2}v${-head}z`),
  );
});
