// Every command, once: the toolbar, the keyboard and the list of shortcuts are made from these.
import { el, setText } from "../dom.js";
import { t, tp } from "../i18n.js";
import { svg } from "../screens/svg.js";
import { openDialog } from "./dialogs.js";
import { GRID } from "./geometry.js";
import { loadItem, storeItem } from "./storage.js";

const ZOOM_STEP = 1.25;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const SIGNS = {
  BracketLeft: "[",
  BracketRight: "]",
  Equal: "+",
  Minus: "-",
  Slash: "/",
  NumpadAdd: "+",
  NumpadSubtract: "-",
};
const PICTURES = {
  undo: "M7 4L3 8l4 4M3 8h9a4 4 0 0 1 0 8H9",
  redo: "M13 4l4 4-4 4M17 8H8a4 4 0 0 0 0 8h3",
  copy: "M7 7h10v10H7zM13 7V3H3v10h4",
  paste: "M7 4H4v13h12V4h-3M7 2.5h6V6H7z",
  duplicate: "M7 7h10v10H7zM13 4V3H3v10h1M12 10v4M10 12h4",
  remove: "M3 5h14M8 5V3h4v2M5 5l1 12h8l1-12M8.5 8v6M11.5 8v6",
  rotate: "M16 3v4h-4M16 7a6.5 6.5 0 1 0 .5 4",
  connect: "M2 3h4v4H2zM14 13h4v4h-4zM6 5h4v10h4",
  front: "M4 3h12M10 17V7M6 11l4-4 4 4",
  back: "M4 17h12M10 3v10M6 9l4 4 4-4",
  left: "M3 2v16M6 5h11v3H6zM6 12h6v3H6z",
  centre: "M10 2v3m0 3v4m0 3v3M4 5h12v3H4zM7 12h6v3H7z",
  right: "M17 2v16M3 5h11v3H3zM8 12h6v3H8z",
  top: "M2 3h16M5 6h3v11H5zM12 6h3v6h-3z",
  middle: "M2 10h3m3 0h4m3 0h3M5 4h3v12H5zM12 7h3v6h-3z",
  bottom: "M2 17h16M5 3h3v11H5zM12 8h3v6h-3z",
  across: "M3 3v14M17 3v14M8 6h4v8H8z",
  down: "M3 3h14M3 17h14M6 8h8v4H6z",
  snap: "M7 3v14M13 3v14M3 7h14M3 13h14",
  several: "M3 6V3h3M14 3h3v3M17 14v3h-3M6 17H3v-3M9 3h2M9 17h2M3 9v2M17 9v2",
  out: "M5 10h10",
  in: "M5 10h10M10 5v10",
  keys: "M2 5h16v10H2zM5.5 8.5h0M8.5 8.5h0M11.5 8.5h0M14.5 8.5h0M7 12h6",
};

/** Groups of commands. One with no `picture` has no button. */
function commandGroups({ draft, stage, overlay, actions, modes, focusProperties }) {
  const any = () => draft.selection.length > 0;
  const boxes = (count) => () => actions.boxes.length >= count;
  const copy = () => storeItem("clipboard", actions.clipping());
  const cut = () => copy() && actions.remove();
  const command = (label, keys, picture, run, can = () => true) => ({
    label,
    keys,
    picture,
    run,
    can,
  });
  const mode = (label, keys, name) => ({
    ...command(label, keys, name, () => Object.assign(modes, { [name]: !modes[name] })),
    isOn: () => modes[name],
  });
  const align = (label, number, picture, axis, share) =>
    command(label, [`Shift+${number}`], picture, () => actions.align(axis, share), boxes(2));
  const walk = (by, adds) => () => {
    const here = stage.ids.indexOf(draft.selection.at(-1));
    const next = stage.ids.at((here < 0 ? Math.min(by, 0) : here + by) % stage.ids.length);
    if (next) draft.select(adds ? [...draft.selection.filter((id) => id !== next), next] : [next]);
    overlay.reveal();
  };
  return [
    [
      command(
        t("Undo"),
        ["Ctrl+Z"],
        "undo",
        () => draft.undo(),
        () => draft.canUndo,
      ),
      command(
        t("Redo"),
        ["Ctrl+Shift+Z", "Ctrl+Y"],
        "redo",
        () => draft.redo(),
        () => draft.canRedo,
      ),
    ],
    [
      command(tp("editor", "Cut"), ["Ctrl+X"], null, cut, any),
      command(tp("editor", "Copy"), ["Ctrl+C"], "copy", copy, any),
      command(
        tp("editor", "Paste"),
        ["Ctrl+V"],
        "paste",
        () => actions.paste(loadItem("clipboard")),
        () => loadItem("clipboard"),
      ),
      command(
        tp("editor", "Duplicate"),
        ["Ctrl+D"],
        "duplicate",
        () => actions.paste(actions.clipping()),
        any,
      ),
      command(t("Delete"), ["Delete", "Backspace"], "remove", () => actions.remove(), any),
    ],
    [
      command(
        t("Rotate a quarter turn"),
        ["R"],
        "rotate",
        () => actions.rotate((now) => now + 90),
        boxes(1),
      ),
      command(
        t("Join the two with a pipe"),
        ["P"],
        "connect",
        () => actions.connect(),
        () => actions.canConnect,
      ),
      command(t("Bring to the front"), ["Shift+]"], "front", () => actions.reorder(Infinity), any),
      command(t("Bring forward"), ["]"], null, () => actions.reorder(1), any),
      command(t("Send backward"), ["["], null, () => actions.reorder(-1), any),
      command(t("Send to the back"), ["Shift+["], "back", () => actions.reorder(-Infinity), any),
    ],
    [
      align(t("Align left edges"), 1, "left", 0, 0),
      align(t("Align centres"), 2, "centre", 0, 0.5),
      align(t("Align right edges"), 3, "right", 0, 1),
      align(t("Align top edges"), 4, "top", 1, 0),
      align(t("Align middles"), 5, "middle", 1, 0.5),
      align(t("Align bottom edges"), 6, "bottom", 1, 1),
      command(t("Distribute across"), ["Shift+7"], "across", () => actions.distribute(0), boxes(3)),
      command(t("Distribute down"), ["Shift+8"], "down", () => actions.distribute(1), boxes(3)),
    ],
    [
      mode(t("Snap to the grid"), ["G"], "snap"),
      mode(t("Select several"), [], "several"),
      command(t("Select everything"), ["Ctrl+A"], null, () => draft.select(stage.ids)),
      command(t("Select nothing"), ["Escape"], null, () => draft.select([])),
      command(t("Select the next element"), ["PageDown"], null, walk(1, false)),
      command(t("Select the previous element"), ["PageUp"], null, walk(-1, false)),
      command(t("Also select the next"), ["Shift+PageDown"], null, walk(1, true)),
      command(t("Also select the previous"), ["Shift+PageUp"], null, walk(-1, true)),
      command(t("Go to the properties"), ["F2"], null, focusProperties),
    ],
    [
      command(tp("editor", "Zoom out"), ["-"], "out", () =>
        overlay.zoomTo(overlay.zoom / ZOOM_STEP),
      ),
      {
        ...command(t("Fit to the window"), ["0"], null, () => overlay.fit()),
        text: () => `${Math.round(overlay.zoom * 100)}%`,
      },
      command(tp("editor", "Zoom in"), ["+", "Shift++"], "in", () =>
        overlay.zoomTo(overlay.zoom * ZOOM_STEP),
      ),
    ],
  ];
}

/** Keys are known by their place, so that they work in a Cyrillic layout too. */
function chord({ ctrlKey, metaKey, shiftKey, code, key }) {
  const name = /^[a-z]$/i.test(key)
    ? key.toUpperCase()
    : (SIGNS[code] ?? code.replace(/^(Key|Digit)/, ""));
  return `${ctrlKey || metaKey ? "Ctrl+" : ""}${shiftKey ? "Shift+" : ""}${name}`;
}

function showShortcuts(commands) {
  const rows = [
    [t("Save"), "Ctrl+S"],
    [t("Search the symbols"), "/"],
    [t("Move; with Alt, finely"), "← ↑ → ↓"],
    [t("Resize"), "Shift+← ↑ → ↓"],
    ...commands.filter(({ keys }) => keys.length > 0).map(({ label, keys }) => [label, keys[0]]),
  ];
  const row = ([label, keys]) => el("li", {}, label, el("kbd", {}, keys));
  openDialog(
    t("Keyboard shortcuts"),
    el("ul", { class: "editor-shortcuts", tabindex: 0 }, rows.map(row)),
  );
}

export function attachCommands(toolbar, editor) {
  const { draft, overlay, actions, modes, save, focusPalette } = editor;
  const groups = commandGroups(editor);
  const help = {
    label: t("Keyboard shortcuts"),
    keys: ["Shift+/"],
    picture: "keys",
    can: () => true,
  };
  groups.at(-1).push({ ...help, run: () => showShortcuts(groups.flat()) });
  const buttons = new Map();

  function refresh() {
    for (const [{ can, isOn, text }, button] of buttons) {
      button.ariaDisabled = `${!can()}`; // unlike `disabled`, it keeps the keyboard's focus
      if (isOn) button.ariaPressed = `${isOn()}`;
      if (text) setText(button, text());
    }
    overlay.sheet.classList.toggle("has-grid", modes.snap);
  }

  function run(command) {
    if (command.can()) command.run();
    refresh();
  }

  function button(command) {
    const { label, keys, picture } = command;
    const title = keys.length > 0 ? `${label} (${keys[0]})` : label;
    const drawn =
      picture &&
      svg("svg", { class: "icon", viewBox: "0 0 20 20" }, svg("path", { d: PICTURES[picture] }));
    const attributes = {
      type: "button",
      class: `button quiet ${picture ? "icon-only" : "editor-zoom"}`,
      title,
      "aria-label": label,
    };
    buttons.set(command, el("button", { ...attributes, onclick: () => run(command) }, drawn));
    return buttons.get(command);
  }

  function nudge({ key, altKey, shiftKey }) {
    const by = ARROWS[key].map((way) => way * (modes.snap && !altKey ? GRID : 1));
    if (shiftKey) actions.grow(by);
    else actions.mover()(by, "nudge");
  }

  /** What the key does here, if anything. */
  function actionFor(event) {
    const pressed = chord(event);
    if (document.querySelector("dialog[open]")) return null;
    if (pressed === "Ctrl+S") return save;
    if (event.target.matches("input:not([type=checkbox]), textarea, select")) {
      return pressed === "Escape" && (() => overlay.viewport.focus());
    }
    if (event.key in ARROWS) return draft.selection.length > 0 && (() => nudge(event));
    if (event.altKey) return null;
    if (pressed === "/") return focusPalette;
    const command = groups.flat().find(({ keys }) => keys.includes(pressed));
    return command?.can() && (() => run(command));
  }

  const hasButton = ({ picture, text }) => picture || text;
  toolbar.append(...groups.map((group) => el("div", {}, group.filter(hasButton).map(button))));
  document.addEventListener("keydown", (event) => {
    const action = event.code && actionFor(event);
    if (!action) return;
    event.preventDefault();
    action();
  });
  draft.on("change select", refresh);
  overlay.addEventListener("zoom", refresh);
  addEventListener("storage", refresh);
  refresh();
}
