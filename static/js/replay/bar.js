// The controls of replay, and the mark that says that this is the past.
import { priorityMark } from "../alarms/marks.js";
import { banner, el, icon, setText, update } from "../dom.js";
import { formatDateTime, formatDuration, timeZone } from "../format.js";
import { t } from "../i18n.js";
import { svg } from "../screens/svg.js";
import { Timeline } from "./timeline.js";

const SPEEDS = [1, 2, 5, 10, 60, 600];
const MAX_LISTED = 100;

const glyph = (d) => svg("svg", { class: "icon", viewBox: "0 0 24 24" }, svg("path", { d }));

function iconButton(picture, onclick) {
  return el("button", { class: "button icon-only", type: "button", onclick }, picture);
}

function name(button, label) {
  button.title = label;
  button.setAttribute("aria-label", label);
  return button;
}

function transport(player, timeline) {
  const step = (direction) => () => player.step(direction * player.speed * 1000);
  const back = iconButton(glyph("M15 6l-6 6 6 6"), step(-1));
  const forward = iconButton(glyph("M9 6l6 6-6 6"), step(1));
  const previous = iconButton(glyph("M7 6v12M18 6l-6 6 6 6"), () => timeline.skip(-1));
  const next = iconButton(glyph("M17 6v12M6 6l6 6-6 6"), () => timeline.skip(1));
  const play = iconButton(null, () => (player.playing ? player.pause() : player.play()));
  const speed = el(
    "select",
    { "aria-label": t("Speed"), onchange: show },
    SPEEDS.map((value) => el("option", { value }, `${value}×`)),
  );

  function show() {
    player.speed = Number(speed.value);
    const time = formatDuration(player.speed * 1000);
    name(back, t("Back by {time}", { time }));
    name(forward, t("Forward by {time}", { time }));
    name(play, player.playing ? t("Pause") : t("Play"));
    update(play, icon(player.playing ? "pause" : "play"));
  }

  player.addEventListener("state", show);
  show();
  name(previous, t("Previous alarm or action"));
  name(next, t("Next alarm or action"));
  return el("div", { class: "replay-group" }, previous, back, play, forward, next, speed);
}

function timeForm(player, timeline) {
  const input = el("input", {
    required: true,
    autocomplete: "off",
    "aria-label": t("Go to a time"),
    placeholder: t("Date and time, or -2h"),
  });
  const onsubmit = (event) => {
    event.preventDefault();
    player.pause();
    player.go(input.value);
  };
  const go = el("button", { class: "button" }, t("Show"));
  return el("form", { class: "replay-group", onsubmit }, input, go, timeline.spanChoice);
}

function alarmRow({ priority, message, id, active, acknowledged }) {
  const states = [!active && t("returned"), !acknowledged && t("unacknowledged")];
  const hint = el("span", { class: "hint" }, [id, ...states.filter(Boolean)].join(" · "));
  return el(
    "li",
    { class: "replay-alarm" },
    priorityMark(priority),
    el("span", {}, message, " ", hint),
  );
}

function alarmsThen(player) {
  const count = el("span", { class: "badge" }, "?");
  const rows = el("ul", { class: "replay-rows", tabindex: 0 });
  player.addEventListener("frame", () => {
    setText(count, `${player.frame.alarmCount}`);
    count.classList.toggle("danger", player.frame.alarmCount > 0);
    update(rows, player.frame.alarms.slice(0, MAX_LISTED).map(alarmRow));
  });
  return el("details", {}, el("summary", {}, t("Alarms at this moment"), " ", count), rows);
}

export function replayBar(player, screenView, close) {
  const timeline = new Timeline(player, screenView);
  const clock = el("time", { class: "replay-time", title: timeZone });
  const problem = el("div", { class: "outcome", role: "alert" });
  const showProblem = () => update(problem, player.error && banner("warning", player.error));
  player.addEventListener("state", showProblem);
  player.addEventListener("frame", () => {
    setText(clock, formatDateTime(player.timeMs));
    showProblem();
  });
  const heading = el(
    "div",
    { class: "replay-heading" },
    icon("clock"),
    el("p", {}, el("strong", {}, t("The past, not live")), " ", clock),
    el("button", { class: "button small", type: "button", onclick: close }, t("Back to live")),
  );
  const controls = el(
    "div",
    { class: "replay-controls" },
    transport(player, timeline),
    timeline.track,
    timeForm(player, timeline),
    problem,
    el("div", { class: "replay-lists" }, alarmsThen(player), timeline.list),
  );
  return el("section", { class: "replay", "aria-label": t("Replay") }, heading, controls);
}
