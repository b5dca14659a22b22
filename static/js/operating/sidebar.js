// The tree beside a screen. On a narrow display it starts folded, since it would cover the screen.
import { byId } from "../dom.js";
import { mountTree } from "./tree.js";

const KEY = "screen-tree";
const isWide = matchMedia("(min-width: 60.01rem)");

export function startSidebar(panel, button) {
  function set(isOpen) {
    panel.hidden = !isOpen;
    button.setAttribute("aria-expanded", isOpen);
  }

  const restore = () => set(isWide.matches && localStorage.getItem(KEY) !== "folded");
  restore();
  isWide.addEventListener("change", restore);
  const refresh = mountTree(byId("tree"));
  button.addEventListener("click", () => {
    set(panel.hidden);
    if (isWide.matches) localStorage.setItem(KEY, panel.hidden ? "folded" : "open");
    refresh();
  });
}
