// Symbols that act. Each shows what was read back, and never what was commanded.
import { url, withQuery } from "../../api.js";
import { areaRefusal } from "../../areas.js";
import { confirmPulse, confirmValue, enterValue, holdWhilePressed } from "../../control.js";
import { toast } from "../../dom.js";
import { formatValue } from "../../format.js";
import { t } from "../../i18n.js";
import { pressable } from "../press.js";
import { readout } from "../readout.js";
import { label, path, rect, setAttribute, setAttributes, setData, svg } from "../svg.js";
import { numberOf, shareOf, switchState } from "../values.js";

const LAMP_ROOM = 22;
const HANDLE = 9;
const STEPS = {
  ArrowRight: 1,
  ArrowUp: 1,
  ArrowLeft: -1,
  ArrowDown: -1,
  PageUp: 10,
  PageDown: -10,
};

/** Makes `node` a control that calls `act`, or says why it cannot. True if it can be used. */
function operable(node, { name, role }, tag, { refusal, editing }, act) {
  if (editing) return false;
  const reason = refusal ?? (tag.writable ? areaRefusal(tag) : t("This tag cannot be written."));
  pressable(node, { name, role }, reason ? () => toast(reason, "warning") : act);
  if (!reason) return true;
  node.setAttribute("aria-disabled", true);
  node.prepend(svg("title", {}, reason));
  return false;
}

function buttonFace([width, height], name, { left = 0, right = 0 }) {
  const room = width - left - right;
  const place = { x: left + room / 2, y: height / 2 + 4.5, width: room - 10, anchor: "middle" };
  return [
    rect("key", 0.5, 0.5, width - 1, height - 1, 6),
    label(name, { ...place, sizePx: 13, className: "key-label" }),
  ];
}

function link({ size, label: name, screen, parameters }, { editing }) {
  const href = url(withQuery(`/screens/${encodeURIComponent(screen)}`, parameters ?? {}));
  const face = buttonFace(size, name || screen || "", { right: 14 });
  const chevron = path("key-mark", `M${size[0] - 17} ${size[1] / 2 - 4}l4 4-4 4`);
  return { nodes: [svg("a", { class: "operable", href: !editing && href }, face, chevron)] };
}

export const button = {
  draw(element, tag, scene) {
    if (element.action === "go") return link(element, scene);
    const { size, label: name, action, duration, writes } = element;
    const hasLamp = tag.kind === "bool" && action !== "write";
    const lamp = svg("g", { class: "pilot" }, svg("circle", { cx: 16, cy: size[1] / 2, r: 5.5 }));
    const face = buttonFace(size, name, { left: hasLamp ? LAMP_ROOM : 0 });
    const key = svg("g", { class: "operable" }, face, hasLamp && lamp);
    let state = "unknown";
    const actions = {
      toggle() {
        if (state !== "unknown") confirmValue(tag, state === "off");
        else toast(t("Its present state is not known, so it cannot be toggled."), "warning");
      },
      pulse: () => confirmPulse(tag, duration),
      write() {
        if (writes !== undefined) confirmValue(tag, writes);
        else toast(t("This button's value does not suit its tag."), "warning");
      },
      hold() {}, // it acts between the press and the release, not on a click
    };
    const isUsable = operable(key, { name }, tag, scene, actions[action]);
    if (isUsable && action === "hold") holdWhilePressed(key, tag);
    return {
      nodes: [key],
      badgeAt: [size[0] - 2, 2],
      show(reading) {
        state = switchState(reading, Boolean);
        setData(lamp, "state", state);
        const isKnownToggle = action === "toggle" && state !== "unknown" && !scene.editing;
        if (action !== "hold")
          setAttribute(key, "aria-pressed", isKnownToggle ? state === "on" : null);
      },
    };
  },
};

export const setpoint = {
  draw({ size: [width, height], label: name }, tag, scene) {
    const [top, tall] = [18, Math.max(10, height - 18)];
    const middle = top + tall / 2;
    const sizePx = Math.min(24, tall * 0.48);
    const value = readout(tag, { x: 10, y: middle + sizePx * 0.36, width: width - 40, sizePx });
    const field = svg(
      "g",
      { class: "operable" },
      rect("key field", 0.5, top, width - 1, tall - 0.5, 6),
      value.node,
      path("key-mark", `M${width - 21} ${middle + 5}l1-4 7-7 3 3-7 7z`),
    );
    operable(field, { name }, tag, scene, () => enterValue(tag));
    return {
      nodes: [label(name, { y: 12, width: width - 20 }), field],
      show(reading) {
        value.show(reading);
        if (!scene.editing) setAttribute(field, "aria-label", `${name}: ${value.node.textContent}`);
      },
    };
  },
};

/** The handle is the value read back. A hollow one shows what is about to be asked for. */
export const slider = {
  draw({ size: [width, height], label: name, range, step }, tag, scene) {
    const [y, length] = [Math.max(24, height - 16), Math.max(1, width - 2 * HANDLE)];
    const toX = (number) => HANDLE + shareOf(number, range) * length;
    const value = readout(tag, { x: width, y: 14, width: width * 0.4, sizePx: 15, anchor: "end" });
    const fill = rect("bar-fill", HANDLE, y - 3, 0, 6, 3);
    const handle = svg("circle", { class: "key handle", cy: y, r: HANDLE });
    const wish = svg("g", { class: "wish" }, svg("circle", { cy: y, r: HANDLE }));
    const wishText = wish.appendChild(svg("text", { y: y - 13 }));
    const track = svg(
      "g",
      { class: "operable" },
      rect("target", 0, y - 16, width, 32, 6),
      rect("well", HANDLE, y - 3, length, 6, 3),
      fill,
      handle,
    );
    let [present, wanted] = [null, null];

    function want(number) {
      const low = Math.max(range[0], tag.writable?.min ?? -Infinity);
      const high = Math.min(range[1], tag.writable?.max ?? Infinity);
      const stepped = Number((range[0] + Math.round((number - range[0]) / step) * step).toFixed(9));
      wanted = Math.min(high, Math.max(low, stepped));
      wish.setAttribute("transform", `translate(${toX(wanted)})`);
      wishText.textContent = formatValue(tag, wanted);
      track.append(wish);
    }
    function forget() {
      wanted = null;
      wish.remove();
    }
    function commit() {
      if (wanted === null) enterValue(tag);
      else confirmValue(tag, wanted);
      forget();
    }
    function onPointer(event) {
      if (event.type === "pointerdown" && event.button === 0)
        track.setPointerCapture(event.pointerId);
      if (!track.hasPointerCapture(event.pointerId)) return;
      const screenPoint = new DOMPoint(event.clientX, event.clientY);
      const { x } = screenPoint.matrixTransform(track.getScreenCTM().inverse());
      want(range[0] + ((x - HANDLE) / length) * (range[1] - range[0]));
    }
    function onKey(event) {
      if (event.key === "Escape") forget();
      const moved = (wanted ?? present ?? range[0]) + STEPS[event.key] * step;
      const number = { Home: range[0], End: range[1] }[event.key] ?? moved;
      if (Number.isNaN(number)) return;
      event.preventDefault();
      want(number);
    }

    if (operable(track, { name, role: "slider" }, tag, scene, commit)) {
      track.classList.add("slides");
      for (const type of ["pointerdown", "pointermove"]) track.addEventListener(type, onPointer);
      for (const type of ["pointercancel", "blur"]) track.addEventListener(type, forget);
      track.addEventListener("keydown", onKey);
    }
    return {
      nodes: [label(name, { y: 13, width: width * 0.55 }), value.node, track],
      show(reading) {
        present = numberOf(reading);
        value.show(reading);
        const x = toX(present ?? range[0]);
        setAttribute(fill, "width", x - HANDLE);
        setAttribute(handle, "cx", x);
        setAttribute(handle, "display", present === null ? "none" : null);
        if (scene.editing) return;
        setAttributes(track, {
          "aria-valuemin": range[0],
          "aria-valuemax": range[1],
          "aria-valuenow": present ?? range[0],
          "aria-valuetext": value.node.textContent,
        });
      },
    };
  },
};
