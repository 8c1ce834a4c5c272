// Draws the figures that the server describes in JSON (gridpost/site/figures.py).
// Names never reach Plotly, which would read markup in them: the legend and the read-out are our own.

import { timeTicks } from "./ticks.js";

const CONFIG = { displayModeBar: false, responsive: true, showTips: false };
export const HEAT = ["#fcf4d9", "#f3c969", "#e08a3c", "#b8472f", "#7d2a5b", "#43246b"];
const TICK_PIXELS = 70;
let plotly;

export const style = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export function spelt(value) {
  const size = Math.abs(value);
  const digits = { minimumFractionDigits: size < 1000 ? 2 : 0, maximumFractionDigits: size < 1 ? 5 : 2 };
  return value.toLocaleString("en", digits).replace("-", "−");
}

export function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

export function loadPlotly() {
  const src = document.querySelector("[data-plotly]").dataset.plotly;
  plotly ??= new Promise((onload, onerror) => {
    document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror }));
  });
  return plotly;
}

function traceOf({ x, y, colour, style: kind, widths }) {
  const color = style(`series-${colour}`);
  const shared = { x, y, hoverinfo: "none" };
  if (kind === "stack") return { ...shared, type: "bar", width: widths, offset: 0, marker: { color, line: { width: 0 } } };
  if (kind === "dots" || x.length === 1) return { ...shared, mode: "markers", marker: { color, size: 7, opacity: 0.85 } };
  const line = { color, shape: "hv", width: x.length > 150 ? 1.2 : 1.8 };
  return { ...shared, mode: "lines", line };
}

function heatOf({ x, y, z, low, high }) {
  const colorscale = HEAT.map((colour, n) => [n / (HEAT.length - 1), colour]);
  const colorbar = { thickness: 8, outlinewidth: 0, xpad: 4, ypad: 0 };
  const gap = x.length > 62 ? 0 : 1;
  const hover = { hoverinfo: "none", hoverongaps: false };
  return { type: "heatmap", x, y, z, zmin: low, zmax: high, colorscale, colorbar, xgap: gap, ygap: gap, ...hover };
}

function layoutOf(figure) {
  const axis = { automargin: true, zeroline: false, showgrid: false, linecolor: style("edge"), tickcolor: style("edge") };
  const layout = {
    margin: { l: 8, r: 22, t: 16, b: 8 },
    font: { family: style("sans"), size: 12, color: style("muted") },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    showlegend: false,
    barmode: "relative",
    hovermode: "x",
    hoverdistance: -1,
    // On a touch screen a drag should scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    xaxis: {
      ...axis, type: "linear", showline: true, ticks: "outside", tickangle: 0, showspikes: false,
      ...(figure.range && { range: [...figure.range] }),
      ...(figure.xTitle && { title: { text: figure.xTitle, font: { size: 12 }, standoff: 8 } }),
    },
    yaxis: {
      ...axis, fixedrange: true, showline: false, ticks: "", nticks: 7, tickformat: ",~r", ticklabelstandoff: 6,
      showgrid: true, gridcolor: style("rule"), zeroline: true, zerolinecolor: style("edge"),
    },
    shapes: figure.repeated.map(([x0, x1]) => ({
      type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1, fillcolor: style("mark"), line: { width: 0 }, layer: "below",
    })),
    annotations: figure.repeated.map(([x0, x1]) => ({
      text: "HE25", x: (x0 + x1) / 2, yref: "paper", y: 1, yanchor: "bottom", yshift: -2, showarrow: false,
    })),
  };
  if (figure.heat) {
    const plain = { ...axis, type: "category", fixedrange: true, showline: false, ticks: "", tickangle: 0 };
    layout.hovermode = "closest";
    layout.xaxis = { ...plain, nticks: 5 };
    layout.yaxis = { ...plain, autorange: "reversed", nticks: 13, ticklabelstandoff: 4 };
  }
  return layout;
}

// The point of a trace that is in force at x: the step or bar that it lies on, or a dot close by.
function pointAt(trace, x, reach) {
  if (trace.style === "dots") return trace.x.findIndex((each) => Math.abs(each - x) <= reach);
  const n = trace.x.findLastIndex((each) => each <= x);
  return n < 0 || trace.y[n] === null || (trace.widths && x > trace.x[n] + trace.widths[n]) ? -1 : n;
}

function readOut(figure, { points: [point], xvals: [x] }) {
  if (figure.heat) return [element("b", "", `${point.x} · ${point.y}`), `${spelt(point.z)} ${figure.unit}`];
  const [from, to] = point.xaxis.range;
  let label;
  return figure.traces.flatMap((trace) => {
    const n = pointAt(trace, x, (to - from) / 100);
    if (n < 0) return [];
    const heading = trace.labels[n] && trace.labels[n] !== label ? [element("b", "", (label = trace.labels[n]))] : [];
    const swatch = element("i", `series-${trace.colour} ${trace.style}`);
    return [...heading, element("span", "", swatch, trace.name, element("strong", "", spelt(trace.y[n])))];
  });
}

async function draw(holder) {
  await loadPlotly();
  const figure = JSON.parse(holder.querySelector("script").textContent);
  const [plot, tip] = [element("div", "canvas"), element("div", "readout")];
  holder.querySelectorAll(".canvas").forEach((old) => Plotly.purge(old));
  holder.replaceChildren(holder.querySelector("script"), plot, tip);
  const layout = layoutOf(figure);
  const ticks = ([from, to]) => timeTicks(from, to, figure.zone, Math.max(plot.clientWidth / TICK_PIXELS, 3));
  if (figure.range) Object.assign(layout.xaxis, ticks(figure.range));
  await Plotly.newPlot(plot, figure.heat ? [heatOf(figure.heat)] : figure.traces.map(traceOf), layout, CONFIG);

  plot.on("plotly_relayout", (change) => {
    if (!figure.range || "xaxis.tickvals" in change) return;
    const { tickvals, ticktext } = ticks(plot.layout.xaxis.range);
    Plotly.relayout(plot, { "xaxis.tickvals": tickvals, "xaxis.ticktext": ticktext });
  });
  plot.on("plotly_hover", (hover) => {
    tip.replaceChildren(...readOut(figure, hover));
    const x = hover.event.clientX - holder.getBoundingClientRect().left;
    tip.style.left = `${Math.max(x > holder.clientWidth / 2 ? x - tip.offsetWidth - 16 : x + 16, 0)}px`;
  });
  plot.on("plotly_unhover", () => tip.replaceChildren());
  holder.dataset.drawn = "";
}

export function drawCharts(root) {
  for (const holder of root.querySelectorAll(".plot")) {
    draw(holder).catch((error) => {
      console.error(error);
      holder.append(element("p", "notice", "This chart could not be drawn. Reload the page to try again."));
    });
  }
}

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => drawCharts(document));
