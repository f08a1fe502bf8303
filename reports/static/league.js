// The league table: sorting, searching and filtering. Only one page of rows is in the document.
"use strict";

const ROWS_PER_PAGE = 100;
const DEFAULTS = {
  search: "", role: PAGE.role, strategy: "", window: PAGE.window, status: "survivors",
  basis: "reported", order: "", page: "1", sort: PAGE.leading_measure,
};
const STATUSES = {
  survivors: "Live and stale", all: "All, with the dead", live: "Live", stale: "Stale", dead: "Dead",
};
const BASIS_NOTES = {
  reported: "",
  ex_backfill: "Ex backfill leaves out the months before each fund was listed, and so every fund " +
    "whose listing date is unknown. Supply date_added in a fund master to include them.",
  unsmoothed: "Unsmoothed figures undo positive autocorrelation by Geltner’s method, for records " +
    "of 24 months or more. Other records are as reported.",
};
const fields = byId("controls").elements;
const alphabet = new Intl.Collator("en", { numeric: true, sensitivity: "base" });
const MOST_TICKED = 12;
const ticked = new Set();
let funds;
let choices;

/** The choices in the address, each replaced by its default if this report does not offer it. */
function currentChoices() {
  const asked = { ...DEFAULTS, ...readChoices() };
  for (const field of fields) {
    const offered = field.options ? pluck([...field.options], "value") : [asked[field.name]];
    if (!offered.includes(asked[field.name])) asked[field.name] = DEFAULTS[field.name];
  }
  if (!["name", ...PAGE.headline].includes(asked.sort)) asked.sort = DEFAULTS.sort;
  return asked;
}

function choose(changes) {
  const next = Object.entries({ ...choices, page: "1", ...changes });
  const unusual = next.filter(([key, value]) => value !== DEFAULTS[key]);
  history.replaceState(null, "", choicesHash(Object.fromEntries(unusual)));
  return guarded(show)();
}

/** Best first, and names from A, unless the order is reversed. */
const isAscending = () =>
  (PAGE.measures[choices.sort]?.better !== "higher") !== (choices.order === "reversed");

function hasStatus(fund) {
  if (choices.status === "survivors") return fund.status !== "dead";
  return choices.status === "all" || fund.status === choices.status;
}

function isSought(fund) {
  const terms = choices.search.toLowerCase().split(/\s+/);
  return fund.role === choices.role && (!choices.strategy || fund.strategy === choices.strategy) &&
    terms.every((term) => fund.searchable.includes(term));
}

function sortRows(rows, league) {
  const sign = isAscending() ? 1 : -1;
  if (choices.sort === "name") {
    const name = (row) => funds[league.fund[row]].name;
    return rows.sort((a, b) => sign * alphabet.compare(name(a), name(b)));
  }
  const values = league[choices.sort];
  const ranks = league[`rank:${choices.sort}`];
  const direction = choices.order === "reversed" ? -1 : 1;
  return rows.sort((a, b) => isNull(ranks[a]) - isNull(ranks[b]) ||
    isNull(values[a]) - isNull(values[b]) ||
    sign * (values[a] - values[b]) || direction * (ranks[a] - ranks[b]));
}

const isRanked = (league, row, name = choices.sort) => !isNull(league[`rank:${name}`]?.[row]);
const whyUnranked = (league, row, name = choices.sort) =>
  (isRanked(league, row, name) ? null : league.why[row] ?? league[`why:${name}`]?.[row]);

/** The kinds of caution that all of these rows have, to be said once. */
const commonCautions = (league, rows) => (rows.length < 2 ? []
  : league.cautions[rows[0]].filter((kind) => rows.every((row) => league.cautions[row].includes(kind))));

function marks(fund, league, row, common) {
  const backfilled = `${league.n_backfilled_months[row]} of ${league.n_months[row]} months`;
  const labels = {
    dead: `dead, to ${monthName(fund.last_month)}`, stale: `stale, to ${monthName(fund.last_month)}`,
    backfill: `${backfilled} backfilled`, assumed_backfill: `${backfilled} taken as backfilled`,
    gaps: `${league.n_missing_months[row]} missing`,
  };
  const why = whyUnranked(league, row);
  return [
    ...league.cautions[row].filter((kind) => kind !== "other_record" && (labels[kind] || !common.includes(kind)))
      .map((kind) =>
      element("span", { class: kind === "dead" ? "tag dead" : "tag", title: PAGE.cautions[kind] },
        labels[kind] ?? kind.replaceAll("_", " "))),
    why && why !== "dead" ? element("span", { class: "tag unranked" }, `not ranked: ${why}`) : null];
}

function figure(league, row, name) {
  const standing = league[`percentile:${name}`][row];
  const why = whyUnranked(league, row, name);
  const isUnfit = why && !league.why[row] && !isNull(league[name][row]);
  return element("td", {
    class: name === choices.sort ? "sorted" : null, "data-measure": name,
    title: why ? `Not ranked: ${why}` : null,
  },
  element("span", {}, formatMeasure(league[name][row], PAGE.measures[name])),
  element("small", {}, isUnfit ? "not ranked" : isNull(standing) ? "\u00a0" : [
    element("span", { class: "meter", style: `--share:${standing}%` }),
    element("span", { class: "standing" }, String(standing))]));
}

function showTicked() {
  const link = byId("compare");
  link.textContent = ticked.size ? `Compare ${ticked.size}` : "Tick funds to compare them";
  link.classList.toggle("idle", !ticked.size);
  link.href = `compare.html#${new URLSearchParams([...ticked].map((id) => ["id", id]))}`;
  byId("untick").hidden = !ticked.size;
  for (const box of document.querySelectorAll("#league input")) {
    box.checked = ticked.has(box.value);
    box.disabled = !box.checked && ticked.size >= MOST_TICKED;
  }
}

function tickBox({ series_id: id, name }) {
  const box = element("input", { type: "checkbox", value: id, "aria-label": `Compare ${name}` });
  box.onchange = () => {
    if (!ticked.delete(id)) ticked.add(id);
    showTicked();
  };
  return box;
}

function tableRow(league, row, common) {
  const fund = funds[league.fund[row]];
  const about = [fund.series_id !== fund.name && fund.series_id, fund.strategy ?? fund.manager];
  return element("tr", {},
    element("td", {}, number(league[`rank:${choices.sort}`]?.[row], 0)),
    element("th", { class: "name", scope: "row" },
      tickBox(fund), element("a", { href: fundLink(fund.series_id, choices.window) }, fund.name),
      element("small", {}, about.filter(Boolean).join(" · "), " ", marks(fund, league, row, common))),
    element("td", { class: "luck" }, element("span", {}, league.luck[row] ?? DASH),
      element("small", {}, league.luck[row] ? bothQValues(league, row) : "\u00a0")),
    PAGE.headline.map((name) => figure(league, row, name)));
}

function heading(key, title, meaning) {
  const isSorted = key === choices.sort;
  const button = element("button", { title: meaning, "data-sort": key }, title);
  button.onclick = async () => {
    await choose({ sort: key, order: isSorted && !choices.order ? "reversed" : "" });
    document.querySelector(`[data-sort="${key}"]`).focus();
  };
  return element("th", {
    class: key === "name" ? "name left" : null, scope: "col",
    "aria-sort": isSorted ? (isAscending() ? "ascending" : "descending") : null,
  }, button);
}

/** How many rows are shown, and how many that match the search are not, and why. */
function showCount(first, shown, total, otherStatus, unscored) {
  const showAll = element("a", { href: choicesHash({ ...choices, status: "all", page: "" }) },
    "Show all");
  byId("count").replaceChildren(
    total ? `${number(first + 1, 0)} to ${number(first + shown, 0)} of ${number(total, 0)}, ` +
      `sorted by: ${PAGE.measures[choices.sort]?.title ?? "Name"}. ` : "",
    unscored ? `No figures for this window and basis: ${number(unscored, 0)}. ` : "",
    ...(otherStatus ? [`Hidden by status: ${number(otherStatus, 0)}. `, showAll] : []));
  byId("empty").hidden = total > 0;
  byId("empty").textContent = "Nothing matches these choices.";
}

function bothQValues(league, row) {
  const alpha = league.alpha_q_value[row];
  return qValue(league.q_value[row]) + (isNull(alpha) ? "" : `; for alpha, ${qValue(alpha)}`);
}

/** Above the table: how many can be told from luck, who is not ranked, and what is true of all. */
function showVerdict(league, rows, common) {
  const kind = choices.role === "fund" ? "funds" : "indices";
  const tested = rows.map((row) => league.q_value[row]).filter((q) => !isNull(q));
  const alphas = rows.map((row) => league.alpha_q_value[row]).filter((q) => !isNull(q));
  const passed = tested.filter((q) => q <= PAGE.q_limit).length;
  const reasons = Map.groupBy(rows.map((row) => whyUnranked(league, row)).filter(Boolean), (why) => why);
  const tally = [...reasons].map(([why, all]) => `${number(all.length, 0)} ${why}`).join("; ");
  byId("verdict").textContent = [
    tested.length > 0 && `${number(passed, 0)} of the ${number(tested.length, 0)} ${kind} tested here ` +
      `can be told from luck in beating cash (q at most ${number(PAGE.q_limit)}).`,
    alphas.length > 0 && `${number(alphas.filter((q) => q <= PAGE.q_limit).length, 0)} have an alpha that can.`,
    rows.length > 0 && !tested.length && "Skill is not tested: that takes a ranked Sharpe ratio over 24 months.",
    tally && `Not ranked${choices.sort === "name" ? "" : ", and listed last"}: ${tally}.`,
    common.length > 0 && `True of all: ${common.map((each) => PAGE.cautions[each]).join(" ")}`,
  ].filter(Boolean).join(" ");
}

function showNotes(league, shown, common) {
  const lacksBenchmark = PAGE.headline.some((name) =>
    PAGE.measures[name].family === "Against a benchmark" && league[name].every(isNull));
  byId("notes").textContent = [
    BASIS_NOTES[choices.basis],
    ["all", "dead"].includes(choices.status) &&
      "A dead fund’s window ends at its own last month, so its figures are from other years.",
    choices.window === "itd" && "The periods differ from one series to the next, and so did the markets.",
    league.fund.length > 0 && lacksBenchmark &&
      "Measures against a benchmark need one: put its returns in inbox/benchmarks.",
  ].filter(Boolean).join(" ");
  const marked = new Set(shown.flatMap((row) => league.cautions[row]));
  byId("legend").replaceChildren(...Object.entries(PAGE.cautions)
    .filter(([kind]) => marked.has(kind) && !common.includes(kind))
    .map(([kind, meaning]) => element("li", {},
      element("span", { class: "tag" }, kind.replaceAll("_", " ")), meaning)));
}

async function show() {
  const asked = (choices = currentChoices());
  for (const field of fields) {
    if (field.value !== choices[field.name]) field.value = choices[field.name];
  }
  const league = await loadData(`league-${choices.basis}-${choices.window}`);
  if (asked !== choices) return; // a later choice has overtaken this one

  const sought = funds.filter(isSought);
  const wanted = new Set(sought.filter(hasStatus));
  const rows = sortRows([...league.fund.keys()].filter((row) => wanted.has(funds[league.fund[row]])),
    league);
  const pages = Math.max(1, Math.ceil(rows.length / ROWS_PER_PAGE));
  const page = Math.min(pages, Math.max(1, parseInt(choices.page, 10) || 1));
  const first = (page - 1) * ROWS_PER_PAGE;
  const shown = rows.slice(first, first + ROWS_PER_PAGE);
  const common = commonCautions(league, rows);

  byId("league").tHead.replaceChildren(element("tr", {},
    element("th", { scope: "col" }, "Rank"),
    heading("name", choices.role === "fund" ? "Fund" : "Index"),
    element("th", { scope: "col" }, "Skill or luck"),
    PAGE.headline.map((name) => heading(name, PAGE.measures[name].title, PAGE.measures[name].meaning))));
  byId("league").tBodies[0].replaceChildren(...shown.map((row) => tableRow(league, row, common)));
  for (const [id, target] of [["previous", page - 1], ["next", page + 1]]) {
    byId(id).hidden = pages === 1;
    byId(id).disabled = target < 1 || target > pages;
    byId(id).onclick = () => choose({ page: String(target) }).then(() => scrollTo(0, 0));
  }
  showCount(first, shown.length, rows.length, sought.length - wanted.size, wanted.size - rows.length);
  showTicked();
  showVerdict(league, rows, common);
  showNotes(league, shown, common);
}

function summary() {
  const tally = (role, status) =>
    funds.filter((fund) => fund.is_primary && fund.role === role && (!status || fund.status === status)).length;
  const further = funds.filter((fund) => !fund.is_primary).length;
  const some = (count, one, many) => `${number(count, 0)} ${count === 1 ? one : many}`;
  const statuses = ["live", "stale", "dead"].filter((status) => tally("fund", status))
    .map((status) => `${tally("fund", status) === tally("fund") ? "all" : number(tally("fund", status), 0)} ${status}`);
  const groups = [
    tally("fund") && `${some(tally("fund"), "fund", "funds")} (${statuses.join(", ")})`,
    tally("index") && some(tally("index"), "index", "indices"),
  ];
  return `${groups.filter(Boolean).join(" and ")}, scored as of ${monthName(PAGE.as_of)}.` +
    (further ? ` ${some(further, "further series is a record", "further series are records")} of those.` : "");
}

async function start() {
  funds = rowsOf(await loadData("funds"));
  for (const fund of funds) {
    fund.searchable = [fund.name, fund.series_id, fund.manager].join(" ").toLowerCase();
  }
  const strategies = [...new Set(pluck(funds, "strategy"))].filter(Boolean).sort(alphabet.compare);
  const options = {
    role: [["fund", "Funds"], ["index", "Indices"]]
      .filter(([role]) => funds.some((fund) => fund.role === role)),
    strategy: [["", strategies.length ? "All strategies" : "None: supply a master"],
      ...strategies.map((name) => [name, name])],
    window: Object.entries(PAGE.windows),
    status: Object.entries(STATUSES),
    basis: Object.entries(PAGE.bases),
  };
  for (const [name, offered] of Object.entries(options)) {
    fields[name].append(...offered.map(([value, title]) => new Option(title, value)));
    fields[name].disabled = offered.length === 1;
  }
  if (funds.every((fund) => fund.role !== PAGE.role || fund.status === "dead")) DEFAULTS.status = "all";
  byId("summary").textContent = summary();
  byId("controls").oninput = ({ target }) => choose({ [target.name]: target.value });
  byId("controls").onsubmit = (event) => event.preventDefault();
  byId("untick").onclick = () => {
    ticked.clear();
    showTicked();
  };
  addEventListener("hashchange", guarded(show));
  await show();
}

guarded(start)();
