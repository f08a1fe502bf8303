"""Put a table's dates in order, date weeks by their end, and note how often series report."""

from dataclasses import replace

import polars as pl

from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing.layouts.faults import reject
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable
from hedgescore.transforms.parsing.notes import Notes
from hedgescore.transforms.parsing.units.declarations import rule
from hedgescore.transforms.parsing.units.statistics import DAYS_SINCE, FIRST
from hedgescore.transforms.parsing.units.thresholds import Limit

WEEK_STARTS = rule(
    "weeks_may_start",
    "error",
    "the weeks are dated on Sundays or Mondays, which may be their first day or their last",
    "weekly, with over {week_start_share} of the dates on a Sunday or a Monday, and no --dated-by",
    "from 2020-01-06 every 7 days 1 -2 x5",
    "from 2020-01-05 every 8 days 1 -2 x2",
    remedy="Give --dated-by start if a row is the week that follows its date, as on price sites, "
    "or --dated-by end",
)


def in_order(table: SeriesTable) -> SeriesTable:
    """Sort a table by series and date."""
    if table.rows.select(
        (pl.col("series").cast(pl.Int64).diff() >= 0).all() & (DAYS_SINCE >= 0).all()
    ).item():
        return table
    order = pl.col("series").cast(pl.Int64) * 2**20 + pl.col("date").cast(pl.Int64)
    return replace(table, rows=table.rows.sort(order, maintain_order=True))


def with_week_ends(table: SeriesTable, options: ReadOptions, notes: Notes) -> SeriesTable:
    """Date each week by its end. Price sites date one by its Sunday or its Monday."""
    weekly = table.series.filter(~pl.col("units").str.ends_with("yield"), frequency="weekly")
    if weekly.is_empty() or options.dated_by == "end":
        return table
    is_weekly, weekday = (
        pl.col("series").is_in(weekly["series"].implode()),
        pl.col("date").dt.weekday(),
    )
    if options.dated_by is None:
        opens_week = weekday.is_in([7, 1]).mean().over("series") > Limit.week_start_share.value
        cells, cause = table.rows.filter(is_weekly & FIRST & opens_week), WEEK_STARTS.cited
        reject(table, cells, cause, WEEK_STARTS.remedy, notes, code=WEEK_STARTS.id)
        return table
    notes.decide("weeks", "moved to their last weekday", "--dated-by start")
    # A holiday can put a week's start on its Tuesday.
    days = pl.when(weekday.is_between(3, 5)).then(6).otherwise((5 - weekday.cast(pl.Int32)) % 7)
    date = pl.when(is_weekly).then(pl.col("date") + pl.duration(days=days)).otherwise("date")
    return replace(table, rows=table.rows.with_columns(date=date))


def note_frequency(table: SeriesTable, notes: Notes) -> None:
    """Record each frequency, and warn that months made of weeks are approximate."""
    usual = {"daily": "at most four days", "weekly": "a week or two", "monthly": "a month"}
    for frequency in table.series["frequency"].unique().sort():
        notes.decide("frequency", frequency, f"the dates are usually {usual[frequency]} apart")
    weekly = table.series.filter(pl.col("frequency") == "weekly")
    if weekly.height:
        detail = "The data is weekly, so its months are approximate: each ends at its last week."
        notes.warn(f"{table.grid.place}: t{detail[1:]}")
        notes.flag("weekly_data", weekly.select(series_id="id"), detail)
