// The charts of a fund sheet. Each fills its card, or says what is missing.
"use strict";

const ROLLING_MONTHS = 36;
const Z_95 = 1.959964;
const NO_BENCHMARK = "There is no benchmark for these months: put its returns in inbox/benchmarks.";

const benchmarkName = (fund) => `Benchmark (${shortened(fund.benchmark, 30)})`;
const ownName = (fund) => words(fund.role);

function backfillShading(fund) {
  const backfilled = fund.record.filter((each) => each.isBackfilled);
  if (!backfilled.length) return [];
  return [{
    type: "rect", layer: "below", yref: "paper", y0: 0, y1: 1, line: { width: 0 },
    x0: monthEnd(backfilled[0].month - 1), x1: monthEnd(backfilled.at(-1).month),
    fillcolor: "rgba(217,165,63,0.2)", showlegend: true,
    name: fund.listing_basis === "assumed" ? "Assumed to be backfilled" : "Backfilled",
  }];
}

function drawGrowth(fund) {
  const own = wealthPath(fund.record, 100);
  const shared = fund.record.filter((each) => !isNull(each.benchmark));
  const traces = [pathLine(ownName(fund), own, COLOURS.navy)];
  if (shared.length) {
    const start = own[fund.record.indexOf(shared[0])].value;
    const path = wealthPath(shared.map(({ month, benchmark }) => ({ month, ret: benchmark })), start);
    traces.push(pathLine(benchmarkName(fund), path, COLOURS.grey, { width: 1.3 }));
  }
  const values = traces.flatMap((trace) => trace.y).filter((value) => !isNull(value));
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const isLog = least > 0 && most / least > 5;
  const scale = isLog ? logScale(values) : { tickformat: ",.6~r" };
  chartIn("growth", note(
    `${period(fund.first_month, fund.last_month)}${isLog ? ", on a log scale" : ""}.`,
    !shared.length && NO_BENCHMARK,
    shared.length > 0 && shared.length < fund.record.length &&
      `The benchmark has ${shared.length} of the ${fund.record.length} months, and starts level with it.`,
    own.at(-1).month - own[0].month > fund.record.length && "Both lines skip the missing months.",
  ), traces, {
    xaxis: timeAxis(traces[0].x), yaxis: axis("", { hoverformat: ",.1f", ...scale }),
    shapes: backfillShading(fund), hovermode: "x unified", showlegend: true,
  });
}

function drawUnderwater(fund) {
  const { x, y } = brokenLine(underwaterPath(fund.record));
  const trace = { ...line("Below its peak", x, y, COLOURS.red, { width: 1.2 }), connectgaps: true };
  chartIn("underwater", note("How far it stood below its highest value so far."),
    [{ ...trace, fill: "tozeroy", fillcolor: "rgba(166,61,50,0.15)" }], {
      xaxis: timeAxis(x), hovermode: "x unified",
      yaxis: axis("", { ...PERCENT_AXIS, range: [1.05 * Math.min(-0.01, ...y), 0] }),
    }, { size: "short" });
}

function drawRollingSharpe(fund) {
  const path = rollingSharpe(fund.record, ROLLING_MONTHS, PAGE.risk_free[fund.rate_currency ?? ""],
    PAGE.lost_degrees);
  if (path.filter(({ value }) => !isNull(value)).length < 2) {
    return fill("rolling", missing(`This needs over ${ROLLING_MONTHS} months with no gap, returns ` +
      "that vary, and a risk-free rate for each."));
  }
  chartIn("rolling", note(`Over the ${ROLLING_MONTHS} months to each date.`),
    [pathLine("Sharpe ratio", path, COLOURS.blue)], {
      xaxis: timeAxis(brokenLine(path).x), hovermode: "x unified",
      yaxis: axis("", { hoverformat: ".2f", rangemode: "tozero" }),
    }, { size: "short" });
}

function drawStress({ stress, role, status }) {
  const rows = stress.filter((row) => !isNull(row.expected_return));
  const notes = [...new Set(pluck(stress, "note"))].filter(Boolean);
  if (!rows.length) {
    return fill("stress", missing(notes.join(" ") || (status === "dead" ? "A dead fund is not tested."
      : "This needs factors in inbox/factors, or a benchmark.")));
  }
  const y = rows.map((_, place) => place);
  const most = innerWidth < 500 ? 20 : 34;
  const points = (name, key, marker, more = {}) => ({
    type: "scatter", mode: "markers", name, x: pluck(rows, key), y, marker, cliponaxis: false,
    hovertemplate: "%{x:.1%}", ...more,
  });
  const fits = [...new Set(rows.map((row) => `${words(row.model ?? "cash")}, R² ${percent(row.r_squared, 0)}`))];
  chartIn("stress", note(
    `What ${role === "portfolio" ? "today’s weights" : "its recent exposures"} would return, with alpha left out.`,
    "The 90% intervals are calibrated on real funds in seven market falls.", `Model: ${fits.join("; ")}.`,
  ), [
    { type: "bar", orientation: "h", name: "90% interval", y, base: pluck(rows, "low"), width: 0.34,
      x: rows.map((row) => row.high - row.low), marker: { color: COLOURS.pale },
      customdata: rows.map((row) => `${percent(row.low)} to ${percent(row.high)}`), hovertemplate: "%{customdata}" },
    points("Expected", "expected_return", { size: 11, color: COLOURS.navy }, { mode: "markers+text",
      text: rows.map((row) => percent(row.expected_return)), textposition: "top center" }),
    points("What happened", "actual_return", { size: 9, symbol: "diamond", color: COLOURS.amber },
      { showlegend: rows.some((row) => !isNull(row.actual_return)) }),
  ], {
    xaxis: axis("", { ...PERCENT_AXIS, rangemode: "tozero" }), showlegend: true,
    yaxis: axis("", { range: [rows.length - 0.5, -0.8], showgrid: false, zeroline: false, tickvals: y,
      ticktext: rows.map((row) => `${chartText(shortened(row.title, most))}<br><sub>${row.scenario_months} month(s)` +
        `${isNull(row.market_return) ? "" : `, market ${percent(row.market_return, 0)}`}</sub>`) }),
  }, { height: 70 + 46 * rows.length });
  byId("stress").prepend(...notes.map((sentence) => element("p", { class: "notice" }, sentence)));
}

function drawHistogram(view, role) {
  const returns = pluck(view.record, "ret");
  const [centre, spread] = [mean(returns), deviation(returns, 0)];
  if (spread <= NEGLIGIBLE) return fill("histogram", missing("This needs returns that vary."));
  const risks = [["var_historical_95", COLOURS.red, "solid"], ["var_normal_95", COLOURS.grey, "dot"],
    ["var_modified_95", COLOURS.amber, "dash"]];
  const [least, most] = [Math.min(...returns), Math.max(...returns)];
  const wanted = Math.max(spread * (returns.length > 100 ? 0.25 : 0.4), (most - least) / 80);
  const decade = 10 ** Math.floor(Math.log10(wanted));
  const width = decade * [1, 2, 2.5, 5, 10].find((step) => step * decade >= wanted);
  const x = evenSteps(Math.min(least, centre - 3.5 * spread), Math.max(most, centre + 3.5 * spread), 200);
  const curve = x.map((each) => returns.length * width * normalDensity(each, centre, spread));
  const lines = risks.filter(([name]) => !isNull(view.score[name])).map(([name, color, dash]) => ({
    type: "line", yref: "paper", y0: 0, y1: 1, x0: -view.score[name], x1: -view.score[name],
    line: { color, dash, width: 2 }, showlegend: true,
    name: `${PAGE.measures[name].title.split(" ")[0]} ${percent(view.score[name], 2)}`,
  }));
  chartIn("histogram", note(
    "Monthly returns, a tick each, against a normal curve. The lines are three estimates of the 95% VaR: the loss",
    "exceeded in one month out of 20.", role === "portfolio" && "They are of its past weights, not today’s.",
    view.score.cornish_fisher_valid === 0 && "The modified one is unreliable here.",
  ), [
    { type: "histogram", name: "Months", x: returns, showlegend: false,
      xbins: { start: (Math.floor(least / width) - 1) * width, size: width },
      marker: { color: COLOURS.pale, line: { color: "#fff", width: 1 } } },
    // One month's bar can be too low to see, and the far ones matter most.
    { type: "scatter", mode: "markers", name: "", x: returns, y: returns.map(() => 0), showlegend: false,
      text: view.record.map(({ month }) => monthName(monthEnd(month))), hovertemplate: "%{text}: %{x}",
      marker: { symbol: "line-ns-open", size: 9, color: COLOURS.blue } },
    { ...line("Normal curve", x, curve, COLOURS.navy, { width: 1.5 }), hoverinfo: "skip", showlegend: false },
  ], { xaxis: axis("Monthly return", PERCENT_AXIS), yaxis: axis("Months"), shapes: lines, showlegend: true });
}

function crossingSentence({ crossings, leadAtFirst }) {
  if (!leadAtFirst) return "The two cannot be told apart.";
  const side = leadAtFirst > 0 ? "above" : "below";
  if (!crossings.length) return `It is ${side} the benchmark wherever the two differ on this chart.`;
  const [first, ...later] = crossings.map((threshold) => percent(threshold));
  return `It is ${side} the benchmark up to a threshold of ${first} a year, where they cross` +
    (later.length ? `; they cross again at ${later.join(" and ")}.` : ".");
}

function drawOmega(fund, view) {
  const shared = view.record.filter((each) => !isNull(each.benchmark));
  const ours = pluck(shared.length ? shared : view.record, "ret");
  const theirs = pluck(shared, "benchmark");
  const thresholds = omegaThresholds(PAGE.omega_thresholds);
  // Omega is 0 above the best month, which a log scale cannot show.
  const curve = (returns) => thresholds.map((threshold) => omega(returns, threshold) || null);
  if (curve(ours).every(isNull)) {
    return fill("omega", missing("This needs months on both sides of a threshold."));
  }
  const traces = [line(ownName(fund), thresholds, curve(ours), COLOURS.navy)];
  let comparison = NO_BENCHMARK;
  if (shared.length) {
    const found = omegaCrossings(ours, theirs, thresholds);
    comparison = crossingSentence(found);
    traces.push(line(benchmarkName(fund), thresholds, curve(theirs), COLOURS.grey, { width: 1.5 }), {
      type: "scatter", mode: "markers", name: "Crossing", x: found.crossings,
      y: found.crossings.map((threshold) => omega(ours, threshold)),
      marker: { color: COLOURS.amber, size: 10 },
    });
  }
  chartIn("omega", note(
    "Gains above a threshold over shortfalls below it; higher is better.", comparison,
    shared.length > 0 && shared.length < view.record.length &&
      `Both use the ${shared.length} months that they share.`,
  ), traces, {
    xaxis: axis("Threshold, a year", PERCENT_AXIS), showlegend: true,
    yaxis: axis("Omega, log scale",
      { ...logScale(traces.flatMap((trace) => trace.y).filter(Boolean)), hoverformat: ".2f" }),
  });
}

function drawSharpeIntervals(fund, view) {
  const margin = ({ score }) => Z_95 * (score.sharpe_standard_error_serial ?? score.sharpe_standard_error);
  const centre = ({ score }) => score.sharpe_ratio_arithmetic;
  const isKnown = ({ score }) => !isNull(score.sharpe_standard_error);
  const views = fund.views.filter(isKnown);
  if (!isKnown(view)) {
    return fill("interval", missing("This needs 4 months, returns that vary, and a risk-free rate."));
  }
  chartIn("interval", note(
    `The arithmetic Sharpe ratio is ${number(centre(view))}, with a 95% interval of`,
    `${number(centre(view) - margin(view))} to ${number(centre(view) + margin(view))}.`,
    isNull(view.score.sharpe_standard_error_serial)
      ? "The interval allows for skew and fat tails, but not for smoothing, which takes 24 months."
      : "The interval allows for skew, fat tails and, from 24 months, smoothing.",
  ), [{
    type: "scatter", mode: "markers", name: "", x: views.map(centre),
    y: views.map((each) => PAGE.windows[each.window_name]),
    error_x: { array: views.map(margin), color: COLOURS.pale, thickness: 3, width: 0 },
    marker: { size: views.map((each) => (each === view ? 12 : 7)),
      color: views.map((each) => (each === view ? COLOURS.navy : COLOURS.grey)), opacity: 1, line: { width: 0 } },
  }], {
    xaxis: axis("", { hoverformat: ".2f", rangemode: "tozero" }),
    yaxis: axis("", { type: "category", autorange: "reversed", showgrid: false, dtick: 1 }),
  }, { size: "short" });
}

function drawGsra({ score }) {
  if (isNull(score.gsra)) return fill("gsra", missing("This needs 6 months of returns."));
  const factors = Object.entries(PAGE.gsra_weights);
  const values = factors.map(([name]) => score[`gsra_${name}`]);
  chartIn("gsra", note(
    `GSRA is ${number(score.gsra, 1)}, on a scale from 1 to about 100 on which lower is safer. It is`,
    "1 plus these factors, weighted, and always uses the whole record.",
  ), [{
    type: "bar", orientation: "h", x: values, hoverinfo: "skip", marker: { color: COLOURS.blue },
    y: factors.map(([name, weight]) => `${words(name)} × ${number(weight)}`),
    text: values.map((value) => number(value, 1)), textposition: "auto",
  }], {
    xaxis: axis("", { range: [0, 100] }), bargap: 0.4,
    yaxis: axis("", { autorange: "reversed" }),
  }, { size: "short" });
}
