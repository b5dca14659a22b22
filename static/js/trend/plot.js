// Pens drawn with Plotly: a lane with its own axis for each unit, over one time axis.
import { token } from "../dom.js";
import { formatValue } from "../format.js";
import { timeTicks } from "./ticks.js";

const MARGIN = { l: 60, r: 20, t: 6, b: 30 };
const TITLE_PX = 30;
const MAX_STATE_TICKS = 6;

// Plotly reads tags and entities in any text that it is given.
const plain = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** Pens share a lane when they share a unit. Values with no unit have no common scale. */
function intoLanes(pens) {
  const lanes = new Map();
  for (const pen of pens) {
    const key = pen.tag.unit && !pen.discrete ? pen.tag.unit : pen;
    lanes.set(key, [...(lanes.get(key) ?? []), pen]);
  }
  return [...lanes.values()];
}

function laneTitle(lane) {
  const names = lane.map(({ tag }) => plain(tag.description || tag.id)).join(", ");
  return lane[0].tag.unit ? `<b>${plain(lane[0].tag.unit)}</b>  ${names}` : names;
}

/** States are named inside the lane, where long names have room. */
function stateAxis({ tag, series }) {
  const seen = new Set(tag.kind === "bool" ? [false, true] : series.values);
  seen.delete(null);
  if (seen.size === 0 || seen.size > MAX_STATE_TICKS) return {};
  const levels = [...seen].map(Number);
  const [low, high] = [Math.min(...levels), Math.max(...levels)];
  const span = high - low || 1;
  return {
    tickvals: levels,
    ticktext: [...seen].map((value) => plain(formatValue(tag, value))),
    ticklabelposition: "inside top",
    range: [low - span * 0.15, high + span * 0.5],
  };
}

/** `colours` maps each pen to the name of a colour token. */
export function drawPlot(element, colours, fromMs, toMs) {
  const lanes = intoLanes(colours.keys());
  element.style.setProperty("--lanes", lanes.length);
  const { clientWidth: width, clientHeight: height } = element;
  const axis = { gridcolor: token("--border"), zeroline: false, type: "linear" };
  // Plotly's own date axis knows only the browser's time zone.
  const ticks = timeTicks(fromMs, toMs, width - MARGIN.l - MARGIN.r);
  const layout = {
    width,
    height,
    margin: MARGIN,
    showlegend: false,
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: token("--surface-sunken"),
    font: { family: token("--font"), size: 11, color: token("--text-muted") },
    annotations: [],
    xaxis: {
      ...axis,
      anchor: "free",
      range: [fromMs, toMs],
      tickvals: ticks.map((tick) => tick.timeMs),
      ticktext: ticks.map((tick) => tick.text),
      tickangle: 0,
      ticklabelstandoff: 4,
    },
  };
  const weights = lanes.map(([pen]) => (pen.discrete ? 2 : 3));
  const total = weights.reduce((sum, weight) => sum + weight);
  let top = 1;
  const traces = lanes.flatMap((lane, index) => {
    const suffix = index === 0 ? "" : index + 1;
    const ceiling = top - TITLE_PX / (height - MARGIN.t - MARGIN.b);
    top = Math.max(0, top - weights[index] / total);
    layout[`yaxis${suffix}`] = {
      ...axis,
      domain: [top, ceiling],
      ticklabelstandoff: 4,
      ...(lane[0].discrete ? stateAxis(lane[0]) : {}),
    };
    layout.annotations.push({
      text: laneTitle(lane),
      showarrow: false,
      ...{ xref: "paper", xanchor: "left", x: 0 },
      ...{ yref: "paper", yanchor: "bottom", y: ceiling },
    });
    return lane.map((pen) => ({
      ...pen.outline(toMs),
      mode: "lines",
      yaxis: `y${suffix}`,
      line: { color: token(colours.get(pen)), width: 1.75 },
    }));
  });
  return Plotly.react(element, traces, layout, { staticPlot: true });
}

/** How far along the time axis, from 0 to 1, a point `xPx` from the plot's left edge is. */
export function shareOfAxis(element, xPx) {
  return (xPx - MARGIN.l) / (element.clientWidth - MARGIN.l - MARGIN.r);
}
