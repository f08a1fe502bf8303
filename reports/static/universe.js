// The charts of the universe page. The template leaves out any that has no data.
"use strict";

const MOST_IN_A_LEGEND = 25;
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "cross"];

function scatter(name, rows, x, y, hover, marker) {
  return {
    type: "scatter", mode: "markers", name: chartText(shortened(name, 64)),
    x: pluck(rows, x), y: pluck(rows, y), customdata: pluck(rows, "series_id"),
    text: pluck(rows, "name").map(chartText), hovertemplate: `%{text}<br>${hover}<extra></extra>`,
    marker: { size: PAGE.points.name.length > 1000 ? 4 : 8, opacity: 0.8, ...marker },
  };
}

async function drawWithLinks(node, traces, layout) {
  await draw(node, traces, layout);
  node.on("plotly_click", ({ points }) => location.assign(fundLink(points[0].customdata, PAGE.window)));
}

function drawRiskReturn(node) {
  const rows = rowsOf(PAGE.points);
  const isFew = rows.length <= MOST_IN_A_LEGEND && node.clientWidth > 700;
  if (isFew) node.style.height = `${Math.max(node.clientHeight, 20 * rows.length + 70)}px`;
  const groupOf = (row) => (isFew ? row.name : row.strategy ?? "No strategy");
  const traces = [...new Set(rows.map(groupOf))].sort().map((group, place) =>
    scatter(group, rows.filter((row) => groupOf(row) === group), "volatility", "annual_return",
      "Return %{y}, volatility %{x}",
      { symbol: SYMBOLS[(place + Math.floor(place / PALETTE.length)) % SYMBOLS.length] }));
  return drawWithLinks(node, traces, {
    xaxis: axis("Volatility", { ...PERCENT_AXIS, rangemode: "tozero" }),
    yaxis: axis("Annual return", PERCENT_AXIS),
    ...(isFew && { legend: { font: { size: 10 } } }),
    showlegend: traces.length > 1 && traces.length <= MOST_IN_A_LEGEND,
  });
}

function drawTwoRanks(node) {
  const rows = rowsOf(PAGE.ranks);
  const ranks = { autorange: "reversed", zeroline: false, tickformat: ",d", dtick: rows.length < 10 ? 1 : undefined };
  return drawWithLinks(node, [
    scatter("", rows, "sharpe_rank", "modified_rank", "Sharpe rank %{x}, modified rank %{y}",
      { color: COLOURS.blue }),
  ], {
    showlegend: false,
    xaxis: axis("Sharpe rank; 1 is best", ranks), yaxis: axis("Modified Sharpe rank", ranks),
    shapes: [{ type: "line", layer: "below", x0: 1, y0: 1, x1: rows.length, y1: rows.length,
      line: { color: COLOURS.grey, width: 1, dash: "dot" } }],
  });
}

function drawYearlyBiases(node) {
  const bars = (name, y, color) =>
    ({ type: "bar", name, x: PAGE.yearly_biases.period.map(Number), y, marker: { color } });
  draw(node, [
    bars("Survivorship", PAGE.yearly_biases.survivorship_bias, COLOURS.blue),
    bars("Backfill", PAGE.yearly_biases.backfill_bias, COLOURS.amber),
  ], {
    xaxis: axis("", { tickformat: "d", dtick: Math.ceil(PAGE.yearly_biases.period.length / 8) }),
    yaxis: axis("", PERCENT_AXIS), hovermode: "x unified",
  });
}

const CHARTS = { "risk-return": drawRiskReturn, "two-ranks": drawTwoRanks, "yearly-biases": drawYearlyBiases };
for (const [id, drawIn] of Object.entries(CHARTS)) {
  if (byId(id)) guarded(drawIn)(byId(id));
}
