"""Refuse a file for a fault in one series, or leave that series out under --skip-bad-series."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import polars as pl

from hedgescore.schemas.errors import InputError
from hedgescore.transforms.parsing.cells.grid import Fault, Grid
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable
from hedgescore.transforms.parsing.notes import Notes

# A sentence, or what makes one from a cell's row in its frame.
Wording = str | Callable[[dict[str, Any]], str]


def owned_faults(grid: Grid, owners: pl.DataFrame) -> tuple[Fault, ...]:
    """The grid's faults, each cell with the `series` that `owners` gives its `row` or its `col`.

    A cell that is no one series' own refuses the file.
    """
    key = "row" if "row" in owners.columns else "col"
    faults = []
    for fault in grid.faults or ():
        cells = fault.cells.join(owners.cast(pl.UInt32), on=key, how="left")
        unowned = cells.filter(pl.col("series").is_null())
        grid.refuse_any(unowned, fault.cause, fault.remedy, code=fault.code)
        faults.append(replace(fault, cells=cells))
    return tuple(faults)


def reject(
    table: SeriesTable,
    cells: pl.DataFrame,
    cause: Wording,
    remedy: Wording,
    notes: Notes,
    *,
    code: str | None = None,
) -> None:
    """Refuse the file at the first of `cells` (`series`, `row`, `col`), or skip their series."""
    if cells.is_empty():
        return
    ids = table.series.select("series", series_id="id")
    firsts = (
        cells.drop("series_id", strict=False)
        .join(ids, on="series")
        .with_columns(alike=pl.len().over("series") if notes.skips_bad_series else pl.len())
        .sort("row", "col")
        .unique("series", keep="first", maintain_order=True)
    )
    for cell in firsts.iter_rows(named=True):
        why, how = (text if isinstance(text, str) else text(cell) for text in (cause, remedy))
        if cell["alike"] > 1:
            why += f" ({cell['alike'] - 1:,} more like it)"
        if not notes.skips_bad_series and table.series.height > firsts.height:
            how += ". --skip-bad-series reads the other series"
        error = table.grid.refusal(why, how, cell["row"], cell["col"], cell["series_id"], code=code)
        skip_or_raise(cell["series_id"], error, notes)


def skip_or_raise(series_id: str | None, error: InputError, notes: Notes) -> None:
    """Raise `error`, unless --skip-bad-series lets its series be left out instead."""
    if not notes.skips_bad_series or series_id is None:
        raise error
    notes.skipped.setdefault(series_id, error)


def without(table: SeriesTable, ids: list[str]) -> SeriesTable:
    """The table less the series with these ids."""
    series = table.series.filter(~pl.col("id").is_in(ids).fill_null(False))
    if series.height == table.series.height:
        return table
    rows = table.rows.filter(pl.col("series").is_in(series["series"].implode()))
    return replace(table, rows=rows, series=series)
