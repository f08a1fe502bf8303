// Funds of the site, compared on the months that they share. No snapshot has scores for those
// months, so this repeats a few of the measures and the test of `hedgescore compare`. A browser
// test holds the two equal.
"use strict";

const ROOT_12 = Math.sqrt(12);
const LEAST_MONTHS_TO_TEST = 24;

const less = (values, others) => values.map((value, place) => value - others[place]);
const centred = (values) => less(values, Array(values.length).fill(mean(values)));
const dot = (values, others) => sum(values.map((value, place) => value * others[place]));
const perRisk = (reward, risk) => (risk > NEGLIGIBLE && !Number.isNaN(reward) ? reward / risk : null);
const varies = (values) => deviation(values, 0) > NEGLIGIBLE;

/** A missing rate is NaN, and so nulls whatever rests on it. */
function figuresOf(returns, rates, benchmarkExcess) {
  const excess = less(returns, rates);
  const above = annualised(returns) - annualised(rates);
  const spread = (values) => deviation(values, PAGE.lost_degrees) * ROOT_12;
  const volatility = returns.length > 1 ? spread(returns) : null;
  const target = (1 + PAGE.mar) ** (1 / 12) - 1;
  const downside = Math.sqrt(12 * mean(returns.map((ret) => Math.min(ret - target, 0) ** 2)));
  const depths = underwaterPath(returns.map((ret, month) => ({ month, ret }))).slice(1)
    .map(({ value }) => (-value < NEGLIGIBLE ? 0 : -value));
  let run = 0;
  const power = 1 - PAGE.risk_aversion;
  const market = returns.length > 2 ? benchmarkExcess : null;
  const beta = market && varies(market)
    ? dot(centred(market), centred(excess)) / dot(centred(market), centred(market)) : null;
  return {
    total_return: compounded(returns), annual_return: annualised(returns), volatility,
    sharpe_ratio: perRisk(above, volatility),
    sharpe_ratio_arithmetic: returns.length > 1 ? perRisk(12 * mean(excess), spread(excess)) : null,
    sortino_ratio: perRisk(annualised(returns) - PAGE.mar, downside),
    omega_ratio: omega(returns, PAGE.mar),
    airap: power ? mean(returns.map((ret) => (1 + ret) ** power)) ** (12 / power) - 1 : annualised(returns),
    max_drawdown: Math.max(...depths), pain_index: mean(depths),
    longest_drawdown_months: Math.max(...depths.map((depth) => (run = depth ? run + 1 : 0))),
    calmar_ratio: perRisk(above, Math.max(...depths)),
    worst_month: Math.min(...returns), positive_share: mean(returns.map((ret) => Number(ret > 0))),
    beta, alpha: isNull(beta) ? null : 12 * (mean(excess) - beta * mean(market)),
  };
}

/** Both tails of Student's t, by the finite series for whole degrees of freedom. */
function studentTails(t, freedom) {
  const angle = Math.atan(Math.abs(t) / Math.sqrt(freedom));
  const isOdd = freedom % 2 === 1;
  let [term, total] = [isOdd ? Math.cos(angle) : 1, 0];
  for (let power = Number(isOdd); power <= freedom - 2; power += 2) {
    total += term;
    term *= (Math.cos(angle) ** 2 * (power + 1)) / (power + 2);
  }
  return 1 - (isOdd ? (2 / Math.PI) * (angle + Math.sin(angle) * total) : Math.sin(angle) * total);
}

function sharpeTest(one, other) {
  const n = one.length;
  if (n < LEAST_MONTHS_TO_TEST || !varies(one) || !varies(other)) return { p_value: null };
  const ratio = (excess) => mean(excess) / deviation(excess, 1);
  const influence = (excess) => {
    const [spread, half] = [deviation(excess, 1), ratio(excess) / 2];
    return centred(excess).map((value) => value / spread - half * (value / spread) ** 2);
  };
  const rhoOf = (values) => {
    const each = centred(values);
    return dot(each.slice(1), each) / Math.max(dot(each, each), NEGLIGIBLE ** 2);
  };
  const [shares, difference] = [less(influence(one), influence(other)), ratio(one) - ratio(other)];
  if (deviation(shares, 0) < 1e-9 && Math.abs(difference) < 1e-9) {
    return { sharpe_difference: 0, p_value: 1, differ: false };
  }
  const found = Math.max(rhoOf(shares), (rhoOf(one) + rhoOf(other)) / 2);
  const rho = Math.min(Math.max(found + (1 + 4 * found) / n, 0), 0.9);
  const inflation = (1 + rho) / (1 - rho);
  const error = deviation(shares, 0) * Math.sqrt(inflation / (n - inflation));
  const p = studentTails(difference / error, Math.max(Math.floor(n / inflation - 1), 1));
  return { sharpe_difference: difference * ROOT_12, p_value: p, differ: p < 0.05 };
}

function pairOf(one, other) {
  const [x, y] = [centred(one.returns), centred(other.returns)];
  const isSame = Boolean(one.fund_group) && one.fund_group === other.fund_group;
  const isDefined = x.length > 2 && varies(x) && varies(y);
  return {
    series_id: one.series_id, other_id: other.series_id,
    correlation: isDefined ? dot(x, y) / Math.sqrt(dot(x, x) * dot(y, y)) : null,
    same_fund: isSame,
    ...(isSame ? { p_value: null } : sharpeTest(less(one.returns, one.rates), less(other.returns, other.rates))),
  };
}

const byMonth = ({ month, ret }) => new Map(month.map((each, place) => [each, ret[place]]));

async function storedFund(number) {
  const batch = await loadData(`sheets-${Math.floor(number / PAGE.funds_per_file)}`);
  const own = (name) => rowsOf(batch[name]).filter((row) => row.fund === number);
  const [facts] = own("facts");
  const longest = own("scores").sort((a, b) => a.window_start.localeCompare(b.window_start))[0];
  const benchmark = rowsOf(batch.benchmarks).find((row) => row.series_id === facts.benchmark);
  return { ...facts, history: byMonth(own("returns")[0]), against: benchmark, cautions: longest?.cautions ?? [] };
}

function usualBenchmark(funds) {
  const groups = Map.groupBy(funds.filter((fund) => fund.against), (fund) => fund.benchmark);
  const [usual] = [...groups.values()].sort((a, b) => b.length - a.length || (a[0].benchmark < b[0].benchmark ? -1 : 1));
  return { benchmark: usual?.[0].against, isDisputed: groups.size > 1 };
}

/** What `hedgescore compare` puts in its page, or null if the funds share no month. */
function compared(funds) {
  let months = [...funds[0].history.keys()].filter((month) => funds.every((fund) => fund.history.has(month)));
  if (!months.length) return null;
  let { benchmark, isDisputed } = usualBenchmark(funds);
  const notes = isDisputed ? [`Their benchmarks differ, and all are measured against ${benchmark.series_id}.`] : [];
  const gaps = months.at(-1) - months[0] + 1 - months.length;
  const narrow = (name, has, effect) => {
    const covered = months.filter(has);
    if (2 * covered.length < months.length) {
      notes.push(`The ${name} has ${covered.length} of the ${months.length} months, so ${effect}.`);
      return false;
    }
    const lost = months.length - covered.length;
    if (lost) notes.push(`${lost} shared month(s) are left out, as the ${name} lacks them.`);
    months = covered;
    return true;
  };
  const inUse = [...new Set(funds.map((fund) => fund.rate_currency ?? ""))].sort();
  for (const code of inUse) narrow("risk-free rate", (month) => month in PAGE.risk_free[code], "there is no Sharpe ratio");
  const market = benchmark && byMonth(benchmark);
  if (market && !narrow(`benchmark ${benchmark.series_id}`, (month) => market.has(month), "it is left out")) benchmark = null;
  if (gaps) notes.push(`${gaps} month(s) in between are left out for all, as not all have them.`);
  const currencies = [...new Set(funds.map((fund) => fund.base_currency ?? fund.currency))].filter(Boolean).sort();
  if (currencies.length > 1) notes.push(`They are in ${currencies.join(" and ")}, and no return is converted.`);

  // A benchmark whose currency is unknown takes each fund's rate.
  const placed = funds.find((fund) => fund.benchmark === benchmark?.series_id && (fund.base_currency ?? fund.benchmark_currency));
  const ratesIn = (code) => months.map((month) => PAGE.risk_free[code ?? ""]?.[month] ?? NaN);
  const added = benchmark && !pluck(funds, "series_id").includes(benchmark.series_id) ? [{
    series_id: benchmark.series_id, name: benchmark.series_id, history: market, cautions: [],
    rate_currency: placed ? placed.benchmark_rate_currency : inUse.length === 1 ? inUse[0] : "",
  }] : [];
  const series = [...funds, ...added].map((fund) => {
    const returns = months.map((month) => fund.history.get(month));
    const rates = ratesIn(fund.rate_currency);
    const theirs = placed ? ratesIn(placed.benchmark_rate_currency) : rates;
    const score = figuresOf(returns, rates, benchmark && less(months.map((month) => market.get(month)), theirs));
    return { ...fund, returns, rates, score, is_benchmark: fund.series_id === benchmark?.series_id, placings: [] };
  });
  const pairs = series.flatMap((one, place) => series.slice(place + 1).map((other) => pairOf(one, other)));
  notes.push(...pairs.filter((pair) => pair.same_fund).map((pair) => `${pair.series_id} and ${pair.other_id} are one ` +
    "fund, such as two share classes, so their Sharpe ratios are not tested against each other."));
  return { months, series, pairs, notes, common: [], are_cautions_whole: true };
}
