// The last minutes of one tag on a fixed scale, so that its shape means the same every day.
import { serverNow } from "../../clock.js";
import { formatDuration, formatNumber } from "../../format.js";
import { t } from "../../i18n.js";
import { Pen } from "../../trend/pen.js";
import { readout } from "../readout.js";
import { label, path, rect, setAttribute, svg, textWidth } from "../svg.js";
import { shareOf } from "../values.js";

const TOP = 62;
const BOTTOM = 18;
const AXIS_PX = 11;
const FASTEST_MS = 100;
const SLOWEST_MS = 1000;

/** Past the scale the line leaves the plot; held at the edge, it would show a wrong value. */
function trace({ x: times, y: values }, endMs, { range, spanMs, width, height }) {
  const steps = values.map((value, n) => {
    if (value === null) return "";
    const x = (1 - (endMs - times[n]) / spanMs) * width;
    const share = Math.max(-1000, Math.min(1000, (value - range[0]) / (range[1] - range[0])));
    const y = (1 - share) * (height - 2) + 1;
    return `${(values[n - 1] ?? null) === null ? "M" : "L"}${x.toFixed(1)} ${y.toFixed(1)}`;
  });
  return steps.join("");
}

/** Gives a function that fetches what is missing. Without its history, a trend still fills live. */
function historyLoader(pen, source, spanMs) {
  let loadedMs = null;
  let isLoading = false;
  return async () => {
    const endMs = source.now?.() ?? 0;
    if (isLoading || endMs === loadedMs) return;
    [loadedMs, isLoading] = [endMs, true];
    await pen.load((endMs || serverNow()) - spanMs, endMs || null).catch(() => {});
    isLoading = false;
  };
}

function axes([left, top, width, height], { range, normal, spanMs, end }) {
  const toY = (number) => top + (1 - shareOf(number, range)) * height;
  const small = { sizePx: AXIS_PX, width };
  const base = top + height + 16;
  return [
    normal && rect("normal-area", left, toY(normal[1]), width, toY(normal[0]) - toY(normal[1])),
    levelsOf(range).map((level) => [
      path("grid", `M${left} ${toY(level)}h${width}`),
      label(formatNumber(level), { ...small, x: left - 7, y: toY(level) + 4, anchor: "end" }),
    ]),
    label(`−${formatDuration(spanMs)}`, { ...small, x: left, y: base }),
    label(end, { ...small, x: left + width, y: base, anchor: "end" }),
  ];
}

const levelsOf = ([low, high]) => [low, Number(((low + high) / 2).toPrecision(10)), high];

/** To 1, 2 or 5 times a power of ten, away from zero. */
function roundOut(number) {
  const exponent = Math.floor(Math.log10(Math.abs(number)));
  const edges = [1, 2, 5, 10].map((step) => Number(`${step}e${exponent}`));
  return Math.sign(number) * (edges.find((edge) => edge >= Math.abs(number)) ?? 0);
}

/** The same `range` if it holds all the values, and otherwise a wider one. */
function widened(range, values) {
  return values.reduce((held, value) => {
    if (value === null || (value >= held[0] && value <= held[1])) return held;
    const edge = roundOut(Number(value));
    return [Math.min(held[0], edge), Math.max(held[1], edge)];
  }, range);
}

export const trend = {
  draw({ size: [width, height], label: name, range, normal, span }, tag, scene) {
    const { tags, source, stopped } = scene;
    const spanMs = span * 1000;
    const value = readout(tag, { y: 39, width, sizePx: 22 });
    const line = path("trace");
    const pen = new Pen(tag);
    const chart = svg("g");

    function drawChart(shown) {
      const levels = levelsOf(shown).map((level) => formatNumber(level));
      const left = 8 + Math.max(...levels.map((level) => textWidth(level, AXIS_PX)));
      const size = { width: Math.max(1, width - left), height: Math.max(1, height - TOP - BOTTOM) };
      const keys = { range: shown, normal, spanMs, end: source.now ? t("then") : t("now") };
      chart.replaceChildren(
        svg("g", {}, axes([left, TOP, size.width, size.height], keys)),
        svg("svg", { x: left, y: TOP, ...size }, line),
      );
      return { range: shown, spanMs, ...size };
    }
    let scales = drawChart(range);

    if (tags.has(tag.id)) {
      const load = historyLoader(pen, source, spanMs);
      const repaint = () => {
        if (document.hidden) return;
        load();
        const endMs = source.now?.() ?? serverNow();
        const outline = pen.outline(Math.min(endMs, pen.knownToMs));
        const needed = scene.widensTrends ? widened(scales.range, outline.y) : range;
        if (needed !== scales.range) scales = drawChart(needed);
        setAttribute(line, "d", trace(outline, endMs, scales));
      };
      const pixelMs = Math.min(SLOWEST_MS, Math.max(FASTEST_MS, spanMs / scales.width));
      const timer = setInterval(repaint, source.now ? SLOWEST_MS / 2 : pixelMs);
      stopped.addEventListener("abort", () => clearInterval(timer));
      load().then(repaint);
    }
    return {
      nodes: [label(name, { y: 12, width: width - 20 }), value.node, chart],
      show(reading) {
        value.show(reading);
        // Before the first reading nothing is known, not even that there is a gap.
        if (!source.now && (reading.time || reading.quality === "bad")) pen.record(reading, spanMs);
      },
    };
  },
};
