"""How often each series reports."""

from dataclasses import replace

import polars as pl

from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing.layouts.faults import reject, without
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable
from hedgescore.transforms.parsing.notes import Notes

# A series' rows are together and in order of date, so a shift finds its neighbours.
FIRST = pl.col("series").ne_missing(pl.col("series").shift(1))
LAST = pl.col("series").ne_missing(pl.col("series").shift(-1))
DAYS_SINCE = pl.when(~FIRST).then(pl.col("date").cast(pl.Int32).diff())


def in_order(table: SeriesTable, notes: Notes) -> SeriesTable:
    """The table by series and date, with `frequency`: daily, weekly or monthly."""
    rows = table.rows
    if not rows.select(
        (pl.col("series").cast(pl.Int64).diff() >= 0).all() & (DAYS_SINCE >= 0).all()
    ).item():
        order = pl.col("series").cast(pl.Int64) * 2**20 + pl.col("date").cast(pl.Int64)
        rows = rows.sort(order, maintain_order=True)
    step = pl.col("step")
    steps = (
        rows.select("series", step=DAYS_SINCE)
        .filter(step > 0)
        .group_by("series")
        .agg(pl.len(), median=step.median(), least=step.min())
    )
    usual, count = pl.col("median"), pl.col("len")
    # Among monthly series, a few reports three months apart are gaps.
    enough = 2 if steps.filter(usual < 80).is_empty() else 3
    slow = steps.filter((pl.col("least") >= 80) & (count >= enough)).sort("series")
    slow = slow.filter(
        usual.is_between(85, 95) | usual.is_between(178, 187) | usual.is_between(360, 370)
    )
    if slow.height:
        seconds = rows.filter(FIRST.shift()).join(slow.select("series", "median"), on="series")
        others = ", or give --skip-series {series}" if slow.height < table.series.height else ""
        reject(
            table,
            seconds,
            lambda cell: (
                f"the data is {_period(cell['median'])}: its returns cannot be split into months, "
                "and scored as months they would overstate every annual figure"
            ),
            f"Ask for monthly returns{others}",
            notes,
        )
    frequency = (
        pl.when((usual <= 4) & (count >= 3))
        .then(pl.lit("daily"))
        .when((usual <= 17) & (count >= 3))
        .then(pl.lit("weekly"))
        .otherwise(pl.lit("monthly"))
    )
    series_frame = table.series.join(steps, on="series", how="left", maintain_order="left")
    series_frame = series_frame.select(*table.series.columns, frequency=frequency)
    running = pl.col("header").str.contains(r"(?i)\bmtd\b|month.to.date") & (
        pl.col("frequency") != "monthly"
    )
    reject(
        table,
        rows.filter(pl.col("series").is_in(series_frame.filter(running)["series"].implode())),
        "month-to-date figures cannot be compounded as if they were daily or weekly returns",
        "Name the column of levels or of daily returns with --use or --columns",
        notes,
    )
    return without(replace(table, rows=rows, series=series_frame), list(notes.skipped))


def _period(days: float) -> str:
    return "quarterly" if days < 100 else "half-yearly" if days < 200 else "annual"


def with_week_ends(table: SeriesTable, options: ReadOptions, notes: Notes) -> SeriesTable:
    """Each week dated by its end. Price sites date one by its Sunday or its Monday."""
    weekly = table.series.filter(~pl.col("units").str.ends_with("yield"), frequency="weekly")
    if weekly.is_empty() or options.dated_by == "end":
        return table
    is_weekly, weekday = (
        pl.col("series").is_in(weekly["series"].implode()),
        pl.col("date").dt.weekday(),
    )
    if options.dated_by is None:
        opens_week = weekday.is_in([7, 1])
        reject(
            table,
            table.rows.filter(is_weekly & FIRST & (opens_week.mean().over("series") > 0.7)),
            "the weeks are dated on Sundays or Mondays, which may be their first day or their last",
            "Give --dated-by start if a row is the week that follows its date, as on price sites, "
            "or --dated-by end",
            notes,
        )
        return table
    notes.decide("weeks", "moved to their last weekday", "--dated-by start")
    # A holiday can put a week's start on its Tuesday.
    days = pl.when(weekday.is_between(3, 5)).then(6).otherwise((5 - weekday.cast(pl.Int32)) % 7)
    date = pl.when(is_weekly).then(pl.col("date") + pl.duration(days=days)).otherwise("date")
    return replace(table, rows=table.rows.with_columns(date=date))


def note_frequency(table: SeriesTable, notes: Notes) -> None:
    usual = {"daily": "at most four days", "weekly": "a week or two", "monthly": "a month"}
    for frequency in table.series["frequency"].unique().sort():
        notes.decide("frequency", frequency, f"the dates are usually {usual[frequency]} apart")
    weekly = table.series.filter(pl.col("frequency") == "weekly")
    if weekly.height:
        detail = "The data is weekly, so its months are approximate: each ends at its last week."
        notes.warn(f"{table.grid.place}: t{detail[1:]}")
        notes.flag("weekly_data", weekly.select(series_id="id"), detail)
