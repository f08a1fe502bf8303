// The page of portfolios: shows the chosen one, for the chosen window. The template has its tables.
"use strict";

/** Bars of the current weights, and beside them the parts of a window's return, if it has any. */
function drawGroups(key, rows, windowName, windowTitle) {
  const sides = [["", "Weight now", COLOURS.blue], [windowName, "Part of return", COLOURS.green]]
    .map(([name, title, color]) => ({ title, color, rows: rows.filter((row) => row.window_name === name) }))
    .filter((side) => side.rows.length);
  const labels = [...new Set(sides.flatMap((side) => pluck(side.rows, "label")))];
  const traces = sides.map((side, place) => ({
    type: "bar", orientation: "h", name: side.title, xaxis: `x${place + 1}`,
    x: pluck(side.rows, "share"), y: side.rows.map((row) => labels.indexOf(row.label)),
    marker: { color: side.rows.map((row) => (row.share < 0 ? COLOURS.red : side.color)) },
    customdata: side.rows.map((row) => chartText(row.label)), hovertemplate: "%{customdata}: %{x:.2%}",
  }));
  const [left, right] = sides.length > 1 ? [[0, 0.45], [0.55, 1]] : [[0, 1]];
  const scale = { ...PERCENT_AXIS, nticks: 3, tickangle: 0 };
  const most = innerWidth < 500 ? 22 : 30;
  chartIn(`by-${key}`, note(right ? `${windowTitle}: the parts add up to the total return.` : "The latest weights."), traces, {
    showlegend: false, bargap: 0.35,
    xaxis: axis("Weight now", { ...scale, domain: left }),
    ...(right && { xaxis2: axis("Part of return", { ...scale, domain: right, anchor: "y" }) }),
    yaxis: axis("", {
      autorange: "reversed", showgrid: false, zeroline: false, tickvals: labels.map((_, place) => place),
      ticktext: labels.map((label) => chartText(shortened(label, most))),
    }),
  });
}

function showPortfolioWindow(portfolio, name) {
  const choice = byId("window");
  if (choice) choice.value = name;
  for (const part of document.querySelectorAll("[data-window]")) part.hidden = part.dataset.window !== name;
  for (const [key, rows] of Object.entries(portfolio.groups)) drawGroups(key, rows, name, choice?.selectedOptions[0].text);
}

function showPortfolio() {
  const choices = readChoices();
  const place = choices.id ? pluck(PAGE.portfolios, "name").indexOf(choices.id) : 0;
  byId("unknown").hidden = place >= 0;
  if (place < 0) return fill("portfolio");
  const portfolio = PAGE.portfolios[place];
  fill("portfolio", byId(`portfolio-${place}`).content.cloneNode(true));
  document.title = `${portfolio.name} · hedgescore`;
  drawStress({ stress: portfolio.stress, role: "portfolio" });
  if (portfolio.record.length) drawGrowth(portfolio);
  if (!byId("window")) return showPortfolioWindow(portfolio);
  const windows = pluck([...byId("window").options], "value");
  showPortfolioWindow(portfolio, [choices.window, PAGE.window, "itd", windows.at(-1)].find((name) => windows.includes(name)));
  byId("window").onchange = guarded(({ target }) => {
    history.replaceState(null, "", choicesHash({ ...choices, window: target.value }));
    showPortfolioWindow(portfolio, target.value);
  });
}

addEventListener("hashchange", guarded(showPortfolio));
guarded(showPortfolio)();
