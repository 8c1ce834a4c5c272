// The price map (gridpost/site/map/view.py) and its time slider.
// Plotly's WebGL traces need eval, which the script policy forbids, and SVG is slow with 20,000 markers. So only one
// node is drawn in each few pixels, and zooming in brings out the rest.

import { HEAT, element, loadPlotly, spelt, style } from "./charts.js";

const DOUBLE_CLICK_MS = 400;
const CONFIG = {
  displayModeBar: false,
  responsive: true,
  showTips: false,
  doubleClick: "reset",
  doubleClickDelay: DOUBLE_CLICK_MS,
};
const SIGNED = ["#1f5fa8", "#86b6de", "#efece4", "#eda66a", "#b8362a"];
const CELL_PIXELS = 8;
const REACH_PIXELS = 20;
const FEW_NODES = 1500;

function sortedValues({ values }) {
  return Float64Array.from(values.filter((value) => value !== null)).sort();
}

// A few spikes would wash out every other colour, so the scale stops short of the ends.
function colourRange(figure, sorted) {
  if (!sorted.length) return [0, 1];
  const skipped = Math.floor(sorted.length * 0.02);
  const [low, high] = [sorted[skipped], sorted[sorted.length - 1 - skipped]];
  const reach = Math.max(-low, high, 1);
  return figure.isSigned ? [-reach, reach] : high - low < 1 ? [low - 0.5, high + 0.5] : [low, high];
}

// The nodes to draw, as positions in the figure's lists. The most unusual come last, and so on top.
function chosen(figure, plot, usual) {
  const { x, y, values } = figure;
  const oddness = (n) => Math.abs(values[n] - usual);
  const [[west, east], [south, north]] = [plot.layout.xaxis.range, plot.layout.yaxis.range];
  const inView = [...values.keys()].filter(
    (n) => values[n] !== null && x[n] >= west && x[n] <= east && y[n] >= south && y[n] <= north,
  );
  const cells = new Map();
  for (const n of inView) {
    const column = Math.floor((((x[n] - west) / (east - west)) * plot.clientWidth) / CELL_PIXELS);
    const row = Math.floor((((y[n] - south) / (north - south)) * plot.clientHeight) / CELL_PIXELS);
    const cell = inView.length > FEW_NODES ? column * 10000 + row : n;
    if (!cells.has(cell) || oddness(n) > oddness(cells.get(cell))) cells.set(cell, n);
  }
  return [...cells.values()].sort((a, b) => oddness(a) - oddness(b));
}

function paint(figure, plot) {
  const sorted = sortedValues(figure);
  const nodes = chosen(figure, plot, figure.isSigned ? 0 : sorted[sorted.length >> 1]);
  const [cmin, cmax] = colourRange(figure, sorted);
  const of = (list) => [nodes.map((n) => list[n])];
  const marker = { "marker.color": of(figure.values), "marker.cmin": cmin, "marker.cmax": cmax };
  return Plotly.restyle(plot, { x: of(figure.x), y: of(figure.y), customdata: [nodes], ...marker }, [1]);
}

function layoutOf({ box: [west, south, east, north] }) {
  const margin = Math.max(east - west, north - south, 2) / 14;
  const axis = { visible: false, autorange: false };
  // A degree of longitude shrinks towards the poles.
  const scaleratio = 1 / Math.max(Math.cos((((south + north) / 2) * Math.PI) / 180), 0.1);
  return {
    margin: { l: 0, r: 0, t: 4, b: 4 },
    font: { family: style("sans"), size: 12, color: style("muted") },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: style("wash"),
    showlegend: false,
    hovermode: false,
    // On a touch screen a drag should scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    xaxis: { ...axis, range: [west - margin, east + margin] },
    yaxis: { ...axis, range: [south - margin, north + margin], scaleanchor: "x", scaleratio },
  };
}

function tracesOf(figure) {
  const colours = figure.isSigned ? SIGNED : HEAT;
  const marker = {
    size: 9,
    line: { width: 0.5, color: style("edge") },
    colorscale: colours.map((colour, n) => [n / (colours.length - 1), colour]),
    colorbar: { thickness: 8, outlinewidth: 0, xpad: 4, ypad: 0, len: 0.6, title: { text: figure.unit } },
  };
  return [
    { ...figure.outlines, mode: "lines", line: { color: style("edge"), width: 0.8 } },
    { x: [], y: [], mode: "markers", marker },
  ];
}

// The drawn node nearest to the pointer, if any is in reach.
function nodeAt(plot, { clientX, clientY }) {
  const { x, y, customdata: nodes } = plot.data[1];
  const [[west, east], [south, north]] = [plot.layout.xaxis.range, plot.layout.yaxis.range];
  const area = plot.querySelector(".nsewdrag").getBoundingClientRect();
  let nearest = null;
  let least = REACH_PIXELS;
  nodes.forEach((n, place) => {
    const across = area.left + ((x[place] - west) / (east - west)) * area.width;
    const down = area.bottom - ((y[place] - south) / (north - south)) * area.height;
    const distance = Math.hypot(across - clientX, down - clientY);
    if (distance <= least) [nearest, least] = [n, distance];
  });
  return nearest;
}

function showTip(holder, figure, n, event) {
  const tip = holder.querySelector(".readout");
  if (n === null || event.buttons) return tip.replaceChildren();
  const price = element("strong", "", `${spelt(figure.values[n])} ${figure.unit}`);
  tip.replaceChildren(element("b", "", figure.areas[n] ?? ""), element("span", "", figure.nodes[n], price));
  const { left, top } = holder.getBoundingClientRect();
  tip.style.left = `${Math.max(Math.min(event.clientX - left + 14, holder.clientWidth - tip.offsetWidth), 0)}px`;
  tip.style.top = `${event.clientY - top + 14}px`;
}

function openNode(figure, n) {
  if (n === null) return;
  const url = new URL(figure.nodeUrl, location.href);
  url.searchParams.set("node", figure.nodes[n]);
  location.assign(url);
}

// A double click zooms out, so a click opens its node only once no second press has followed it.
function openOnSingleClick(figure, plot) {
  let opening = null;
  let isSecondPress = false;
  let chosenNode = null;
  plot.addEventListener("pointerdown", () => {
    isSecondPress = opening !== null;
    clearTimeout(opening);
    opening = chosenNode = null;
  });
  plot.addEventListener("click", (event) => {
    if (isSecondPress) return;
    // A tap gives two clicks, and Plotly's own has no position.
    chosenNode ??= nodeAt(plot, event);
    opening ??= setTimeout(() => {
      opening = null;
      openNode(figure, chosenNode);
    }, DOUBLE_CLICK_MS);
  });
}

async function draw(holder, figure) {
  await loadPlotly();
  const [plot, tip] = [element("div", "canvas"), element("div", "readout")];
  holder.querySelectorAll(".canvas").forEach((old) => Plotly.purge(old));
  holder.replaceChildren(plot, tip);
  await Plotly.newPlot(plot, tracesOf(figure), layoutOf(figure), CONFIG);
  await paint(figure, plot);

  plot.on("plotly_relayout", () => paint(figure, plot));
  // Not Plotly's own events: it delays a hover, and loses the click if that then falls between press and release.
  plot.addEventListener("mousemove", (event) => showTip(holder, figure, nodeAt(plot, event), event));
  plot.addEventListener("mouseleave", () => tip.replaceChildren());
  openOnSingleClick(figure, plot);
  holder.dataset.drawn = "";
}

// Every link and form that names the interval moves with the slider: `at` for this date, and `time` for another.
function moveLinks({ value: at, dataset: { time } }) {
  for (const link of document.querySelectorAll("a[href*='at='], a[href*='time=']")) {
    const url = new URL(link.href);
    if (url.searchParams.has("at")) url.searchParams.set("at", at);
    if (url.searchParams.has("time")) url.searchParams.set("time", time);
    link.href = url;
  }
  document.querySelector("input[name=time]").value = time;
}

async function show(holder, figure, form) {
  const query = new URLSearchParams(new FormData(form));
  const option = form.elements.at.selectedOptions[0];
  const response = await fetch(`${figure.pricesUrl}?${query}`);
  const found = response.ok && (await response.json());
  // The page itself will say what went wrong, or bring the new locations.
  if (found.layout !== figure.layout) return form.submit();
  figure.values = found.values;
  figure.nodeUrl = found.nodeUrl;
  document.getElementById("summary").innerHTML = found.summary;
  history.replaceState(null, "", `?${query}`);
  moveLinks(option);
  await paint(figure, holder.querySelector(".canvas"));
  holder.dataset.drawn = query.get("at");
}

function addSlider(holder, figure, form) {
  const select = form.elements.at;
  const slider = Object.assign(document.createElement("input"), { type: "range", max: select.length - 1 });
  slider.ariaLabel = "Time of day";
  form.querySelector("button").replaceWith(slider);
  let isBusy = false;
  let shown = select.value;

  // One request at a time: intervals that the slider passes meanwhile are skipped.
  async function follow() {
    slider.value = select.selectedIndex;
    slider.ariaValueText = select.selectedOptions[0].text;
    if (isBusy) return;
    isBusy = true;
    while (shown !== select.value) {
      shown = select.value;
      await show(holder, figure, form).catch(() => form.submit());
    }
    isBusy = false;
  }

  select.addEventListener("change", follow);
  slider.addEventListener("input", () => {
    select.selectedIndex = slider.value;
    follow();
  });
  follow();
}

export async function drawMap(holder) {
  const figure = JSON.parse(holder.querySelector("script").textContent);
  await draw(holder, figure);
  addSlider(holder, figure, document.querySelector(".slider"));
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => draw(holder, figure));
}
