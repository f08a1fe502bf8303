"""Check a user's frame by the rules and the policy that files pass.

A frame is judged as a file is under `--units decimal`, with its columns picked by the user. Each
function raises a DataError for what is refused, and returns the warnings.
"""

import numpy as np
import polars as pl

from hedgescore.schemas.errors import DataError
from hedgescore.schemas.options import ReadOptions, Role
from hedgescore.transforms.parsing.cells.grid import Grid
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable
from hedgescore.transforms.parsing.months import periods
from hedgescore.transforms.parsing.notes import some
from hedgescore.transforms.parsing.sorted_rows import series_rows
from hedgescore.transforms.parsing.units.inference import UnitInference
from hedgescore.transforms.parsing.units.policy import ids_by_message
from hedgescore.transforms.parsing.units.thresholds import Limit

_RETURNS = (
    "Give monthly returns in decimals (1.5% is 0.015), with null for no value, and leave out other "
    "series. hedgescore.read(frame, units=...) converts percentages and NAVs"
)
_RATE = (
    "Give each month's return in decimals: divide a yield in percent by 1200, an annual rate in "
    "decimals by 12, or a month's percent by 100. Or give one annual rate as a number"
)


def check_series(long: pl.DataFrame, place: str, role: Role = "fund") -> list[str]:
    """Apply the rules to each series. `long` has `series_id`, `month` and `ret`, in order."""
    rows = _suspects(_numbered(long))
    series = rows.group_by("series").agg(id=pl.first("series_id"))
    series = series.with_columns(name=None, header=None, holds=None)
    rows = rows.select("series", date="month", number="ret", percent=False)
    options = ReadOptions(role=role, units="decimal", use=["ret"])
    no_cells = Grid(pl.DataFrame(), pl.Series(), place, options=options)
    findings = UnitInference(SeriesTable(no_cells, rows, series)).run()
    remedy = _RATE if role == "riskfree" else _RETURNS
    for finding, ids in ids_by_message(findings, "refuse"):
        cause = f"{_named(place, ids)} {finding.message}"
        raise DataError(cause, remedy, code=finding.rule.id)
    doubts = ids_by_message(findings, "warn")
    return [f"{_named(place, ids)} {finding.message}. {remedy}." for finding, ids in doubts]


def without_longer_periods(long: pl.DataFrame, place: str) -> tuple[pl.DataFrame, list[str]]:
    """Leave out the returns that surely span several months, and warn of those that may."""
    rows, doubt = _numbered(long), "is read as one month's return, but may be for several"
    sure, doubtful = periods.spaced(rows)
    month = pl.format("'{}' {}", "series_id", pl.col("month").dt.strftime("%Y-%m"))
    doubts = [
        f"{place}: {some(rows[places].select(month).to_series())} {end}: {rule.cited}. "
        "Give monthly returns."
        for places, end, rule in (
            (sure, "is left out", periods.LONGER_PERIOD),
            (doubtful, doubt, periods.MAY_BE_LONGER),
            (periods.zero_filled(rows), doubt, periods.ZERO_FILLED),
        )
        if len(places)
    ]
    return long.filter(~pl.int_range(pl.len()).is_in(sure.tolist())) if len(sure) else long, doubts


def check_annual_rate(rate: float, place: str) -> list[str]:
    """Warn of a constant risk-free rate that may have been meant as a percentage."""
    if abs(rate) < Limit.largest_rate_decimal.value:
        return []
    return [f"{place}: {rate:g} is {rate:.0%} a year. If {rate:g}% was meant, give {rate / 100:g}."]


def check_master(facts: pl.DataFrame, long: pl.DataFrame, place: str) -> list[str]:
    """Warn of a fund master that has none of the returns' ids."""
    ids = long["series_id"].rle().struct.field("value")
    if facts.is_empty() or ids.is_empty() or facts["series_id"].is_in(ids.implode()).any():
        return []
    return [
        f"{place}: none of its ids, such as {facts['series_id'][0]!r}, is among those of the "
        f"returns, such as {ids[0]!r}, so it has no effect. Spell them alike."
    ]


def _named(place: str, ids: list[str]) -> str:
    return f"{place}: it" if ids == [place] else f"{place}: {some(map(repr, ids))}: it"


def _numbered(long: pl.DataFrame) -> pl.DataFrame:
    lengths = np.diff(series_rows(long)["stop"].to_numpy(), prepend=0)
    return long.with_columns(series=np.repeat(np.arange(len(lengths), dtype=np.uint32), lengths))


def _suspects(rows: pl.DataFrame) -> pl.DataFrame:
    """The series that could meet a rule, and enough others that the table is of the same kind.

    Medians are slow, and most series of a large panel are plainly monthly decimals.
    """
    returns, lengths = rows["ret"].to_numpy(), np.bincount(rows["series"].to_numpy())
    starts, days = lengths.cumsum() - lengths, rows["month"].to_physical().to_numpy()

    def count(where: np.ndarray) -> np.ndarray:
        return np.add.reduceat(where, starts, dtype=np.int32)

    def steps(where: np.ndarray) -> np.ndarray:
        where = np.append(False, where)
        where[starts] = False
        return count(where)

    sizes, is_short = np.abs(returns), lengths < Limit.enough_values.value
    spread = np.add.reduceat(returns**2, starts) - np.add.reduceat(returns, starts) ** 2 / lengths
    moves = np.diff(returns, prepend=0) ** 2
    moves[starts] = 0
    is_suspect = (
        is_short
        | (np.add.reduceat(moves, starts) <= 2 * (1 - Limit.some_persistence.value) * spread)
        | (2 * count(sizes > Limit.largest_decimal.value) > count(returns != 0))
        | (count(sizes > Limit.wild_value.value) > 0)
        | (steps(returns[1:] * returns[:-1] < 0) < Limit.sign_changes.value * lengths)
        | (steps(np.diff(days) <= Limit.monthly_step.value) == 0)
    )
    is_suspect |= np.cumsum(~is_short) <= is_short.sum() + Limit.database_series.value + 1
    return rows[np.flatnonzero(np.repeat(is_suspect, lengths))]
