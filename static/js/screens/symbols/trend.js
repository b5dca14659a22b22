// The last minutes of one tag on a fixed scale, so that its shape means the same every day.
import { serverNow } from "../../clock.js";
import { el, token } from "../../dom.js";
import { formatDuration } from "../../format.js";
import { Pen } from "../../trend/pen.js";
import { readout } from "../readout.js";
import { label, path, rect, textWidth } from "../svg.js";
import { shareOf } from "../values.js";

const TOP = 62;
const BOTTOM = 18;
const AXIS_PX = 11;
const FASTEST_MS = 100;
const LINE_WIDTH = 1.75;

function paint(canvas, pen, { range, spanMs, width, height }) {
  const scale = (canvas.clientWidth * devicePixelRatio) / width;
  Object.assign(canvas, { width: width * scale, height: height * scale });
  const context = canvas.getContext("2d");
  context.scale(scale, scale);
  const nowMs = serverNow();
  const { x: times, y: values } = pen.outline(nowMs);
  values.forEach((value, n) => {
    if (value === null) return;
    const x = (1 - (nowMs - times[n]) / spanMs) * width;
    // Past the scale the line leaves the plot; held at the edge, it would show a wrong value.
    const share = (value - range[0]) / (range[1] - range[0]);
    const y = (1 - share) * (height - LINE_WIDTH) + LINE_WIDTH / 2;
    if ((values[n - 1] ?? null) === null) context.moveTo(x, y);
    else context.lineTo(x, y);
  });
  const pencil = { strokeStyle: token("--pen-1"), lineWidth: LINE_WIDTH, lineJoin: "round" };
  Object.assign(context, pencil).stroke();
}

function axes([left, top, width, height], { range, normal, spanMs }) {
  const toY = (number) => top + (1 - shareOf(number, range)) * height;
  const small = { sizePx: AXIS_PX, width };
  const base = top + height + 16;
  return [
    normal && rect("normal-area", left, toY(normal[1]), width, toY(normal[0]) - toY(normal[1])),
    levelsOf(range).map((level) => [
      path("grid", `M${left} ${toY(level)}h${width}`),
      label(`${level}`, { ...small, x: left - 7, y: toY(level) + 4, anchor: "end" }),
    ]),
    label(`${formatDuration(spanMs)} ago`, { ...small, x: left, y: base }),
    label("now", { ...small, x: left + width, y: base, anchor: "end" }),
  ];
}

const levelsOf = ([low, high]) => [low, Number(((low + high) / 2).toPrecision(10)), high];

export const trend = {
  draw({ at, size: [width, height], label: name, range, normal, span }, tag, { tags, stopped }) {
    const spanMs = span * 1000;
    const left = 8 + Math.max(...levelsOf(range).map((level) => textWidth(`${level}`, AXIS_PX)));
    const plot = [left, TOP, Math.max(1, width - left), Math.max(1, height - TOP - BOTTOM)];
    const value = readout(tag, { y: 39, width, sizePx: 22 });
    const canvas = el("canvas", { class: "screen-overlay", "aria-hidden": "true" });
    const pen = new Pen(tag);

    if (tags.has(tag.id)) {
      // Without its history the trend still fills with live values.
      pen.load(serverNow() - spanMs).catch(() => {});
      const scales = { range, spanMs, width: plot[2], height: plot[3] };
      const repaint = () => document.hidden || paint(canvas, pen, scales);
      const timer = setInterval(repaint, Math.min(1000, Math.max(FASTEST_MS, spanMs / plot[2])));
      stopped.addEventListener("abort", () => clearInterval(timer));
    }
    return {
      nodes: [
        label(name, { y: 12, width: width - 20 }),
        value.node,
        axes(plot, { range, normal, spanMs }),
      ],
      overlay: { node: canvas, box: [at[0] + left, at[1] + TOP, plot[2], plot[3]] },
      show(reading) {
        value.show(reading);
        // Before the first reading nothing is known, not even that there is a gap.
        if (reading.time || reading.quality === "bad") pen.record(reading, spanMs);
      },
    };
  },
};
