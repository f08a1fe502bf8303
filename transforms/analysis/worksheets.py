"""Read the small input tables of `attribute` and `calibrate`, from a CSV file or a workbook."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import polars as pl

from hedgescore.schemas.analyses.worksheets import GSRA_FACTORS, RISK_SCORES, SEGMENTS, TOTAL
from hedgescore.schemas.errors import InputError
from hedgescore.schemas.options import ReadOptions
from hedgescore.schemas.table import Column
from hedgescore.transforms.parsing.cells.grid import Grid, row_numbers
from hedgescore.transforms.parsing.cells.numbers import NumberReader
from hedgescore.transforms.parsing.containers.unpacking import unpack, whole
from hedgescore.transforms.parsing.notes import Notes

ReturnUnits = Literal["decimal", "percent"]

_SYNONYMS = {
    **dict.fromkeys(("country", "sector", "strategy"), "segment"),
    **dict.fromkeys(("id", "fund"), "series_id"),
    **dict.fromkeys(("risk_free_rate", "riskfree", "rf"), "risk_free"),
    "index_return": "benchmark_return",
    "index_weight": "benchmark_weight",
    "risk_score": "score",
    "β": "beta",
}
_WEIGHTS = ("portfolio_weight", "benchmark_weight")
_RETURNS = ("portfolio_return", "benchmark_return", "risk_free")


def read_segments(
    data: bytes, file: str, units: ReturnUnits | None = None, sheet: str | None = None
) -> tuple[pl.DataFrame, ReturnUnits | None]:
    """Read a SEGMENTS table. Also return the units of returns with no % sign; None if none."""
    table = _Worksheet.of(data, file, sheet, list(SEGMENTS.dtypes))
    segments = table.labels("segment")
    table.refuse(
        "segment",
        segments.str.to_lowercase() == TOTAL.lower(),
        "the totals are worked out for you",
        "Remove this row",
    )
    cells = {name: table.numbers(name) for name in (*_WEIGHTS, *_RETURNS, "beta")}
    # Weights sum to 1 or to 100, which settles their units.
    in_percent = {name: cells[name]["number"].sum() > 10 for name in _WEIGHTS}
    bare = pl.concat(cells[name] for name in _RETURNS).filter(~pl.col("percent"))["number"]
    largest = max(bare.abs(), default=0)
    if units is None and largest:
        units = _evident_units(largest, set(in_percent.values()), file)
    in_percent |= dict.fromkeys(_RETURNS, units == "percent") | {"beta": False}

    columns = [segments]
    for name, found in cells.items():
        divisor = pl.when(pl.col("percent") | in_percent[name]).then(100).otherwise(1)
        columns.append(found.select((pl.col("number") / divisor).alias(name)).to_series())
        table.check(SEGMENTS[name], columns[-1], "Correct it, or give --units")
    return SEGMENTS.validate(pl.DataFrame(columns)), units if largest else None


def _evident_units(largest: float, weights_in_percent: set[bool], file: str) -> ReturnUnits:
    """Infer that returns have the weights' units, if their size agrees; otherwise refuse."""
    if weights_in_percent == {True} and largest > 2:
        return "percent"
    if weights_in_percent == {False} and largest <= 0.5:
        return "decimal"
    raise InputError(
        f"the returns could be decimals or percent (the largest is {largest:g})",
        "Give --units decimal or --units percent, or write them with a % sign",
        file=file,
    )


def read_risk_scores(data: bytes, file: str, sheet: str | None = None) -> pl.DataFrame:
    """Read `series_id` and `score`, and the four GSRA factors if the file has any of them."""
    table = _Worksheet.of(data, file, sheet, ["series_id", "score"])
    names = ["score"]
    if table.columns.keys() & GSRA_FACTORS:
        table.require(list(GSRA_FACTORS))
        names += GSRA_FACTORS
    columns = [table.labels("series_id")]
    for name in names:
        columns.append(table.numbers(name)["number"].alias(name))
        table.check(RISK_SCORES[name], columns[-1], "Use GSRA's scale, which runs from 1 to 100")
    return pl.DataFrame(columns)


@dataclass(frozen=True)
class _Worksheet:
    """A row of headers, then a row per item. Every cell of a column that is used must be filled."""

    grid: Grid
    columns: dict[str, list[int]]
    rows: pl.Series

    @classmethod
    def of(cls, data: bytes, file: str, sheet: str | None, required: Sequence[str]) -> "_Worksheet":
        parts = unpack(data, file, ReadOptions(sheet=sheet), Notes())
        grids = [grid for grid in whole(parts) if grid.cells.height]
        if len(grids) > 1:
            raise InputError(f"it holds {len(grids)} tables", "Name one with --sheet", file=file)
        filled = [at for grid in grids for at in range(grid.cells.height) if any(grid.row(at))]
        if len(filled) < 2:
            remedy = f"Give the headers {', '.join(required)}, and rows under them"
            raise InputError("it holds no table", remedy, file=file)
        headers = grids[0].row(filled[0])
        columns: dict[str, list[int]] = {}
        for at, header in enumerate(headers):
            name = "_".join(re.findall(r"[^\W_]+", header.lower()))
            columns.setdefault(_SYNONYMS.get(name, name), []).append(at)
        grid = replace(grids[0], labels=dict(enumerate(headers)))
        table = cls(grid, columns, row_numbers(filled[1:]))
        table.require(required)
        return table

    def require(self, names: Sequence[str]) -> None:
        for name in names:
            if (count := len(self.columns.get(name, []))) != 1:
                raise self.grid.refusal(
                    f"{count or 'no'} columns are headed {name}",
                    f"Give the first row one each of {', '.join(names)}",
                )

    def labels(self, name: str) -> pl.Series:
        texts = pl.Series(
            name, [row[self.columns[name][0]] for _, row in self.grid.rows(self.rows)]
        )
        self.refuse(name, texts == "", "this cell is empty", "Fill it, or remove the row")
        self.refuse(name, ~texts.is_first_distinct(), "it is listed twice", "Keep one row for each")
        return texts

    def numbers(self, name: str) -> pl.DataFrame:
        """`number` as it is written, and `percent`: whether it has a % sign."""
        reader = NumberReader(self.grid, nan_is_blank=True)
        found = reader.read(self.grid.stack(self.columns[name], self.rows), "value")
        self.refuse(name, found["number"].is_null(), "a number is needed", "Fill the cell")
        return found.with_columns(pl.col("percent").fill_null(False))

    def check(self, column: Column, values: pl.Series, remedy: str) -> None:
        for rule, holds in column.rules().items():
            broken = values.to_frame().select(~holds).to_series()
            self.refuse(column.name, broken, f"it breaks the rule that {rule}", remedy)

    def refuse(self, name: str, wrong: pl.Series, cause: str, remedy: str) -> None:
        cells = self.rows.filter(wrong).to_frame().with_columns(col=self.columns[name][0])
        self.grid.refuse_any(cells, cause, remedy, code=InputError.code)
