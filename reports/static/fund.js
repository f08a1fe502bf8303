// A fund sheet: finds the fund's data, and shows it for the chosen window.
"use strict";

function within(record, firstDay, lastDay) {
  const [first, last] = [monthNumber(firstDay), monthNumber(lastDay)];
  return record.filter(({ month }) => month >= first && month <= last);
}

/** One fund out of a batch, with its monthly `record` and a view for each window. */
function assemble(batch, fundNumber) {
  const own = (name) => rowsOf(batch[name]).filter((row) => row.fund === fundNumber);
  const [facts] = own("facts");
  const [returns] = own("returns");
  const benchmark = rowsOf(batch.benchmarks).find((row) => row.series_id === facts.benchmark);
  const benchmarkOf = new Map(benchmark?.month.map((month, place) => [month, benchmark.ret[place]]));
  const listing = facts.listing_month ? monthNumber(facts.listing_month) : -Infinity;
  const record = returns.month.map((month, place) => ({
    month, ret: returns.ret[place], benchmark: benchmarkOf.get(month), isBackfilled: month < listing,
  }));
  const views = own("scores").map((row) => ({
    ...row,
    record: within(record, row.window_start, row.window_end),
    score: Object.fromEntries(Object.keys(PAGE.measures).map((name, place) => [name, row.values[place]])),
  }));
  const tables = ["bases", "peers", "factors", "drawdowns", "events", "stress"].map((name) => [name, own(name)]);
  const lists = ["issues", "records", "disagreements"].map((name) => [name, own(name)[0]]);
  return { ...facts, record, views, ...Object.fromEntries([...tables, ...lists]) };
}

async function findFund(id) {
  if (byId("sheet-data")) {
    const batch = JSON.parse(byId("sheet-data").textContent);
    return assemble(batch, batch.facts.fund[0]);
  }
  const fundNumber = (await loadData("funds")).series_id.indexOf(id);
  if (fundNumber < 0) return null;
  return assemble(await loadData(`sheets-${Math.floor(fundNumber / PAGE.funds_per_file)}`), fundNumber);
}

function showWindow(fund, view) {
  byId("window").value = view.window_name;
  byId("period").textContent = byId("period-again").textContent =
    `${PAGE.windows[view.window_name]}: ${period(view.window_start, view.window_end)}`;
  showCautions(fund, view);
  showTiles(fund, view);
  showPeers(fund, view);
  showBases(fund, view);
  drawHistogram(view, fund.role);
  drawOmega(fund, view);
  drawSharpeIntervals(fund, view);
  showSkill(view);
  drawGsra(view);
  showFactors(fund, view);
  showMeasures(fund, view);
}

async function showSheet() {
  const choices = readChoices();
  const fund = await findFund(choices.id);
  if (choices.id !== readChoices().id) return; // a later choice has overtaken this one
  byId("sheet").hidden = !fund;
  byId("unknown").hidden = Boolean(fund);
  if (!fund) return;

  const viewOf = (name) => fund.views.find((view) => view.window_name === name);
  const view = viewOf(choices.window ?? PAGE.window) ?? viewOf("itd") ?? fund.views.at(-1);
  for (const part of document.querySelectorAll(".windowed")) part.hidden = !view;
  byId("no-scores").hidden = Boolean(view);
  byId("window").replaceChildren(
    ...fund.views.map(({ window_name: name }) => new Option(PAGE.windows[name], name)));
  byId("window").onchange = guarded(({ target }) => {
    history.replaceState(null, "", choicesHash({ ...choices, window: target.value }));
    showWindow(fund, viewOf(target.value));
  });
  for (const show of [showFacts, drawGrowth, drawUnderwater, showDrawdowns, drawRollingSharpe,
    showEvents, drawStress, showGrid, showRecords, showIssues]) show(fund);
  if (view) showWindow(fund, view);
}

addEventListener("hashchange", guarded(showSheet));
guarded(showSheet)();
