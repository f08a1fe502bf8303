"""What is left of a table once the options have chosen its series and months."""

from dataclasses import replace

import polars as pl

from hedgescore.schemas.months import parse_month
from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing.layouts.faults import reject, without
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable
from hedgescore.transforms.parsing.notes import Notes, some


def selected(table: SeriesTable, options: ReadOptions, notes: Notes) -> SeriesTable:
    """The series that are wanted, sound and not empty, in the months that are wanted."""
    table = _in_months(without(table, options.skip_series or []), options, notes)
    for fault in table.faults:
        reject(table, fault.cells, fault.cause, fault.remedy, notes)
    table = without(table, list(notes.skipped))
    reported = pl.col("series").is_in(table.rows["series"].unique().implode())
    if empty := table.series.filter(~reported)["id"].to_list():
        notes.decide("left out", some(empty), "no values")
    return replace(table, series=table.series.filter(reported))


def _in_months(table: SeriesTable, options: ReadOptions, notes: Notes) -> SeriesTable:
    day, bounds = pl.col("date"), []
    if options.first_month:
        bounds.append(day >= parse_month(options.first_month, "--first-month").replace(day=1))
    if options.last_month:
        bounds.append(day <= parse_month(options.last_month, "--last-month"))
    if not bounds:
        return table
    rows = table.rows.filter(bounds)
    count = table.rows.height - rows.height
    notes.decide("left out", f"{count:,} values", "--first-month or --last-month")
    return replace(table, rows=rows)


def note_named_series(tables: list[SeriesTable], options: ReadOptions, notes: Notes) -> None:
    """Record the series that options name, and warn of a name that is no series'."""
    for flag, names in (("--skip-series", options.skip_series), ("--units-of", options.units_of)):
        if names:
            ids = {series_id for table in tables for series_id in table.series["id"]}
            if unknown := [name for name in names if name not in ids]:
                notes.warn(f"{tables[0].grid.file}: {flag} {some(unknown)} names no series.")
    if options.skip_series:
        notes.decide("left out", some(options.skip_series), "--skip-series")
