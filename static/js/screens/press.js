// Making a part of a drawing work like a button.
import { setAttributes } from "./svg.js";

const KEYS = [" ", "Enter"];

export function pressable(node, { name, role = "button" }, onPress) {
  setAttributes(node, { role, tabindex: 0, "aria-label": name });
  node.addEventListener("click", (event) => {
    event.stopPropagation(); // a control inside equipment must not open its faceplate too
    onPress();
  });
  node.addEventListener("keydown", (event) => {
    if (!KEYS.includes(event.key)) return;
    event.preventDefault();
    event.stopPropagation();
    if (!event.repeat) onPress();
  });
}
