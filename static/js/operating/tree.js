// The tree of screens and of devices' generated screens, each with the count of its alarms.
import { priorityMark } from "../alarms/marks.js";
import { get, url } from "../api.js";
import { el, icon, update } from "../dom.js";
import { t, tn } from "../i18n.js";
import { isOutage, onConnectionState } from "../live.js";
import { repeat } from "../refresh.js";

const REFRESH_MS = 2000;
const TIMEOUT_MS = 4000;

/** Fills `host`, and keeps it current while it is in view. Returns a function to do so at once. */
export function mountTree(host) {
  const [screens, devices] = [el("ul"), el("ul")];
  const folder = el("details", {}, el("summary", {}, t("Devices")), devices);
  let tree = null;

  function show(isKnown) {
    if (!tree) return;
    if (!folder.isConnected) {
      folder.open = tree.screens.length === 0 || tree.devices.some(isCurrent);
      host.append(screens, folder);
    }
    const focused = host.contains(document.activeElement) && document.activeElement.href;
    update(screens, branches(tree.screens, isKnown));
    update(devices, branches(tree.devices, isKnown));
    folder.hidden = tree.devices.length === 0;
    if (focused) [...host.querySelectorAll("a")].find(({ href }) => href === focused)?.focus();
  }

  async function refresh() {
    if (host.parentElement.offsetParent === null) return show(false);
    const reply = await get("/page/screen-tree", { timeoutMs: TIMEOUT_MS }).catch(() => null);
    tree = reply ?? tree;
    show(reply !== null);
  }

  onConnectionState((state) => isOutage(state) && show(false));
  repeat(REFRESH_MS, refresh);
  return refresh;
}

const isCurrent = ({ path }) => url(path) === location.pathname;

function branches(nodes, isKnown) {
  return nodes.map((node) =>
    el(
      "li",
      {},
      el(
        "a",
        { href: url(node.path), "aria-current": isCurrent(node) && "page" },
        el("span", { class: "grow" }, node.title),
        node.has_problems && mark("tree-problem", t("Has problems"), icon("warning")),
        isKnown ? count(node.alarms) : mark("tree-alarms", t("Alarms are not known."), "?"),
      ),
      node.children.length > 0 && el("ul", {}, branches(node.children, isKnown)),
    ),
  );
}

function count(alarms) {
  if (!alarms) return null;
  const { total, unacknowledged, priority } = alarms;
  const words = tn("{n} alarm, {new} unacknowledged", "{n} alarms, {new} unacknowledged", total, {
    new: unacknowledged,
  });
  const shape = priorityMark(priority, { unacknowledged: unacknowledged > 0 });
  return mark("tree-alarms", words, shape, `×${total}`);
}

function mark(className, words, ...content) {
  return el("span", { class: className, role: "img", "aria-label": words, title: words }, content);
}
