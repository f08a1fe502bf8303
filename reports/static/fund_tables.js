// The sentences and tables of a fund sheet.
"use strict";

const TILES = ["annual_return", "volatility", "sharpe_ratio", "sortino_ratio", "max_drawdown", "gsra"];
const MODELS = { fama_french: "Fama-French" };
const LISTINGS = { reported: "Listed", observed: "First seen", assumed: "Assumed listed" };

const RELATIONS = { same: "The same fund", levered: "The same at another leverage", review: "For review" };

const titled = (name) =>
  element("span", { title: PAGE.measures[name].meaning }, PAGE.measures[name].title);

const currencyOf = ({ currency, base_currency: base }) =>
  (base && currency && base !== currency ? `${base}, converted from ${currency}` : base ?? currency);

function showFacts(fund) {
  document.title = `${fund.name} · hedgescore`;
  byId("name").textContent = fund.name;
  byId("facts").textContent = [
    fund.series_id !== fund.name && fund.series_id, fund.role !== "fund" && words(fund.role), fund.strategy,
    fund.manager, currencyOf(fund), words(fund.status),
    `Returns from ${period(fund.first_month, fund.last_month)}`,
    fund.listing_month && `${LISTINGS[fund.listing_basis]} ${monthName(fund.listing_month)}`,
  ].filter(Boolean).join(" · ");
}

function showCautions(fund, view) {
  const count = fund.issues?.count;
  const sentences = [...view.cautions, ...(count ? [count === 1
    ? "One possible issue with its data is listed below."
    : `${count} possible issues with its data were noted; see below.`] : [])];
  fill("cautions", ...(sentences.length ? [
    element("ul", {}, sentences.map((sentence) => element("li", {}, sentence))),
    note("These are prompts for due diligence, not findings about the manager."),
  ] : [note("None arise from this window’s returns. That is no substitute for due diligence.")]));
}

function standingOf(fund, view, name, isAll) {
  const group = fund.peers.find((each) => each.window_name === view.window_name && each.is_all === isAll);
  const place = group?.measure.indexOf(name) ?? -1;
  if (place < 0) return null;
  const rank = `${number(group.rank[place], 0)} of ${number(group.peer_count[place], 0)}`;
  return { rank, percentile: group.percentile[place] };
}

function notRanked(view, name) {
  const why = view.unranked[PAGE.headline.indexOf(name)];
  return why ? `Not ranked: ${why}` : "Not ranked";
}

function showTiles(fund, view) {
  fill("tiles", ...TILES.map((name) => {
    const standing = standingOf(fund, view, name, true);
    return element("div", {}, element("dt", {}, titled(name)),
      element("dd", {}, formatMeasure(view.score[name], PAGE.measures[name]),
        element("small", {}, standing ? `Ranks ${standing.rank}` : notRanked(view, name))));
  }));
}

function showPeers(fund, view) {
  const isRanked = fund.peers.some((group) => group.window_name === view.window_name);
  for (const id of ["peers", "bases"]) byId(id).parentElement.classList.toggle("wide", !isRanked);
  if (!isRanked) return fill("peers", missing(`${notRanked(view, PAGE.headline[0])}.`));
  const groups = [[true, fund.role === "fund" ? "All funds" : "All indices"]];
  if (fund.strategy) groups.push([false, shortened(fund.strategy, 30)]);
  const cell = (standing, name) => (!standing ? element("small", {}, notRanked(view, name)) : element("span", { title: `Ranks ${standing.rank}` },
    isNull(standing.percentile) ? "no peers" : [
      element("span", { class: "meter long", style: `--share:${standing.percentile}%` }),
      element("span", { class: "standing" }, String(standing.percentile))]));
  const counts = groups.map(([isAll]) => Math.max(...fund.peers
    .find((each) => each.window_name === view.window_name && each.is_all === isAll).peer_count));
  fill("peers",
    note("Percentiles: 100 is best, which for a measure of risk is the lowest.",
      !fund.strategy && "For peers by strategy, put a master with strategies in inbox/master."),
    table(["Measure", ...groups.map(([, title]) => title)], [
      ["Series ranked", ...counts.map((count) => number(count, 0))],
      ...PAGE.headline.map((name) =>
        [titled(name), ...groups.map(([isAll]) => cell(standingOf(fund, view, name, isAll), name))])]));
}

function showBases(fund, view) {
  const [listed, unsmoothed] = ["ex_backfill", "unsmoothed"].map((basis) =>
    fund.bases.find((each) => each.basis === basis && each.window_name === view.window_name));
  const whyNot = fund.listing_basis === "unknown"
    ? "Ex backfill needs a listing date: supply date_added in a master in inbox/master."
    : "It has too few listed months for this window.";
  const rows = PAGE.headline.map((name, place) => [titled(name),
    ...[view.score[name], listed?.values[place], unsmoothed?.values[place]]
      .map((value) => formatMeasure(value, PAGE.measures[name]))]);
  fill("bases",
    note("Listed months only, and with any smoothing undone.", !listed && whyNot),
    table(["Measure", ...Object.values(PAGE.bases)], [
      ["Months", ...[view.score, listed, unsmoothed].map((each) => number(each?.n_months, 0))],
      ...rows]));
}

function showSkill({ score, luck, q_value: q, alpha_q_value: ofAlpha, shrunk_sharpe: shrunk }) {
  const pair = (title, format, plain, smoothed) => [title, format(score[plain]), format(score[smoothed])];
  const needed = score.min_track_record_months;
  fill("skill",
    element("p", {}, luck
      ? `${words(luck)}. For beating cash, ${qValue(q)}: of all whose Sharpe ratio is at least as sure, expect ` +
        `${q < 0.01 ? "under 1%" : percent(q, 0)} to be lucky.` +
        (isNull(ofAlpha) ? "" : ` For its lagged alpha, ${qValue(ofAlpha)}.`) +
        (isNull(shrunk) ? "" : " Drawn towards its peers’, its arithmetic Sharpe ratio of " +
          `${number(score.sharpe_ratio_arithmetic)} is ${number(shrunk)}.`)
      : "It is not tested against luck: that takes a ranked Sharpe ratio over 24 months.",
    isNull(needed) ? null : ` A record like this needs ${needed > 1200 ? "over a century" :
      `${number(needed, 0)} months`} to beat cash with 95% confidence.`),
    table(["", "As reported", "Allowing for smoothing"], [
      pair("Beta", number, "beta", "beta_lagged"),
      pair("Alpha, a year", percent, "alpha", "alpha_lagged"),
      pair("Confidence that it beats cash", percent, "probabilistic_sharpe", "probabilistic_sharpe_serial")]),
    note("Stale prices report the market’s moves late, so that beta shows up as alpha. Lagged beta and",
      "alpha count the three months before too, and need 36 months and a benchmark."));
}

function showDrawdowns(fund) {
  if (!fund.drawdowns.length) return fill("drawdowns", missing("It has never been below its peak."));
  fill("drawdowns", table(["From", "Depth", "Trough", "Recovered", "Months under"],
    fund.drawdowns.map((each) => [monthName(each.start), percent(each.depth), monthName(each.trough),
      each.recovery ? monthName(each.recovery) : fund.status === "dead" ? "not by its exit" : "not yet",
      number(each.length, 0)])));
}

function showEvents(fund) {
  if (!fund.events.length) return fill("events", missing("Its record covers none of the crises."));
  const events = [...fund.events].sort((a, b) => a.event_start.localeCompare(b.event_start));
  const isBackfilled = (event) => fund.listing_month && event.event_start < fund.listing_month;
  fill("events", table(["Event", "Return", "Benchmark", "Drawdown"], events.map((event) => {
    const months = within(fund.record, event.event_start, event.event_end);
    const benchmark = pluck(months, "benchmark");
    const isComparable = !isNull(event.total_return) && !benchmark.some(isNull);
    const about = [period(event.event_start, event.event_end), isBackfilled(event) && "backfilled",
      isNull(event.total_return) && "reported in part"];
    return [
      element("span", {}, PAGE.events[event.event], element("small", {}, about.filter(Boolean).join(", "))),
      percent(event.total_return), percent(isComparable ? compounded(benchmark) : null),
      percent(event.max_drawdown)];
  })));
}

function showGrid(fund) {
  const byMonth = new Map(fund.record.map((each) => [each.month, each]));
  const [first, last] = [fund.record[0].month, fund.record.at(-1).month];
  const scale = Math.max(3 * deviation(pluck(fund.record, "ret"), 0), 0.01);
  const cell = (month) => {
    const each = byMonth.get(month);
    if (!each) return month < first || month > last ? "" : DASH;
    const strength = 0.4 * Math.min(1, Math.abs(each.ret) / scale);
    return element("td", {
      class: each.isBackfilled ? "backfilled" : null,
      style: `background:rgba(${each.ret < 0 ? "196,72,58" : "43,106,158"},${strength.toFixed(3)})`,
    }, number(100 * each.ret));
  };
  const rows = [];
  for (let year = Math.floor(last / 12); year >= Math.floor(first / 12); year -= 1) {
    const months = MONTH_NAMES.map((_, place) => 12 * year + place);
    const returns = months.filter((month) => byMonth.has(month)).map((month) => byMonth.get(month).ret);
    const total = returns.length
      ? `${returns.length < 12 ? "* " : ""}${number(100 * compounded(returns))}` : DASH;
    rows.push([String(year), ...months.map(cell), element("td", { class: "total" }, total)]);
  }
  fill("grid", note("In percent. * marks part of a year.",
    fund.record[0].isBackfilled && "Backfilled months are in underlined italics."),
  table(["Year", ...MONTH_NAMES, "Total"], rows));
}

function showRecords({ records, disagreements }) {
  byId("records").parentElement.hidden = !records;
  if (!records) return;
  const listed = (columns) => rowsOf(Object.fromEntries(
    Object.entries(columns).filter(([, values]) => Array.isArray(values))));
  const named = (other) => (PAGE.folder ? element("a", { href: fundLink(other.other_id) }, other.name) : other.name);
  const about = (other) => [other.other_id !== other.name && other.other_id, other.source, other.currency,
    other.status, other.relation === "same" && other.is_primary && "stands for the fund in ranks"];
  const others = listed(records);
  const months = disagreements ? listed(disagreements) : [];
  fill("records",
    table(["Series", "Is", "Returns", "Correlation", "Shared months"], others.map((other) => [
      element("span", {}, named(other), element("small", {}, about(other).filter(Boolean).join(" · "))),
      RELATIONS[other.relation] +
        (other.relation === "review" ? `: ${other.review_reason.replaceAll("_", " ")}` : ""),
      period(other.first_month, other.last_month), number(other.correlation, 3), number(other.n_shared_months, 0)])),
    ...(records.count > others.length ? [note(`These are ${others.length} of ${records.count}; the rest are in links.`)] : []),
    ...(months.length ? [
      note(`Another source gives a different return ${number(disagreements.count, 0)} time(s), as a different fee would too.`,
        disagreements.count > months.length ? `The ${months.length} largest:` : "The largest first:"),
      table(["Month", "This record", "The other", "Which is"], months.map((each) =>
        [monthName(each.month), percent(each.ret, 2), percent(each.other_ret, 2), each.other_id]))] : []));
}

function showFactors(fund, view) {
  const fits = fund.factors.filter((each) => each.window_name === view.window_name);
  if (!fits.length) {
    return fill("factors", missing("No factor model covers this window. Put the returns of Mkt-RF, " +
      "SMB, HML and Mom in inbox/factors, or name other factors in the setting factor_models."));
  }
  const terms = [...new Set(fits.flatMap((fit) => fit.term))];
  const cell = (fit, term) => {
    const place = fit.term.indexOf(term);
    if (place < 0) return "";
    const estimate = (term === "alpha" ? percent : number)(fit.estimate[place]);
    const t = fit.t_stat_newey_west[place];
    return isNull(t) ? estimate : element(Math.abs(t) >= 2 ? "strong" : "span", {}, `${estimate} (${number(t, 1)})`);
  };
  fill("factors",
    note("Of the excess return, with Newey-West t statistics in brackets: bold from 2.",
      fits.some((fit) => fit.estimate.every(isNull)) &&
        "A model has dashes if it lacks months or a risk-free rate, or has factors that move as one."),
    table(["Factor", ...fits.map((fit) => MODELS[fit.model] ?? words(fit.model))], [
      ...terms.map((term) => [term === "alpha" ? "Alpha, a year" : term, ...fits.map((fit) => cell(fit, term))]),
      ["R²", ...fits.map((fit) => percent(fit.r_squared, 0))],
      ["Months", ...fits.map((fit) => number(fit.n_months, 0))]]));
}

function showIssues({ issues }) {
  if (!issues) return fill("issues", missing("None were noted in any part of its record."));
  const rows = issues.detail.map((detail, place) => [
    element("span", {}, words(issues.kind[place]),
      issues.month[place] && element("small", {}, monthName(issues.month[place]))),
    element("td", { class: "left" }, detail)]);
  fill("issues", note("In its whole record: suspicious but possible, and scored as reported.",
    issues.count > rows.length && `These are ${rows.length} of ${issues.count}; the rest are in data_issues.`),
  table(["Issue", ""], rows));
}

function showMeasures(fund, { score }) {
  const measures = Object.values(PAGE.measures);
  const entry = (measure) => element("details", { "data-measure": measure.name },
    element("summary", {}, element("span", {}, measure.title, measure.is_monthly ? element("small", {}, " a month") : null),
      element("span", {}, formatMeasure(score[measure.name], measure))),
    element("p", {}, measure.meaning, measure.better ? ` ${words(measure.better)} is better.` : ""),
    element("p", {}, element("code", {}, measure.name), `: ${measure.formula}`),
    measure.unfit_when ? element("p", {}, `It is not ranked when ${measure.unfit_when}.`) : null,
    isNull(score[measure.name]) ? element("p", {}, `It has no value when ${measure.null_when}.`) : null);
  fill("measures", ...[...new Set(pluck(measures, "family"))].map((family) =>
    element("section", {}, element("h3", {}, family),
      family === "Against a benchmark" && !score.n_benchmark_months
        ? missing(NO_BENCHMARK) : measures.filter((each) => each.family === family).map(entry))));
}
