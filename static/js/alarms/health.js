// How well the alarm system serves its operators, beside the targets of ISA-18.2.

import { get, url, withQuery } from "../api.js";
import { serverNow } from "../clock.js";
import { banner, byId, el, setText, update } from "../dom.js";
import { formatAge, formatNumber, isoDateTime, localDate } from "../format.js";
import { t } from "../i18n.js";
import { badge } from "../labels.js";
import { repeat } from "../refresh.js";
import { formatCount, PRIORITIES, PRIORITY_NAMES, priorityMark } from "./marks.js";

const REFRESH_MS = 30_000;
const MINUTE_MS = 60_000;
const HOUR_MS = 3_600_000;
const FLOOD_PER_10_MIN = 10;

const percent = (share) => `${formatNumber(Number((share * 100).toFixed(1)))}%`;
const isoMinute = (time) => isoDateTime(time).slice(0, -":00".length);
const minuteOf = (time) => localDate(isoMinute(time));
let loads = 0;

function figure(label, value, target, isMet) {
  const note = isMet ? el("span", { class: "hint" }, target) : badge("warning", "warning", target);
  return el("div", {}, el("dt", {}, label), el("dd", {}, el("strong", {}, value), note));
}

function figures(health) {
  const { per_10_min: rate, peak_per_10_min: peak, standing_total: standing } = health;
  const chattering = health.chattering.length;
  return [
    figure(t("Average in 10 min"), formatNumber(rate, 2), t("Aim: up to 2"), rate <= 2),
    figure(t("Peak in 10 min"), formatCount(peak), t("Aim: up to 10"), peak <= FLOOD_PER_10_MIN),
    figure(
      t("Time in flood"),
      percent(health.flood_share),
      t("Aim: under 1%"),
      health.flood_share < 0.01,
    ),
    figure(
      t("Chattering"),
      chattering < 100 ? `${chattering}` : "100+",
      t("Aim: none"),
      chattering === 0,
    ),
    figure(t("Standing"), formatCount(standing), t("Aim: under 5"), standing < 5),
  ];
}

function drawRate({ rate, from, to, peak_per_10_min: peak }) {
  const top = Math.max(peak, FLOOD_PER_10_MIN * 1.2);
  const y = (count) => 100 - (count / top) * 100;
  // Over a month a bar would be thinner than a pixel; over a day, one alarm in a flood's scale flatter.
  const width = Math.max(0.8, rate.length / 300);
  const bars = (isWanted) =>
    rate
      .map(({ count }, x) =>
        isWanted(count) ? `M${x} 100V${Math.min(y(count), 98.5)}h${width}V100z` : "",
      )
      .join("");
  byId("rate").setAttribute("viewBox", `0 0 ${rate.length} 100`);
  byId("rate-calm").setAttribute(
    "d",
    bars((count) => count > 0 && count <= FLOOD_PER_10_MIN),
  );
  byId("rate-flood").setAttribute(
    "d",
    bars((count) => count > FLOOD_PER_10_MIN),
  );
  byId("rate-limit").setAttribute("d", `M0 ${y(FLOOD_PER_10_MIN)}H${rate.length}`);
  setText(byId("rate-top"), formatCount(Math.round(top)));
  setText(byId("rate-from"), minuteOf(from));
  setText(byId("rate-to"), minuteOf(to));
}

function entry(mark, text, amount) {
  return el(
    "li",
    {},
    mark,
    el("div", { class: "grow" }, text),
    el("span", { class: "numeric nowrap" }, amount),
  );
}

function alarmEntry({ id, message, priority }, amount) {
  const history = el("a", { href: withQuery(url("/alarms/history"), { source: id }) }, id);
  return entry(priorityMark(priority), [message, el("p", { class: "hint" }, history)], amount);
}

function show(health) {
  const share = (count) => `${formatCount(count)} · ${percent(count / (health.total || 1))}`;
  const lists = {
    worst: health.worst.map((alarm) => alarmEntry(alarm, share(alarm.count))),
    chattering: health.chattering.map((alarm) => alarmEntry(alarm, formatCount(alarm.count))),
    standing: health.standing.map((alarm) =>
      alarmEntry(alarm, alarm.raised && formatAge(alarm.raised)),
    ),
    floods: health.floods.map(({ from, to, count }) => {
      const wholeMinutes = { from: isoMinute(from), to: isoMinute(Date.parse(to) + MINUTE_MS) };
      const href = withQuery(url("/alarms/history"), wholeMinutes);
      return entry(
        null,
        el("a", { href }, t("{from} to {to}", { from: minuteOf(from), to: minuteOf(to) })),
        formatCount(count),
      );
    }),
    priorities: PRIORITIES.map((name) =>
      entry(priorityMark(name), PRIORITY_NAMES[name], share(health.priorities[name])),
    ),
  };
  for (const [id, entries] of Object.entries(lists)) {
    update(byId(id), entries.length > 0 ? entries : el("li", { class: "muted" }, t("None")));
  }
  update(byId("figures"), figures(health));
  drawRate(health);
}

async function load() {
  const thisLoad = ++loads;
  const toMs = serverNow() + 1000; // the server's clock is known only to the second
  const hours = Number(byId("span").querySelector(":checked").value);
  const [from, to] = [toMs - hours * HOUR_MS, toMs].map((ms) => new Date(ms).toISOString());
  const range = hours === 24 ? {} : { from, to };
  const health = await get(withQuery("/api/v1/alarms/health", range)).catch((error) => ({ error }));
  if (thisLoad !== loads) return;
  update(byId("trouble"), health.error && banner("danger", health.error.message));
  byId("health").hidden = Boolean(health.error);
  if (!health.error) show(health);
}

byId("span").addEventListener("change", load);
repeat(REFRESH_MS, load);
