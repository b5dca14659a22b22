// Kiosk mode: `?kiosk` in the address. It lasts in this tab, from screen to screen, until left.
import { byId } from "../dom.js";

const KEY = "kiosk";

export function startKiosk(page) {
  let wakeLock = null;

  async function keepAwake() {
    if (document.hidden || !page.hasAttribute("data-kiosk")) return;
    // Browsers grant it only over HTTPS or on this machine.
    wakeLock = await navigator.wakeLock?.request("screen").catch(() => null);
  }

  function set(isOn) {
    page.toggleAttribute("data-kiosk", isOn);
    const address = new URL(location);
    if (isOn) {
      address.searchParams.set(KEY, "");
      sessionStorage.setItem(KEY, "on");
      keepAwake();
    } else {
      address.searchParams.delete(KEY);
      sessionStorage.removeItem(KEY);
      wakeLock?.release();
    }
    history.replaceState(null, "", address);
  }

  function leave() {
    set(false);
    if (document.fullscreenElement) document.exitFullscreen();
    byId("kiosk-enter").focus();
  }

  byId("kiosk-enter").addEventListener("click", () => {
    set(true);
    // Where it is refused, the kiosk still fills the window.
    document.documentElement.requestFullscreen?.().catch(() => {});
  });
  byId("kiosk-leave").addEventListener("click", leave);
  addEventListener("keydown", ({ key }) => {
    const isMine = page.hasAttribute("data-kiosk") && !document.querySelector("dialog[open]");
    if (key === "Escape" && isMine) leave();
  });
  document.addEventListener("visibilitychange", keepAwake);
  if (page.hasAttribute("data-kiosk") || sessionStorage.getItem(KEY)) set(true);
}
