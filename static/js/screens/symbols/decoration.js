// Symbols without a tag.
import { label, rect } from "../svg.js";

const ANCHORS = { left: ["start", 0], center: ["middle", 0.5], right: ["end", 1] };
const LINE_HEIGHT = 1.55;

export const frame = {
  draw({ size: [width, height], label: title }) {
    const heading = { x: 18, y: 29, width: width - 36, sizePx: 14, className: "heading" };
    return { nodes: [rect("frame", 0.5, 0.5, width - 1, height - 1, 10), label(title, heading)] };
  },
};

export const text = {
  draw({ size: [width, height], label: words, align }) {
    const [anchor, share] = ANCHORS[align];
    const place = { x: width * share, y: height * 0.73, width, anchor };
    return { nodes: [label(words, { ...place, sizePx: height / LINE_HEIGHT })] };
  },
};
