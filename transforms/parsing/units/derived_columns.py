"""Rules about columns derived from another: its changes, its YTD total, its moving average."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np
import polars as pl

from hedgescore.schemas.options import Units
from hedgescore.transforms.parsing.cells import names
from hedgescore.transforms.parsing.notes import Notes
from hedgescore.transforms.parsing.units.declarations import Profile, Rule, rule
from hedgescore.transforms.parsing.units.statistics import DAYS_SINCE, FIRST
from hedgescore.transforms.parsing.units.thresholds import Limit

_WINDOWS = (*range(2, 15), 18, 20, 21, 24, 26, 30, 36, 50, 52, 60, 100, 200)
_PRICES = "100 102 100 105 103 105"
_SCALES: dict[Units, int] = {"decimal": 1, "percent": 100}
_YEAR = ("series", pl.col("date").dt.year())
# fmt: off
_NAV = rule(
    "nav_reconciles", "evidence", "most values match the change in the NAV",
    "in one of the units, most returns are within {nav_tolerance} times the change in the NAV",
    "NAV: 100 100.2 100 | Return: 0.2 0.24 -0.24", "NAV: 100 100.2 100 | Return: 0.2 0.26 -0.26",
)
_YTD = rule(
    "ytd_reconciles", "evidence", "so read, the months compound to the YTD figures",
    "in one of the units, the months compound to the YTD figures {ytd_margin} times more closely "
    "than in the other, and within {ytd_fit} of their sizes",
    "YTD: 0.3 0.7 | Return: 0.3 0.3; YTD: 0.3 0.675 | Return: 0.3 0.3",
    "YTD: 0.5 1.31 | Return: 0.5 0.5; YTD: 0.3 0.67 | Return: 0.3 0.3",
)
_YTD_MISMATCH = rule(
    "ytd_mismatch", "suspect", "The months of {} compound to {}%, but the file's YTD is {}%.",
    "a year's months compound to a figure more than {ytd_tolerance} from its YTD, which is listed",
    "YTD: 1% 0.3% | Return: 1% -1%", "YTD: 1% 0.2% | Return: 1% -1%",
)
LEVEL_AND_CHANGES = rule(
    "level_and_changes", "wrong",
    "is the same series as another column: one is a level, and the other its changes",
    "not a database, and {pair_share} of one column's values, {few_values} at least, are another's "
    "changes to the last digit written, and within {pair_tolerance} plus a twentieth",
    f"{_PRICES} | 1 2 -2 5 -2 3; {_PRICES} | 1 2.17 -2.13 5.3 -2.07 2.11",
    f"{_PRICES} | 1 2 -2 5 -3 3; {_PRICES} | 1 2.25 -2.21 5.4 -2.15 2.19",
)
LEVEL_IN_STEP = rule(
    "level_in_step", "wrong", "rises and falls with a level whose changes are given",
    "beside such a pair, a level that steps as the changes do {in_step_share} of the time",
    f"{_PRICES} | 1 2 -2 5 -2 2 | 50 52 51 53 52 54",
    f"{_PRICES} | 1 2 -2 5 -2 2 | 50 52 51 53 52 51",
)
DERIVED_STATISTIC = rule(
    "derived_statistic", "wrong", "is a statistic of another column, such as its average",
    "not a database, and within {average_tolerance} of a step of another column's moving average "
    "or running high; or named as its statistic, and unlike it: wandering beside returns, or "
    "beside prices gliding with under {calmer_drift} of their drift or off by {near_factor} times",
    "50 60 55 70 65 80 | 50 60 60 70 70 80.2; B: 50 60 x3 | B SMA: 51 to 76 in 6",
    "50 60 55 70 65 80 | 50 60 60 70 70 80.4; B: 50 60 x3 | B SMA: 31 to 76 in 6",
)
# fmt: on
RECONCILING = (_NAV.id, _YTD.id)


def reconciled(rows: pl.DataFrame, series: list[int]) -> Rule | None:
    """The rule by which a NAV or a YTD column settles these series' units, with those units."""
    for beside, found, units_by in (("level", _NAV, _units_by_nav), ("ytd", _YTD, _units_by_ytd)):
        if beside in rows and (units := units_by(rows.filter(pl.col("series").is_in(series)))):
            return replace(found, units=units)
    return None


def _units_by_nav(rows: pl.DataFrame) -> Units | None:
    change = pl.when(Limit.monthly_step.value > DAYS_SINCE).then(pl.col("level").pct_change())
    ratios = rows.select(pl.col("number") / change).to_series()
    ratios, slack = ratios.filter(ratios.is_finite()), Limit.nav_tolerance.value
    for units, scale in _SCALES.items():
        if 2 * ratios.is_between(scale / slack, scale * slack).sum() > len(ratios):
            return units
    return None


def unrounded(rows: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """Restore the digits of daily or weekly returns that are a level's changes, rounded to 0.01%.

    Compounded as they are written, their rounding would add up over a month.
    """
    ret = pl.col("number") / pl.col("scale")
    change = pl.when(~FIRST).then(pl.col("level").pct_change())
    rounds_it = ((ret - change).abs() < 5.1e-5) & ((ret - ret.round(4)).abs() < 1e-12)
    frequent = series.filter(pl.col("frequency") != "monthly")["series"].implode()
    rows = rows.with_columns(exact=change * pl.col("scale"), rounds_it=rounds_it)
    use = pl.col("series").is_in(frequent) & pl.col("rounds_it").all().over("series")
    number = pl.coalesce(pl.when(use).then("exact"), "number")
    return rows.with_columns(number=number).drop("exact", "rounds_it")


def _compounded(ret: pl.Expr) -> pl.Expr:
    return (1 + ret).cum_prod().over(_YEAR) - 1


def _units_by_ytd(rows: pl.DataFrame) -> Units | None:
    """Compounding tells the readings apart: 1 and 1 make 2.01 in percent, but 3 in decimals."""
    number, ytd, marked = pl.col("number"), pl.col("ytd"), pl.col("ytd_percent")
    errors = rows.select(
        marked,
        decimal=_compounded(number) - pl.when(marked).then(ytd / 100).otherwise(ytd),
        percent=_compounded(number / 100) * 100 - ytd,
        added=number.cum_sum().over(_YEAR) - ytd,
        size=number.abs().cum_sum().over(_YEAR),
        months=number.cum_count().over(_YEAR),
    ).filter(pl.col("percent").is_not_null() & (pl.col("months") > 1))
    if errors.is_empty():
        return None
    decimal, percent, added, size = errors.select(pl.nth(1, 2, 3, 4).abs().median()).row(0)
    margin, fit = Limit.ytd_margin.value, Limit.ytd_fit.value * size
    if decimal * margin < percent and decimal < fit:
        return "decimal"
    # A total that merely adds the months up would always seem to be in percent.
    compounds = percent * 2 < added or errors["ytd_percent"].all()
    return "percent" if compounds and percent * margin < decimal and percent < fit else None


def flag_mismatches(rows: pl.DataFrame, notes: Notes) -> None:
    """List the years whose monthly `ret` do not compound to their YTD."""
    if "ytd" in rows.columns:
        stated = pl.col("ytd") / pl.when("ytd_percent").then(100).otherwise("scale")
        ours = _compounded(pl.col("ret"))
        figures = (pl.col("month").dt.year(), (ours * 100).round(2), (stated * 100).round(2))
        found = rows.with_columns(detail=pl.format(_YTD_MISMATCH.message, *figures))
        found = found.filter((ours - stated).abs() > Limit.ytd_tolerance.value * (1 + stated.abs()))
        first = found.filter(pl.struct(*_YEAR).is_first_distinct())
        notes.flag(_YTD_MISMATCH.id, first, pl.col("detail"))


@dataclass(frozen=True)
class LevelReturnPair:
    """A level, the column that gives its changes in `units`, and other levels that move with it."""

    level: int
    change: int
    units: str
    always_agree: bool
    in_step: tuple[int, ...]


def _side_by_side(rows: pl.DataFrame, codes: set[int]) -> dict[int, np.ndarray]:
    rows = rows.filter(pl.col("series").is_in(list(codes)))
    wide = rows.pivot("series", index="date", values="number", aggregate_function="last")
    wide = wide.sort("date")
    return {code: wide[str(code)].to_numpy() for code in codes}


def _rounding(numbers: np.ndarray) -> float:
    """Half of the last digit that is written."""
    known = numbers[~np.isnan(numbers)]
    fits = (n for n in range(8) if np.allclose(known, known.round(n), rtol=0, atol=1e-10))
    return 0.51 * 10.0 ** -next(fits, 8)


def level_return_pairs(rows: pl.DataFrame, series: Mapping[int, Profile]) -> list[LevelReturnPair]:
    """Find column pairs in which one is the other's percentage change.

    They must agree to the last digit, since a tracker misses its index only by its costs.
    """
    steady = Limit.price_drift.value
    levels = [code for code, s in series.items() if s["lowest"] > 0 and 0 < s["drift"] < steady]
    changes = [code for code, s in series.items() if s["erratic"]]
    if not levels or not changes or series[levels[0]]["database"]:
        return []
    columns = _side_by_side(rows, {*levels, *changes})
    found = []
    for level, change in product(levels, changes):
        prices, written = columns[level], columns[change][1:]
        worked = prices[1:] / prices[:-1] - 1
        both = ~np.isnan(worked + written)
        for units, scale in (("decimal", 1), ("percent", 100)):
            slack = _rounding(written) / scale + 2 * _rounding(prices) / prices[:-1]
            slack = np.minimum(slack, Limit.pair_tolerance.value + np.abs(worked) / 20)
            agree = (np.abs(written / scale - worked) <= slack)[both]
            clear = (agree & (np.abs(worked) > 2 * slack)[both]).sum()
            if clear >= Limit.few_values.value and agree.mean() >= Limit.pair_share.value:
                others = tuple(c for c in levels if c != level and _in_step(columns[c], written))
                found.append(LevelReturnPair(level, change, units, bool(agree.all()), others))
    return found


def _in_step(prices: np.ndarray, changes: np.ndarray) -> bool:
    ways = np.sign(np.diff(prices) * changes)
    ways = ways[np.abs(ways) == 1]
    return len(ways) >= Limit.few_values.value and (ways > 0).mean() >= Limit.in_step_share.value


def derived_statistics(rows: pl.DataFrame, series: Mapping[int, Profile]) -> list[int]:
    """Find the series that are a statistic of another, by their numbers, or by name and numbers."""
    code_of = {names.plain(s["name"] or s["id"]): code for code, s in series.items()}
    stems = {code: names.statistic_of(s["name"] or s["id"]) for code, s in series.items()}
    named = {(code, code_of[stem]) for code, stem in stems.items() if stem in code_of and stem}
    pairs = named if any(s["database"] for s in series.values()) else set(permutations(series, 2))
    columns = _side_by_side(rows, {code for pair in pairs for code in pair}) if pairs else {}
    wandering = {c for c, s in series.items() if s["persistence"] > Limit.no_persistence.value}
    found = {code for code, other in named if _is_unlike(series[code], series[other])}
    found |= {a for a, b in pairs if a in wandering and _is_computed_from(columns[a], columns[b])}
    return sorted(found)


def _is_unlike(own: Profile, fund: Profile) -> bool:
    """Whether it moves unlike the fund. Alpha SMA may be Alpha's separately managed account."""
    if own["count"] < Limit.enough_values.value:
        return False
    if fund["erratic"]:
        return own["wanders"] and 1 - own["persistence"] < (1 - fund["persistence"]) / 2  # type: ignore[no-any-return]
    sizes = own["typical"], fund["typical"] or 1
    is_near = max(sizes) < Limit.near_factor.value * min(sizes)
    is_calmer = own["glides"] and own["drift"] < Limit.calmer_drift.value * fund["drift"]
    return bool(is_calmer and own["drift"] == 0 if own["has_base"] else is_calmer or not is_near)


def _is_computed_from(own: np.ndarray, other: np.ndarray) -> bool:
    """Whether one column is the other's running high, or one of its usual moving averages."""
    both = ~np.isnan(own + other)
    if both.sum() < Limit.enough_values.value:
        return False
    slack = Limit.average_tolerance.value * np.abs(np.diff(other[both])).mean()

    def equals(worked: np.ndarray) -> bool:
        misses = np.abs(own - worked)
        misses = misses[~np.isnan(misses)]
        return len(misses) >= Limit.enough_values.value and bool(misses.max() < slack)

    if equals(other):
        return False  # another class of the same fund
    if equals(np.fmax.accumulate(other)):
        return True
    # An average never leaves the range of what it averages, which spares most pairs the search.
    if own[both].max() > np.nanmax(other) + slack or own[both].min() < np.nanmin(other) - slack:
        return False
    means = (np.convolve(other, np.ones(n) / n, "valid") for n in _WINDOWS if n < len(other))
    return any(equals(np.append([np.nan] * (len(other) - len(mean)), mean)) for mean in means)
