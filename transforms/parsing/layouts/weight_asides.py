"""What a table of weights says beside its amounts: sides, currencies and totals."""

import re

import polars as pl

from hedgescore.schemas.portfolios import WEIGHT_ROUNDING
from hedgescore.transforms.parsing.cells.grid import Grid, Row
from hedgescore.transforms.parsing.cells.vocabulary import squeezed, words
from hedgescore.transforms.parsing.notes import Notes

_ASIDE = re.compile(r"\(.*?\)|\[.*?\]|\b(in|pct|percent|decimals?|bps)\b")
_SIDES = ("side", "direction", "longshort", "ls", "position")
_CONVERTED = re.compile(r"[$€£¥]|(?i:\bbase\b)|[(\[]\s*[A-Z]{3}\s*[)\]]")
_NUMBER = pl.col("number")


def plain_headers(row: Row) -> list[str]:
    return [squeezed(_ASIDE.sub("", words(cell))) for cell in row]


def _beside(
    grid: Grid, header: Row, names: tuple[str, ...], rows: pl.DataFrame
) -> pl.Series | None:
    """The text of a column with one of these headers, in lower case."""
    col = next((col for col, cell in enumerate(plain_headers(header)) if cell in names), None)
    return (
        None if col is None else grid.column(col, rows["row"]).str.strip_chars().str.to_lowercase()
    )


def with_sides(grid: Grid, header: Row, rows: pl.DataFrame, notes: Notes) -> pl.DataFrame:
    sides = _beside(grid, header, _SIDES, rows)
    if sides is None or not (is_short := sides.is_in(["short", "s"]).fill_null(False)).any():
        return rows
    notes.decide("short positions", "negative, whatever their sign", "the column of sides")
    return rows.with_columns(number=pl.when(is_short).then(-_NUMBER.abs()).otherwise(_NUMBER))


def refuse_currencies(grid: Grid, header: Row, rows: pl.DataFrame) -> None:
    codes = _beside(grid, header, ("currency", "ccy"), rows)
    if codes is None or _CONVERTED.search(grid.label(rows["col"][0])):
        return
    code = pl.col("code")
    first = code.drop_nulls().first().over("portfolio", "date")
    grid.refuse_any(
        rows.with_columns(code=codes.replace("", None)).filter(code != first),
        "the date's holdings have different currencies, so their values may not add up",
        "Give weights; or, if the values are all in one currency, --skip-columns for its column",
    )


def refuse_wrong_totals(grid: Grid, rows: pl.DataFrame, totals: pl.DataFrame) -> None:
    """A total is of the rows since the last one, or of its date or portfolio, or of all."""
    wrong, since = [], -1
    for row, total in totals.select("row", "number").drop_nulls().rows():
        above = rows.filter(pl.col("row") < row)
        portfolio, day = (pl.col(key) == pl.col(key).last() for key in ("portfolio", "date"))
        scopes = (pl.col("row") > since, portfolio & day, portfolio, day, pl.col("row") >= 0)
        sums = above.select(_NUMBER.filter(s).sum().alias(str(at)) for at, s in enumerate(scopes))
        if len(above) and all(
            abs(each - total) > WEIGHT_ROUNDING * abs(total) for each in sums.row(0)
        ):
            wrong.append(row)
        since = row
    grid.refuse_any(
        totals.filter(pl.col("row").is_in(wrong)),
        "the holdings above this total do not add up to it",
        "Look for a missing holding or cash, or give --skip-rows {line}",
    )
