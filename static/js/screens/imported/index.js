// The symbols that show a file of the project's images/ folder.
import { url } from "../../api.js";
import { t } from "../../i18n.js";
import { label, rect, svg } from "../svg.js";

const imagePath = (file) => `/page/images/${encodeURIComponent(file)}`;
export const imageUrl = (file) => url(imagePath(file));

function failure(text, [width, height], details) {
  return svg(
    "g",
    { class: "missing-tag" },
    details && svg("title", {}, details),
    rect(null, 0, 0, width, height, 4),
    label(text, { x: width / 2, y: height / 2 + 4, anchor: "middle", width: width - 8 }),
  );
}

const cannotShow = (file) => (file ? t("Cannot show {file}", { file }) : t("No file chosen"));

const image = {
  draw({ file, size, label: name }) {
    if (!file) return { nodes: failure(cannotShow(file), size) };
    const [width, height] = size;
    const node = svg(
      "image",
      { href: imageUrl(file), width, height },
      name && svg("title", {}, name),
    );
    node.addEventListener("error", () => node.replaceWith(failure(cannotShow(file), size)));
    return { nodes: node };
  },
};

const RETRY_MS = 5000;

const drawing = {
  isEquipment: true,
  draw(element, _tag, scene) {
    const { file, size } = element;
    if (!file) return { nodes: failure(cannotShow(file), size) };
    const holder = svg(
      "g",
      {},
      svg("rect", { width: size[0], height: size[1], fill: "transparent" }),
    );
    async function fill() {
      if (scene.stopped.aborted) return;
      try {
        // Only screens that have a drawing need its code.
        const { drawImported } = await import("./drawing.js");
        holder.replaceChildren(...(await drawImported(imagePath(file), element, scene)));
      } catch (error) {
        holder.replaceChildren(failure(cannotShow(file), size, error.message));
        setTimeout(fill, RETRY_MS);
      }
    }
    fill();
    return { nodes: holder };
  },
};

export const imported = { drawing, image };
