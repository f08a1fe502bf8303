"""Formulas whose values a workbook does not hold, as when a program wrote it."""

from dataclasses import replace

import polars as pl

from hedgescore.transforms.parsing.cells.grid import Grid
from hedgescore.transforms.parsing.cells.vocabulary import kind_of
from hedgescore.transforms.parsing.containers.cell_formats import UNSAVED
from hedgescore.transforms.parsing.notes import Notes

_CALCULATE = "Open it in a spreadsheet and save a copy, or ask the vendor for values"


def checked(grid: Grid, formulas: pl.DataFrame, notes: Notes) -> Grid:
    """`formulas` has the `row` and `col` of each cell of the grid that holds UNSAVED."""
    if formulas.is_empty():
        return grid
    # A year's total serves only to check its months, which can be read without it.
    totals = [
        col
        for col in formulas["col"].unique()
        if any(kind_of(row[col]) == "ytd" for row in grid.top if row[col])
    ]
    grid = replace(grid, cells=grid.cells.with_columns(pl.nth(totals).replace(UNSAVED, None)))
    formulas = formulas.filter(~pl.col("col").is_in(totals))
    if formulas.is_empty():
        return grid
    # With no date or name of its own, such a row would be passed over as a note.
    filled = grid.cells.select(pl.sum_horizontal(pl.all().is_not_null())).to_series()
    whole_rows = pl.len().over("row") == pl.lit(filled).gather("row")
    grid.refuse_any(
        formulas.filter(whole_rows & (pl.len().over("row") > 1)),
        "this row has nothing but formulas with no saved value",
        f"{_CALCULATE}. If the sheet is not needed, name another with --sheet",
    )
    row, col = formulas.select("row", "col").sort("row", "col").row(0)
    _tell(
        f"{grid.place}: {formulas.height:,} formula(s) have no saved value, the first at line "
        f"{row + 1}, column {col + 1}, so what they stand for was not read. {_CALCULATE}.",
        notes,
    )
    return grid


def note_empty_results(grid: Grid, rows: list[int], col: int, notes: Notes) -> None:
    """In xls, a formula that was never calculated looks like one that gives the empty text."""
    _tell(
        f"{grid.place}: {len(rows):,} cell(s) of column {col + 1}, the first at line "
        f"{rows[0] + 1}, are read as blanks, but may be formulas with no saved value. "
        "If a spreadsheet shows numbers there, save a copy from it.",
        notes,
    )


def _tell(sentence: str, notes: Notes) -> None:
    notes.warn(sentence)
    notes.flag("unsaved_formula", pl.DataFrame({"series_id": [None]}), sentence)
