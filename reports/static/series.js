// The arithmetic behind the sheet's charts. Every figure in a table of scores comes from the
// snapshot; these paths are worked out here because storing them for each fund would be heavy.
// A record is a list of { month, ret }, in order, with months counted from January of year 0.
"use strict";

const NEGLIGIBLE = 1e-12;

const sum = (values) => values.reduce((total, value) => total + value, 0);
const mean = (values) => sum(values) / values.length;
const compounded = (returns) => returns.reduce((wealth, ret) => wealth * (1 + ret), 1) - 1;
const annualised = (returns) => (1 + compounded(returns)) ** (12 / returns.length) - 1;

const monthNumber = (day) => 12 * day.slice(0, 4) + Number(day.slice(5, 7)) - 1;
const monthEnd = (month) =>
  new Date(Date.UTC(Math.floor(month / 12), (month % 12) + 1, 0)).toISOString().slice(0, 10);

function deviation(values, lostDegrees) {
  const centre = mean(values);
  return Math.sqrt(sum(values.map((value) => (value - centre) ** 2)) / (values.length - lostDegrees));
}

/** Wealth at each month's end, from `start` at the end of the month before the first. */
function wealthPath(record, start) {
  let value = start;
  const path = record.map(({ month, ret }) => ({ month, value: (value *= 1 + ret) }));
  return [{ month: record[0].month - 1, value: start }, ...path];
}

function underwaterPath(record) {
  let peak = 1;
  return wealthPath(record, 1).map(({ month, value }) =>
    ({ month, value: value / (peak = Math.max(peak, value)) - 1 }));
}

/** A path as x and y for a line that breaks where months are missing. */
function brokenLine(path) {
  const points = path.flatMap((point, place) => (place && point.month > path[place - 1].month + 1
    ? [{ month: point.month - 1, value: null }, point] : [point]));
  return { x: points.map(({ month }) => monthEnd(month)), y: pluck(points, "value") };
}

/** `sharpe_ratio` over each run of `length` months with no gap; null where it is undefined. */
function rollingSharpe(record, length, riskFree, lostDegrees) {
  return record.slice(length - 1).map(({ month }, first) => {
    const run = record.slice(first, first + length);
    const returns = pluck(run, "ret");
    const rates = run.map((each) => riskFree[each.month]);
    const volatility = deviation(returns, lostDegrees) * Math.sqrt(12);
    const isDefined =
      month - run[0].month === length - 1 && !rates.some(isNull) && volatility > NEGLIGIBLE;
    return { month, value: isDefined ? (annualised(returns) - annualised(rates)) / volatility : null };
  });
}

/** `omega_ratio` at an annual threshold; null if no month falls short of it. */
function omega(returns, threshold) {
  const target = (1 + threshold) ** (1 / 12) - 1;
  const shortfall = mean(returns.map((ret) => Math.max(target - ret, 0)));
  const gain = mean(returns.map((ret) => Math.max(ret - target, 0)));
  return shortfall > NEGLIGIBLE ? gain / shortfall : null;
}

/** Where two Omega functions change order, by bisection between neighbouring thresholds. */
function omegaCrossings(ours, theirs, thresholds) {
  const lead = (threshold) => {
    const gap = (omega(ours, threshold) ?? Infinity) - (omega(theirs, threshold) ?? Infinity);
    return Math.abs(gap) > 1e-9 ? Math.sign(gap) : 0;
  };
  const decided = thresholds.filter(lead);
  const crossings = decided.slice(1).flatMap((high, place) => {
    let low = decided[place];
    if (lead(low) === lead(high)) return [];
    while (high - low > 1e-7) {
      const middle = (low + high) / 2;
      if (lead(middle) === lead(low)) low = middle;
      else high = middle;
    }
    return [low];
  });
  return { crossings, leadAtFirst: decided.length ? lead(decided[0]) : 0 };
}

const evenSteps = (from, to, count) =>
  Array.from({ length: count + 1 }, (_, step) => from + ((to - from) * step) / count);

const omegaThresholds = (grid) =>
  (grid.length > 1 ? evenSteps(grid[0], grid.at(-1), 140) : evenSteps(-0.1, 0.25, 140));

const normalDensity = (x, centre, spread) =>
  Math.exp(-0.5 * ((x - centre) / spread) ** 2) / (spread * Math.sqrt(2 * Math.PI));
