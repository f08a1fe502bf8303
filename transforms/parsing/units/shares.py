"""Convert a file's weights or market values to shares of the portfolio."""

from functools import partial

import polars as pl

from hedgescore.schemas.options import ReadOptions
from hedgescore.schemas.portfolios import WEIGHT_ROUNDING
from hedgescore.transforms.parsing.cells.grid import Grid
from hedgescore.transforms.parsing.cells.vocabulary import stated_units
from hedgescore.transforms.parsing.layouts.weights import Positions
from hedgescore.transforms.parsing.notes import Notes

SET = ("portfolio", "date")

_WHOLE = {"decimal": 1, "percent": 100, "bps": 10_000}
# Bare numbers that come to more may be percents, amounts or leverage, and only the user knows.
_MOST_BARE = 2 + WEIGHT_ROUNDING
_NUMBER, _IS_CASH = pl.col("number"), pl.col("series_id").is_null()
_ASK = "Give --units percent if 25 is 25%, --units decimal if 0.25 is, or --rename {column}=value"


def shares(positions: Positions, options: ReadOptions, notes: Notes) -> pl.DataFrame:
    """Return the positions' rows with `weight`, each holding's share as a decimal."""
    grid, rows = positions.grid, positions.rows
    if positions.are_values:
        if not options.decimal_mark:
            _refuse_unclear_points(grid, rows)
        return _of_values(grid, rows, notes)
    units, evidence = _units(grid, rows, options)
    notes.decide("units", units, evidence)
    whole = pl.when("percent").then(100).otherwise(_WHOLE[units])
    rows = rows.with_columns(weight=(_NUMBER / whole).round(15))
    misses = ((pl.col("weight").sum() - 1).abs() > WEIGHT_ROUNDING).over(SET)
    grid.refuse_any(
        rows.filter(_IS_CASH & misses),
        "with this cash, the date's weights do not add up to 100%",
        "Look for a missing holding, or give --skip-rows {line} to have all the rest in cash",
        code="wrong_total",
    )
    return rows


def _refuse_unclear_points(grid: Grid, rows: pl.DataFrame) -> None:
    """Refuse 1.500 beside 900, which may be more or less. Alone, such values share alike."""
    text = pl.col("text")
    is_unclear = text.str.contains(r"^-?[1-9]\d{0,2}\.\d{3}$")
    is_whole = text.str.contains(r"^-?[1-9]\d{0,2}$")
    grid.refuse_any(
        rows.filter(is_unclear, (is_unclear | is_whole | (_NUMBER == 0)).all(), is_whole.any()),
        "this point may be a decimal mark, or mark thousands",
        "Give --decimal-mark point, or --decimal-mark comma if it marks thousands",
        code="not_a_number",
    )


def _of_values(grid: Grid, rows: pl.DataFrame, notes: Notes) -> pl.DataFrame:
    cause, remedy = "this is a share, not an amount", "Give --rename {column}=weight"
    grid.refuse_any(rows.filter("percent"), cause, remedy, code="unclear_units")
    sign = pl.col("text").str.extract(r"([$€£¥]|\b[A-Z]{3}\b)").replace("USD", "$")
    grid.refuse_any(
        rows.filter(sign != sign.drop_nulls().first().over(SET)),
        "the date's values are marked with different currencies",
        "Give them all in one, or give weights",
        code="mixed_currencies",
    )
    total = _NUMBER.sum().over(SET)
    grid.refuse_any(
        rows.filter(total <= 1e-9 * _NUMBER.abs().sum().over(SET)),
        "the date's values do not add up to more than 0",
        "Add a row for its cash, with the series_id cash",
        code="wrong_total",
    )
    notes.decide("units", "amounts, each as a share of its date's total", "the header")
    return rows.with_columns(weight=_NUMBER / total)


def _units(grid: Grid, rows: pl.DataFrame, options: ReadOptions) -> tuple[str, str]:
    """The units of the numbers that have no % sign, and the evidence."""
    if options.units:
        if options.units not in _WHOLE:
            cause = f"weights cannot be a {options.units}"
            raise grid.refusal(cause, "Give another --units", code="bad_option")
        return options.units, "--units"
    bare = rows.filter(~pl.col("percent"), _NUMBER != 0)
    if bare.is_empty():
        return "percent", "the % signs"
    ask = partial(grid.refuse_any, remedy=_ASK, code="unclear_units")
    if rows["percent"].any():
        ask(bare, "other weights have a % sign, and this has none")
    large = bare.filter(_NUMBER.filter(~_IS_CASH).abs().sum().over(SET) > _MOST_BARE)
    stated = stated_units(grid.label(rows["col"][0]))
    if stated in ("percent", "bps"):
        small = bare.filter(_NUMBER.abs().sum().over(SET) <= _MOST_BARE)
        ask(small, f"the header says {stated}, but these look like decimals")
    if stated:
        return stated, "the header"
    if bare.select(((_NUMBER.sum() / 100 - 1).abs() <= WEIGHT_ROUNDING).over(SET).all()).item():
        return "percent", "each date's weights add up to 100"
    ask(large, "these weights are too large for decimals, and add up to no 100")
    return "decimal", "no date's holdings come to more than 2"
