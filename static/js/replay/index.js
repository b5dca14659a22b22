import { t } from "../i18n.js";
import { ArchiveSource } from "./archive-source.js";
import { replayBar } from "./bar.js";
import { Player } from "./player.js";

const PARAMETER = "replay";
const ADDRESS_EVERY_MS = 500; // browsers limit how often a page may change its address

function setAddress(time) {
  const address = new URL(location.href);
  if (time) address.searchParams.set(PARAMETER, time);
  else address.searchParams.delete(PARAMETER);
  history.replaceState(history.state, "", `${address}`.replaceAll("%3A", ":"));
}

function stickBelowMasthead(container) {
  const masthead = document.querySelector(".masthead");
  const fit = () => container.style.setProperty("--replay-top", `${masthead.offsetHeight}px`);
  new ResizeObserver(fit).observe(masthead);
}

/**
 * Gives {open, close, toggle}. `container` holds the controls, and is hidden while live.
 * It opens by itself if the address asks for it. `onChange(source)` is called with the source of
 * the past on opening, and with null on closing.
 */
export function mountReplay(container, screenView, { onChange = () => {} } = {}) {
  stickBelowMasthead(container);
  let player = null;
  let addressTimer = null;

  function noteAddress() {
    addressTimer ??= setTimeout(() => {
      addressTimer = null;
      if (player.timeMs !== null) setAddress(new Date(player.timeMs).toISOString());
    }, ADDRESS_EVERY_MS);
  }

  function use(source) {
    container.hidden = !source;
    screenView.host.classList.toggle("replaying", Boolean(source));
    screenView.setSource(source, source && t("This is the past. Go back to live to operate."));
    onChange(source);
  }

  function open(time = "-5min") {
    if (player) return;
    const source = new ArchiveSource(() => player?.refresh());
    player = new Player(source);
    player.addEventListener("frame", noteAddress);
    container.replaceChildren(replayBar(player, screenView, close));
    use(source);
    player.go(time);
  }

  function close() {
    if (!player) return;
    player.stop();
    clearTimeout(addressTimer);
    player = addressTimer = null;
    setAddress(null);
    use(null); // draws everything anew, so that nothing of the past is left
    container.replaceChildren();
  }

  const asked = new URLSearchParams(location.search).get(PARAMETER);
  container.hidden = true;
  if (asked !== null) open(asked || undefined);
  return { open, close, toggle: () => (player ? close() : open()) };
}
