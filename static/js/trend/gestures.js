// Mouse, wheel and touch on a plot, told to `actions` in shares of its time axis.
import { axisWidth, offsetPx, shareOfAxis } from "./plot.js";
import { clamp } from "./view.js";

const DRAG_PX = 6;
const WHEEL_DOUBLING_PX = 300;
const WHEEL_LINE_PX = 33;
const MIDDLE_BUTTON = 1;
const RIGHT_BUTTON = 2;

/** `actions` has point(share or null), pan(share), zoom(factor, share) and select(from, to). */
export function watchGestures(frame, selection, actions) {
  const pointers = new Map(); // the clientX of each that is down
  let drag = null;
  const shareAt = (clientX) => clamp(shareOfAxis(frame, clientX), 0, 1);
  const selected = (clientX) => [drag.startX, clientX].map(shareAt).sort((a, b) => a - b);

  function down(event) {
    if (event.button === RIGHT_BUTTON) return;
    frame.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, event.clientX);
    const pans = event.pointerType === "touch" || event.shiftKey || event.button === MIDDLE_BUTTON;
    drag = { startX: event.clientX, pans, moved: pointers.size > 1 };
    actions.point(drag.moved ? null : shareAt(event.clientX));
  }

  function pinch(fromX, toX, stillX) {
    const [before, after] = [fromX, toX].map((x) => Math.abs(x - stillX));
    if (Math.min(before, after) > DRAG_PX) actions.zoom(before / after, shareAt(stillX));
  }

  function move({ pointerId, clientX }) {
    if (!pointers.has(pointerId)) return actions.point(shareOfAxis(frame, clientX));
    drag.moved ||= Math.abs(clientX - drag.startX) > DRAG_PX;
    if (!drag.moved) return;
    const lastX = pointers.get(pointerId);
    pointers.set(pointerId, clientX);
    const other = [...pointers].find(([id]) => id !== pointerId);
    if (other) return pinch(lastX, clientX, other[1]);
    if (drag.pans) return actions.pan((lastX - clientX) / axisWidth(frame));
    const [left, right] = selected(clientX).map((share) => offsetPx(frame, share));
    Object.assign(selection.style, { left: `${left}px`, width: `${right - left}px` });
    selection.hidden = false;
    actions.point(shareAt(clientX));
  }

  function up({ type, pointerId, clientX }) {
    if (!pointers.delete(pointerId) || selection.hidden) return;
    selection.hidden = true;
    const [from, to] = selected(clientX);
    if (type === "pointerup" && (to - from) * axisWidth(frame) > DRAG_PX) actions.select(from, to);
  }

  function wheel(event) {
    event.preventDefault();
    const unitPx = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : WHEEL_LINE_PX;
    const [xPx, yPx] = [event.deltaX * unitPx, event.deltaY * unitPx];
    if (event.shiftKey || Math.abs(xPx) > Math.abs(yPx))
      actions.pan((xPx || yPx) / axisWidth(frame));
    else actions.zoom(2 ** (yPx / WHEEL_DOUBLING_PX), shareAt(event.clientX));
  }

  frame.addEventListener("pointerdown", down);
  frame.addEventListener("pointermove", move);
  frame.addEventListener("pointerup", up);
  frame.addEventListener("pointercancel", up);
  frame.addEventListener("pointerleave", (event) => {
    if (event.pointerType === "mouse") actions.point(null); // a finger leaves its cursor behind
  });
  frame.addEventListener("dblclick", (event) => actions.zoom(2, shareAt(event.clientX)));
  frame.addEventListener("wheel", wheel, { passive: false });
}
