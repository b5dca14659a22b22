// An uploaded image chosen by a value. A value that is not good, or has no image, is spelled out.
import { imageUrl } from "../imported/index.js";
import { readout } from "../readout.js";
import { rect, setAttribute, svg } from "../svg.js";
import { numberOf } from "../values.js";

export const picture = {
  draw({ size: [width, height], label: name, pictures }, tag) {
    const image = svg("image", { width, height, role: "img", "aria-label": name });
    const middle = { x: width / 2, y: height / 2 + 5, anchor: "middle" };
    const value = readout(tag, { ...middle, width: width - 12, sizePx: 14 });
    const blank = svg("g", {}, rect("body", 0, 0, width, height, 6), value.node);
    return {
      nodes: [image, blank],
      badgeAt: [width - 2, 2],
      show(reading) {
        const file = reading.quality === "good" && pictures[numberOf(reading)];
        if (file) setAttribute(image, "href", imageUrl(file));
        setAttribute(image, "display", file ? null : "none");
        setAttribute(blank, "display", file ? "none" : null);
        value.show(reading);
      },
    };
  },
};
