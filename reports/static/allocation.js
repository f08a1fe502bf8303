// The charts of the allocation page.
"use strict";

const onAxes = (rows) => ({ x: pluck(rows, "volatility"), y: pluck(rows, "expected_return") });

function drawFrontier() {
  const curve = (name, key, colour, style) => {
    const { x, y } = onAxes(PAGE.frontier.filter((point) => point.line === key));
    return line(name, x, y, colour, style);
  };
  const points = (name, rows, marker) => ({
    type: "scatter", mode: "markers", name, ...onAxes(rows), marker,
    text: pluck(rows, "name").map(chartText),
    hovertemplate: "%{text}<br>Return %{y}, volatility %{x}<extra></extra>",
  });
  const symbols = ["square", "diamond", "star", "triangle-up", "cross", "triangle-down"];
  draw(byId("frontier"), [
    curve("Efficient frontier", "frontier", COLOURS.navy),
    curve("Capital market line", "capital_market_line", COLOURS.grey, { dash: "dash", width: 1 }),
    points("Single series", PAGE.assets, { color: COLOURS.grey, size: 7 }),
    ...PAGE.portfolios.map((portfolio, place) => points(portfolio.name, [portfolio],
      { color: PALETTE[place], symbol: symbols[place], size: 13, line: { color: "#fff", width: 1 } })),
  ], {
    xaxis: axis("Volatility", { ...PERCENT_AXIS, rangemode: "tozero" }),
    yaxis: axis("Mean return a year", PERCENT_AXIS),
  });
}

function drawWeights() {
  draw(byId("weights"), PAGE.assets.map((series) => ({
    type: "bar", orientation: "h", name: chartText(shortened(series.name, 60)),
    x: series.weights, y: pluck(PAGE.portfolios, "name"),
    marker: { line: { color: "#fff", width: 1 } },
  })), {
    barmode: "relative",
    showlegend: PAGE.assets.length <= PALETTE.length,
    xaxis: axis("Share of capital", PERCENT_AXIS),
    yaxis: axis("", { autorange: "reversed" }),
  });
}

function drawGains() {
  const optimised = PAGE.gains.filter((row) => row.portfolio === "max_airap");
  const caps = [...new Set(pluck(optimised, "max_leverage"))];
  draw(byId("gains"), caps.map((cap, place) => {
    const rows = optimised.filter((row) => row.max_leverage === cap);
    const reach = (end) => rows.map((row) => (row[end] === null ? null : Math.abs(row[end] - row.gain)));
    return {
      type: "scatter", mode: "markers", name: cap === 1 ? "No leverage" : `Up to ${cap} times capital`,
      x: rows.map((row) => String(row.risk_aversion)), y: pluck(rows, "gain"),
      marker: { color: PALETTE[place], size: 8 },
      error_y: { array: reach("gain_high"), arrayminus: reach("gain_low"), thickness: 1.5, width: 0 },
    };
  }), {
    scattermode: "group", scattergap: 0.6,
    xaxis: axis("Risk aversion", { type: "category" }),
    yaxis: axis("Gain in growth a year", { ...PERCENT_AXIS, rangemode: "tozero" }),
  });
}

if (PAGE.gains.length) drawGains();
drawFrontier();
drawWeights();
