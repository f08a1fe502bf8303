// Series side by side: those that `hedgescore compare` wrote into the page, or those in the address.
"use strict";

const MOST_ACROSS = 8;
const MOST_PAIRS = 10;
const MOST_CROSSINGS = 12;

/** Each series gets a label that no other has, and its own look. */
function dressed({ series, months }) {
  return series.map((each, place) => {
    const isAmbiguous = series.some((other) => other !== each && other.name === each.name);
    return {
      ...each,
      label: (isAmbiguous ? each.series_id : each.name) + (each.is_benchmark ? " (benchmark)" : ""),
      record: months.map((month, at) => ({ month, ret: each.returns[at] })),
      colour: each.is_benchmark ? COLOURS.grey : PALETTE[place % PALETTE.length],
      // Dashes keep the lines apart on a printer with no colour.
      style: { width: each.is_benchmark ? 1.3 : 2, dash: ["solid", "dash", "dot", "dashdot"][place % 4] },
    };
  });
}

const pathsOf = (series, path) =>
  series.map((each) => pathLine(shortened(each.label, 60), path(each.record), each.colour, each.style));

/** In several tables if need be, since paper does not scroll. */
function figureTables(series, measures, key) {
  const known = measures.filter(({ name }) => series.some((each) => !isNull(each[key][name])));
  const size = Math.ceil(series.length / Math.ceil(series.length / MOST_ACROSS));
  const parts = known.length ? [...Map.groupBy(series, (_, place) => Math.floor(place / size)).values()] : [];
  return parts.map((part) => table(["Measure", ...pluck(part, "label")], known.map((measure) => [
    element("span", { title: measure.meaning }, measure.title),
    ...part.map((each) => formatMeasure(each[key][measure.name], measure))])));
}

function showFigures(series, further) {
  fill("figures", ...figureTables(series, PAGE.figures, "score"),
    note(`The Omega and Sortino ratios have a target of ${percent(PAGE.mar)} a year.`));
  const tables = figureTables(series, further ?? [], "further");
  byId("further").parentElement.hidden = !tables.length;
  fill("further", ...tables);
}

/** A long legend needs the room. */
const chartSize = (series, size = "") => ({ size: series.length > MOST_ACROSS ? "crowded" : size });

function drawPaths(series) {
  const growth = pathsOf(series, (record) => wealthPath(record, 100));
  const values = growth.flatMap((trace) => trace.y).filter((value) => !isNull(value));
  const isLog = Math.min(...values) > 0 && Math.max(...values) / Math.min(...values) > 5;
  const layout = { xaxis: timeAxis(growth[0].x), hovermode: "x unified", showlegend: true };
  chartIn("growth", isLog && note("On a log scale."), growth, {
    ...layout, yaxis: axis("", { hoverformat: ",.1f", ...(isLog ? logScale(values) : { tickformat: ",.6~r" }) }),
  }, chartSize(series));
  chartIn("underwater", note("How far each stood below its highest value in these months."),
    pathsOf(series, underwaterPath), { ...layout, xaxis: timeAxis(growth[0].x), yaxis: axis("", PERCENT_AXIS) },
    chartSize(series));
}

function drawOmegas(series) {
  const thresholds = omegaThresholds(PAGE.omega_thresholds);
  const curves = series.map((each) => line(shortened(each.label, 60), thresholds,
    thresholds.map((threshold) => omega(each.returns, threshold) || null), each.colour, each.style));
  const values = curves.flatMap((curve) => curve.y).filter(Boolean);
  if (!values.length) return fill("omega", missing("This needs months on both sides of a threshold."));
  const crossings = series.flatMap((one, place) => series.slice(place + 1).flatMap((other) => {
    const found = omegaCrossings(one.returns, other.returns, thresholds);
    return found.crossings.map((threshold, turn) => {
      const [below, above] = found.leadAtFirst * (-1) ** turn > 0 ? [one, other] : [other, one];
      return { threshold, value: omega(one.returns, threshold), below: below.label, above: above.label };
    });
  })).sort((a, b) => a.threshold - b.threshold);
  chartIn("omega", note(
    "Gains above a threshold over shortfalls below it: the higher line is the better for an investor",
    "who needs that return, and a flatter one has more widely spread months.",
    series.length > 1 && !crossings.length && "No two cross on this chart.",
  ), [...curves, {
    type: "scatter", mode: "markers", name: "Crossing", x: pluck(crossings, "threshold"),
    y: pluck(crossings, "value"), marker: { color: COLOURS.ink, size: 8, symbol: "circle-open", line: { width: 2 } },
  }], {
    xaxis: axis("Threshold, a year", PERCENT_AXIS), showlegend: true,
    yaxis: axis("Omega, log scale", { ...logScale(values), hoverformat: ".2f" }),
  }, chartSize(series, "tall"));
  if (!crossings.length) return;
  const text = (label) => element("td", { class: "left" }, label);
  byId("omega").append(
    table(["They cross at", "Better below it", "Better above it"], crossings.slice(0, MOST_CROSSINGS)
      .map((each) => [percent(each.threshold), text(each.below), text(each.above)]), { left: 3 }),
    crossings.length > MOST_CROSSINGS ? note(`These are the first ${MOST_CROSSINGS} of ${crossings.length}.`) : "");
}

function showPairs(series, pairs) {
  for (const id of ["correlations", "tests"]) {
    byId(id).parentElement.hidden = !pairs.length;
    byId(id).parentElement.classList.toggle("wide", series.length > 5);
  }
  byId("correlations").classList.toggle("dense", series.length > 2 * MOST_ACROSS);
  const between = (one, other) => pairs.find(({ series_id: a, other_id: b }) =>
    [a, b].includes(one.series_id) && [a, b].includes(other.series_id));
  fill("correlations", table(["", ...series.map((_, place) => String(place + 1))], series.map((one, place) =>
    [`${place + 1}. ${one.label}`, ...series.map((other) => (other === one ? "" : number(between(one, other).correlation)))])));

  const tested = pairs.filter((pair) => !isNull(pair.p_value));
  if (pairs.every((pair) => pair.same_fund)) return fill("tests", missing("They are one fund."));
  if (!tested.length) {
    return fill("tests", missing(`This takes ${LEAST_MONTHS_TO_TEST} months, two series whose returns vary, and a risk-free rate.`));
  }
  const listed = tested.length <= MOST_PAIRS ? tested : tested.filter((pair) => pair.differ);
  const label = (id) => series.find((each) => each.series_id === id).label;
  fill("tests",
    note("The arithmetic ratios, at the 5% level, allowing for correlation and smoothing.",
      listed.length < tested.length && `Of ${tested.length} pairs, ${listed.length} can; of as many equal ` +
        `pairs, up to ${number(0.05 * tested.length, 0)} would by chance.`),
    listed.length > 0 && table(["Higher, against lower", "By", "p", "Told apart"], listed.map((pair) => {
      const [high, low] = pair.sharpe_difference >= 0 ? [pair.series_id, pair.other_id] : [pair.other_id, pair.series_id];
      return [element("span", {}, label(high), element("small", {}, label(low))), number(Math.abs(pair.sharpe_difference)),
        pair.p_value < 0.001 ? "< 0.001" : number(pair.p_value, 3), pair.differ ? element("strong", {}, "yes") : "no"];
    })));
}

function showPlacings(series) {
  const columns = series.flatMap(({ label, placings }) =>
    [...Map.groupBy(placings, (each) => each.among)].map(([among, rows]) => ({ label, among, rows })));
  byId("placings").parentElement.hidden = !columns.length;
  if (!columns.length) return;
  const cell = (each) => (isNull(each.rank) ? element("small", {}, `not ranked: ${each.reason}`)
    : element("span", {}, element("span", { class: "meter long", style: `--share:${each.percentile}%` }),
      element("span", { class: "standing" }, `${number(each.rank, 0)} of ${number(each.peer_count, 0)}`)));
  fill("placings", table(
    ["Rank, 1 is best", ...columns.map(({ label, among }) => element("span", {}, label, element("small", {}, among)))],
    columns[0].rows.map(({ title }, place) => [title, ...columns.map(({ rows }) => cell(rows[place]))])));
}

function showCautions(series, { common, are_cautions_whole: isWhole }) {
  const lists = [["All", common], ...series.map((each) => [each.label, each.cautions])].filter(([, all]) => all.length);
  fill("cautions",
    ...lists.flatMap(([label, sentences]) => [element("strong", {}, label),
      element("ul", {}, sentences.map((sentence) => element("li", {}, sentence)))]),
    note(lists.length ? "These are prompts for due diligence, not findings about a manager."
      : "None arise from these returns. That is no substitute for due diligence.",
    isWhole && "They are of each whole record, not only of the shared months."));
}

async function chosen() {
  const ids = [...new Set(new URLSearchParams(location.hash.slice(1)).getAll("id"))];
  const known = (await loadData("funds")).series_id;
  const unknown = ids.filter((id) => !known.includes(id));
  if (!ids.length || unknown.length) {
    return `${unknown.length ? `This report has no ${unknown.join(", ")}. ` : ""}Tick some funds in the league table.`;
  }
  const funds = await Promise.all(ids.map((id) => storedFund(known.indexOf(id))));
  return compared(funds) ?? "These series share no month. Tick others in the league table.";
}

async function showComparison() {
  const address = location.hash;
  const found = PAGE.compared ?? await chosen();
  if (address !== location.hash) return; // a later choice has overtaken this one
  const isExcuse = typeof found === "string";
  byId("comparison").hidden = isExcuse;
  byId("nothing").hidden = !isExcuse;
  byId("nothing").textContent = isExcuse ? found : "";
  if (isExcuse) return;

  const [series, { months }] = [dressed(found), found];
  byId("period").textContent = `${period(monthEnd(months[0]), monthEnd(months.at(-1)))}: ` +
    `${number(months.length, 0)} month${months.length > 1 ? "s" : ""}${series.length > 1 ? " that they all have" : ""}.`;
  fill("notes", ...found.notes.map((sentence) => element("p", { class: "notice" }, sentence)));
  showFigures(series, found.further);
  drawPaths(series);
  drawOmegas(series.filter((each) => !each.is_ruined));
  showPairs(series, found.pairs);
  showPlacings(series);
  showCautions(series, found);
}

addEventListener("hashchange", guarded(showComparison));
guarded(showComparison)();
