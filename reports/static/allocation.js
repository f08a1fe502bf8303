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
  const symbols = ["square", "diamond", "star", "triangle-up", "cross"];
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

drawFrontier();
drawWeights();
