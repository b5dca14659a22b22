import { get, withQuery } from "../api.js";
import { banner, byId, setText } from "../dom.js";
import { download } from "../download.js";
import { plural } from "../format.js";
import { tagPicker } from "../picker.js";
import { onProjectChange } from "../refresh.js";

const LAST_VALUES = 300;
const MAX_URL_LENGTH = 16_000; // servers and proxies refuse longer ones without saying why

const chosen = new Set();
const showPicker = tagPicker(byId("picker"), { chosen, onChange: showChosen });

function showChosen() {
  const text = chosen.size > 0 ? plural(chosen.size, "tag") : "All tags, as none is ticked";
  setText(byId("chosen"), text);
}

function onSubmit(form, makeUrl) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const trouble = form.querySelector('[role="alert"]');
    const url = makeUrl(Object.fromEntries(new FormData(form)));
    if (url.length <= MAX_URL_LENGTH) {
      download(url, { button: form.querySelector("button"), trouble });
      return;
    }
    const advice = "Tick fewer, or clear the list to export all of them.";
    trouble.replaceChildren(
      banner("danger", `${chosen.size} tags are too many to list. ${advice}`),
    );
  });
}

function showPeriod() {
  byId("range").hidden = byId("values").elements.period.value !== "range";
}

onSubmit(byId("values"), ({ period, layout, from, to }) => {
  const span = period === "last" ? { last: LAST_VALUES } : { from, to };
  return withQuery("/api/v1/export.csv", { tags: [...chosen], ...span, layout });
});
onSubmit(byId("events"), (range) => withQuery("/api/v1/events.csv", range));
byId("values").addEventListener("change", showPeriod);
showPeriod();
onProjectChange(async () => {
  const { tags } = await get("/api/v1/tags");
  showPicker(tags);
  showChosen();
});
