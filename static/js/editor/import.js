// Bringing files into a screen. Each dialog resolves to null if it is closed.
import { get, send, url } from "../api.js";
import { banner, el, formField, update } from "../dom.js";
import { language, t } from "../i18n.js";
import { imageUrl } from "../screens/imported/index.js";
import { openDialog } from "./dialogs.js";
import { MIN_SIZE } from "./geometry.js";

export { bindParts } from "./import-parts.js";

const MAX_BYTES = 4 * 1024 * 1024;
const MAX_SIZE = [800, 560];
const LOSSES = {
  script: t("Scripts"),
  handler: t("Event handlers"),
  outside: t("Links, and references to other files"),
  animation: t("Animations"),
  html: t("HTML text; its plain version is shown, if the file has one"),
  element: t("Elements that are not allowed"),
  attribute: t("Attributes and styles that are not allowed"),
  rule: t("Style rules other than for a type, class or id"),
};

const isSvg = (file) => /\.svg$/i.test(file);

function fitted(size) {
  const scale = Math.min(1, ...size.map((length, n) => MAX_SIZE[n] / length));
  return size.map((length) => Math.max(MIN_SIZE, Math.round(length * scale)));
}

async function upload(file) {
  if (file.size > MAX_BYTES) throw new Error(t("This file is larger than 4 MiB."));
  const csrf = document.querySelector('meta[name="csrf-token"]').content;
  const headers = { Accept: "application/json", "X-Language": language, "X-CSRF-Token": csrf };
  const response = await fetch(url("/page/images"), { method: "POST", headers, body: file }).catch(
    () => {
      throw new Error(t("The server did not answer."));
    },
  );
  const { status } = response;
  const reply = await response.json().catch(() => ({}));
  if (!response.ok) throw new Error(reply.detail ?? t("The server answered {status}.", { status }));
  return reply;
}

function report(dropped) {
  if (dropped.length === 0) return banner("info", t("Nothing was dropped."));
  const row = ({ kind, count, examples }) =>
    el("li", {}, `${LOSSES[kind]} (${count}) `, el("code", {}, examples.join(", ")));
  return banner(
    "warning",
    el("strong", {}, t("Dropped from the file:")),
    el("ul", {}, dropped.map(row)),
  );
}

/** Resolves to {file, size}. */
function chooseFile({ title, accept, fits }) {
  let chosen = null;
  const outcome = el("div", { class: "outcome stack", role: "status" });
  const gallery = el("div", { class: "import-gallery" });
  const input = el("input", { type: "file", accept, onchange });
  const use = el("button", { class: "button primary", disabled: true }, t("Use this file"));
  const hint = el(
    "small",
    { class: "hint" },
    t("Up to 4 MiB. It is saved in the project's images folder."),
  );
  const field = formField(t("Upload a file"), input, hint);
  const dialog = openDialog(title, [field, outcome, gallery], [use]);

  function refuse(message) {
    chosen = null;
    use.disabled = true;
    update(outcome, message && banner("danger", message));
  }

  async function preview(file, ...notes) {
    const picture = el("img", { class: "import-preview", src: imageUrl(file), alt: file });
    await picture.decode().catch(async () => {
      await send("GET", `/page/images/${encodeURIComponent(file)}`); // throws the server's reason
      throw new Error(t("Cannot show {file}", { file }));
    });
    chosen = { file, size: fitted([picture.naturalWidth, picture.naturalHeight]) };
    use.disabled = false;
    outcome.replaceChildren(picture, ...notes);
  }

  async function onchange() {
    refuse(null);
    if (input.files.length === 0) return;
    try {
      const { file, dropped } = await upload(input.files[0]);
      if (!fits(file)) throw new Error(t("This is not an SVG file."));
      await preview(file, ...(isSvg(file) ? [report(dropped)] : []));
    } catch (error) {
      refuse(error.message);
    }
  }

  function thumbnail(file) {
    const onclick = () => preview(file).catch((error) => refuse(error.message));
    const picture = el("img", { src: imageUrl(file), alt: file, loading: "lazy" });
    return el("button", { class: "button", title: file, onclick }, picture);
  }

  get("/page/images").then(
    ({ files }) => gallery.append(...files.filter(fits).map(thumbnail)),
    (error) => refuse(error.message),
  );
  use.addEventListener("click", () => dialog.close("use"));
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "use" ? chosen : null));
  });
}

/** Resolves to {file, size}: keys of a `drawing`. */
export const importSvg = () =>
  chooseFile({ title: t("Import an SVG drawing"), accept: ".svg", fits: isSvg });

/** Resolves to {file, size}: keys of an `image`. The `file` also suits a `picture`. */
export const chooseImage = () =>
  chooseFile({
    title: t("Choose an image"),
    accept: ".png,.jpg,.jpeg,.webp,.svg",
    fits: () => true,
  });
