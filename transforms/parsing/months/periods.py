"""The period of each value: weeks' dates, and returns that may cover a quarter or longer."""

from dataclasses import replace

import numpy as np
import polars as pl

from hedgescore.transforms.parsing.layouts.series_table import SeriesTable
from hedgescore.transforms.parsing.units.declarations import rule
from hedgescore.transforms.parsing.units.statistics import FIRST
from hedgescore.transforms.parsing.units.thresholds import Limit

_PERIODS = (3, 6, 12)
# fmt: off
WEEK_STARTS = rule(
    "weeks_may_start", "error",
    "the weeks are dated on Sundays or Mondays, which may be their first day or their last",
    "weekly, with over {week_start_share} of the dates on a Sunday or a Monday, and no --dated-by",
    "from 2020-01-06 every 7 days 1 -2 x5", "from 2020-01-05 every 8 days 1 -2 x2",
    remedy="Give --dated-by start if a row is the week that follows its date, as on price sites, "
    "or --dated-by end",
)
LONGER_PERIOD = rule(
    "longer_period", "wrong",
    "the returns around it are a quarter or more apart, so it may be for several months",
    "{few_values} steps running of 3, 6 or 12 months, or two between quarter ends at a series' "
    "start or end. Only those returns are left out, in a frame too",
    "1 -2 _ _ 3 _ _ 1 _ _ 2 -1 1; 1 -2 3 _ _ 1 _ _ 2", "1 -2 _ _ 3 _ _ 1 2 -1",
)
MAY_BE_LONGER = rule(
    "may_be_longer_period", "suspect", "it is a quarter or more from the return beside it",
    "two such steps elsewhere; or one to a calendar period's end, as a series' first or last step "
    "or its only gap",
    "1 -2 _ _ 3 _ _ 1 2 -1; 1 -2 3 _ _ 1 2", "1 -2 _ _ 3 1 2",
)
ZERO_FILLED = rule(
    "zero_filled_quarters", "suspect",
    "it follows two months of exactly zero, quarter after quarter",
    "two months of exactly zero before a return beyond {rounded_cash}, two quarters running",
    "0 0 0.00031 0 0 0.00031", "0 0 0.0003 0 0 0.0003; 0 0 0.01",
)
# fmt: on


def with_week_ends(table: SeriesTable) -> SeriesTable:
    """Date each week by its end. Price sites date one by its Sunday or its Monday."""
    weekly = table.series.filter(~pl.col("units").str.ends_with("yield"), frequency="weekly")
    if weekly.is_empty() or table.grid.options.dated_by == "end":
        return table
    is_weekly = pl.col("series").is_in(weekly["series"].implode())
    weekday = pl.col("date").dt.weekday()
    if table.grid.options.dated_by is None:
        opens_week = weekday.is_in([7, 1]).mean().over("series") > Limit.week_start_share.value
        cells = table.rows.filter(is_weekly & FIRST & opens_week)
        table.reject(cells, WEEK_STARTS.cited, WEEK_STARTS.remedy, code=WEEK_STARTS.id)
        return table
    table.grid.notes.decide("weeks", "moved to their last weekday", "--dated-by start")
    # A holiday can put a week's start on its Tuesday.
    days = pl.when(weekday.is_between(3, 5)).then(6).otherwise((5 - weekday.cast(pl.Int32)) % 7)
    date = pl.when(is_weekly).then(pl.col("date") + pl.duration(days=days)).otherwise("date")
    return replace(table, rows=table.rows.with_columns(date=date))


def note_frequency(table: SeriesTable) -> None:
    """Record each frequency, and warn that months made of weeks are approximate."""
    notes = table.grid.notes
    usual = {"daily": "at most four days", "weekly": "a week or two", "monthly": "a month"}
    for frequency in table.series["frequency"].unique().sort():
        notes.decide("frequency", frequency, f"the dates are usually {usual[frequency]} apart")
    if (weekly := table.series.filter(frequency="weekly")).height:
        detail = "data is weekly, so its months are approximate: each ends at its last week."
        table.grid.warn(f"the {detail}")
        notes.flag("weekly_data", weekly.select(series_id="id"), f"The {detail}")


def spaced(rows: pl.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The returns that surely span several months, by the gaps before them, and those that may.

    `rows` has `series`, `month` and `ret`, in order. The results are positions in it.
    """
    series, days = rows["series"].to_numpy(), rows["month"].to_physical().to_numpy()
    after = np.flatnonzero((np.diff(days) > 31) & (series[1:] == series[:-1])) + 1
    if not len(after):
        return after, after
    # One place either side, so that every row has neighbours.
    edges = np.concatenate([[True], series[1:] != series[:-1], [True]])
    step, at, count = pl.col("step"), pl.col("at"), pl.len().over("run")
    gaps = (
        pl.select(
            at=after,
            series=series[after],
            step=np.rint((days[after] - days[after - 1]) / 30.44).astype(int),
            month=rows["month"].gather(after).dt.month(),
            opens=edges[after - 1],
            closes=edges[after + 1],
        )
        .with_columns(is_only=pl.len().over("series") == 1)
        .filter(step.is_in(_PERIODS))
        .with_columns(run=at - pl.int_range(pl.len()))
    )
    ends_quarter = (pl.col("month") % 3 == 0).all().over("run")
    # A fund changes how often it reports once. Between months, two gaps may be chance.
    at_edge = (pl.col("opens") | pl.col("closes")).any().over("run")
    gaps = gaps.with_columns(
        is_sure=(count >= Limit.few_values.value) | ((count == 2) & ends_quarter & at_edge),
        may_be=(count == 2) | ((pl.col("month") % step == 0) & (at_edge | pl.col("is_only"))),
    )

    def places(chosen: pl.DataFrame) -> np.ndarray:
        return np.union1d(chosen["at"].to_numpy(), chosen.filter("opens")["at"].to_numpy() - 1)

    return places(gaps.filter("is_sure")), places(gaps.filter("may_be", ~pl.col("is_sure")))


def zero_filled(rows: pl.DataFrame) -> np.ndarray:
    """The returns that follow two months of exactly zero, for two quarters running or more."""
    series, ret = rows["series"].to_numpy(), rows["ret"].to_numpy()
    is_zero = ret == 0
    ends = np.flatnonzero(is_zero[:-2] & is_zero[1:-1] & ~is_zero[2:]) + 2
    ends = ends[(series[ends] == series[ends - 2]) & (np.abs(ret[ends]) > Limit.rounded_cash.value)]
    follows = np.isin(ends - 3, ends) & (series[ends] == series[ends - 3])
    return np.union1d(ends[follows], ends[follows] - 3)
