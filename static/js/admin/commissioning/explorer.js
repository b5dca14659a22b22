// The register explorer: reads a range again and again, and marks it as old when that fails.

import { post } from "../../api.js";
import { banner, byId, pageData, setText, update } from "../../dom.js";
import { formatDuration } from "../../format.js";
import { t } from "../../i18n.js";
import { RegisterTable } from "./register-table.js";
import { ValueSearch } from "./value-search.js";

const PERIOD_MS = 1000;
const FRESH_MS = 4000;
const { devices } = pageData("page-data");
const form = byId("range-form");
const fields = form.elements;
const valueSearch = new ValueSearch();
const table = new RegisterTable((address, layout) => valueSearch.choose(address, layout));
let watch = null; // the range being read; replacing it drops any answer still on its way
let reading = null;
let isCurrent = false;

async function read(mine, holes) {
  if (mine !== watch) return;
  // Aged from when it was asked for, since its first registers may have been read then.
  const askedAt = Date.now();
  try {
    const known = Object.keys(holes).map(Number);
    const reply = await post("/api/v1/admin/explorer/read", { ...mine, known_holes: known });
    if (mine !== watch) return;
    Object.assign(holes, reply.holes);
    const holdsBits = ["coil", "discrete"].includes(mine.table);
    reading = { ...reply, holes: { ...holes }, range: mine, holdsBits, askedAt };
    isCurrent = true;
    update(byId("notice"));
    table.show(reading);
    valueSearch.show(reading);
  } catch (error) {
    if (mine !== watch) return;
    isCurrent = false;
    update(byId("notice"), banner("danger", error.message));
    const mayAnswerLater = error.status === 409;
    if (error.status >= 400 && error.status < 500 && !mayAnswerLater) watch = null;
  }
  showFreshness();
  setTimeout(() => whenVisible(() => read(mine, holes)), PERIOD_MS);
}

function whenVisible(action) {
  if (document.hidden) document.addEventListener("visibilitychange", action, { once: true });
  else action();
}

function showFreshness() {
  byId("pause").hidden = !watch;
  byId("finder").hidden = byId("registers").hidden = !reading;
  if (!reading) return;
  const ageMs = Date.now() - reading.askedAt;
  const isFresh = isCurrent && ageMs < FRESH_MS;
  const old = t("Old values, read {age} ago", { age: formatDuration(ageMs) });
  setText(byId("freshness"), isFresh ? t("Read every second") : old);
  for (const id of ["finder", "registers"]) byId(id).classList.toggle("is-old", !isFresh);
  byId("find").disabled = !isFresh;
}

function pause() {
  watch = null;
  isCurrent = false;
  showFreshness();
}

/** Values of one range never stand under the name of another. */
function clear() {
  reading = null;
  update(byId("notice"));
  pause();
}

function chooseDevice() {
  [fields.table.value, fields.start.value] = devices[fields.device.value];
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const { device, table, start, count } = Object.fromEntries(new FormData(form));
  watch = { device, table, start, count };
  showFreshness();
  read(watch, {});
});
form.addEventListener("input", clear);
fields.device.addEventListener("change", chooseDevice);
byId("pause").addEventListener("click", pause);
byId("view").addEventListener("change", () => table.show(reading));
document.addEventListener("visibilitychange", showFreshness);
setInterval(showFreshness, PERIOD_MS / 2);

const wanted = new URLSearchParams(location.search).get("device");
if (Object.hasOwn(devices, wanted)) fields.device.value = wanted;
chooseDevice();
byId("read").disabled = false; // until now the browser itself would have sent the form
