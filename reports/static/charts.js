// One look for every chart.
"use strict";

const COLOURS = {
  ink: "#1d2733", navy: "#16324f", blue: "#2b6a9e", pale: "#a9c4dc", grey: "#7b8591",
  rule: "#e6e3dc", amber: "#b9770e", red: "#a63d32", green: "#2f7d62", purple: "#6f559b",
};
const PALETTE = [COLOURS.blue, COLOURS.amber, COLOURS.green, COLOURS.red, COLOURS.purple,
  "#3aa6b9", "#c7689b", "#7d8f2e", "#8a6240", COLOURS.navy];

/** Plotly reads tags and entities in every label, so users' text is escaped for it. */
const chartText = (text) =>
  String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

const shortened = (text, most = 40) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

const PERCENT_AXIS = { tickformat: ",.1~%", hoverformat: ",.2%" };

function axis(title, options = {}) {
  return {
    ...(title && { title: { text: title, standoff: 8, font: { size: 12, color: "#5a6572" } } }),
    ticklabelstandoff: 4,
    gridcolor: COLOURS.rule, zerolinecolor: "#b9bec5", automargin: true, fixedrange: true,
    ...options,
  };
}

/** A log axis for these values, with few enough ticks to read: Plotly's own crowd each other. */
function logScale(values) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const decades = Math.log10(most / least);
  const ticks = decades < 0.6 ? {} : { dtick: decades < 3 ? "D2" : Math.ceil(decades / 6) };
  return { type: "log", tickformat: ",.4~r", minorloglabels: "complete", nticks: 6, ...ticks };
}

function line(name, x, y, color, style = {}) {
  return { type: "scatter", mode: "lines", name: chartText(name), x, y,
    line: { color, width: 2, ...style } };
}

function draw(node, traces, layout) {
  return Plotly.newPlot(node, traces, {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: COLOURS.ink },
    margin: { l: 8, r: 12, t: 8, b: 8 },
    paper_bgcolor: "rgba(0,0,0,0)", plot_bgcolor: "rgba(0,0,0,0)", colorway: PALETTE,
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
    hoverlabel: { namelength: -1 },
    dragmode: false,
    ...layout,
  // The mode bar has a button that uploads the chart's data, and fund returns are confidential.
  }, { displayModeBar: false, showSendToCloud: false, responsive: true });
}

function fill(id, ...content) {
  for (const chart of byId(id).querySelectorAll(".chart")) Plotly.purge(chart);
  byId(id).replaceChildren(...content.filter(Boolean));
}

const note = (...sentences) => element("p", { class: "note" }, sentences.filter(Boolean).join(" "));

function chartIn(id, caption, traces, layout, { size = "", height } = {}) {
  const node = element("div", { class: `chart ${size}`, style: height && `height:${height}px` });
  fill(id, caption, node);
  draw(node, traces, layout);
}

/** Left to itself, Plotly would mark days and weeks on a record of a few months. */
const timeAxis = (days) => axis("", {
  type: "date", hoverformat: "%b %Y", showgrid: false,
  ...(days.length <= 6 && { tickvals: days, tickformat: "%b %Y" }),
});

function pathLine(name, path, colour, style) {
  const { x, y } = brokenLine(path);
  return line(name, x, y, colour, style);
}

// Plotly does not redraw for paper. Each chart is redrawn at about its printed width, and a viewBox
// lets the print styles scale it the rest of the way.
const PRINTED_WIDTH = { wide: 960, half: 450 };
const drawnCharts = () => document.querySelectorAll(".js-plotly-plot");

addEventListener("beforeprint", () => {
  for (const chart of drawnCharts()) {
    const [width, height] = [PRINTED_WIDTH[chart.closest(".wide") ? "wide" : "half"], chart.clientHeight];
    Plotly.relayout(chart, { width, height });
    for (const svg of chart.querySelectorAll(".main-svg")) svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  }
});
addEventListener("afterprint", () => {
  for (const chart of drawnCharts()) {
    for (const svg of chart.querySelectorAll(".main-svg")) svg.removeAttribute("viewBox");
    Plotly.relayout(chart, { width: null, height: null, autosize: true });
  }
});
