"""The formats of an xlsx workbook's sheets, read from its XML a part at a time."""

import posixpath
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree

import polars as pl

from hedgescore.transforms.parsing.containers.cell_formats import (
    MARKS,
    UNSAVED,
    SheetFormats,
    Style,
    percent_style,
)

_BUILT_IN = {"9": "0%", "10": "0.00%"}
_STEP_BYTES = 2**22
_PREFIX = r"(?:[A-Za-z0-9_]+:)?"
_ROW_OR_CELL = rf"(?s)<{_PREFIX}(?:row(?:\s[^>]*)?/?>|c(?:\s[^>]*)?/>|c[\s>].*?</{_PREFIX}c>)"


def of_xlsx(archive: zipfile.ZipFile) -> dict[str, SheetFormats]:
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    styles = _styles(archive)
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {relation.get("Id"): relation.get("Target", "") for relation in relations}
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    is_uncalculated = any(
        each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr")
    )
    formats = {}
    for sheet in book.iterfind(".//{*}sheet"):
        target = next(targets[value] for key, value in sheet.items() if key.endswith("}id"))
        with archive.open(posixpath.normpath(posixpath.join("/xl", target))[1:]) as xml:
            marks, extent = _marks(xml, styles, is_uncalculated)
        formats[sheet.get("name", "")] = SheetFormats(
            marks,
            extent,
            hidden=sheet.get("state", "visible") != "visible",
            is_worksheet="chartsheets/" not in target,
        )
    return formats


def _styles(archive: zipfile.ZipFile) -> dict[str, Style | None]:
    if "xl/styles.xml" not in archive.namelist():
        return {"0": None}
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = _BUILT_IN | {
        number.get("numFmtId", ""): number.get("formatCode", "")
        for number in root.iterfind("{*}numFmts/{*}numFmt")
    }
    return {"0": None} | {
        str(at): percent_style(codes.get(xf.get("numFmtId", ""), ""))
        for at, xf in enumerate(root.iterfind("{*}cellXfs/{*}xf"))
    }


def _marks(
    xml: IO[bytes], styles: dict[str, Style | None], is_uncalculated: bool
) -> tuple[pl.DataFrame, int]:
    result, is_formula = pl.col("result"), pl.col("is_formula")
    style = pl.col("style").replace_strict(styles, default=None, return_dtype=pl.String)
    parts, last_row, height, width = [], -1, 0, 0
    for text in _whole_rows(xml):
        cells, last_row = _cells(text, last_row)
        if cells.height:
            rows, columns = cells.select(pl.col("row", "col").max() + 1).row(0)
            height, width = max(height, rows), max(width, columns)
            parts.append(
                cells.with_columns(style).filter(pl.col("style").is_not_null() | is_formula)
            )
    if not parts:
        return pl.DataFrame(schema=MARKS), 0
    # A library that cannot calculate may write 0 for every result, and ask for a calculation.
    only_zeros = (result.filter(is_formula).drop_nulls() == "0").all() & is_uncalculated
    fault = pl.when(is_formula & (result.is_null() | only_zeros)).then(pl.lit(UNSAVED))
    marks = pl.concat(parts).select("row", "col", "style", fault=fault)
    marks = marks.filter(pl.col("style").is_not_null() | pl.col("fault").is_not_null())
    return marks.unique(["row", "col"], keep="last"), height * width


def _whole_rows(xml: IO[bytes]) -> Iterator[str]:
    waiting = b""
    while part := xml.read(_STEP_BYTES):
        waiting += part
        if (end := max(waiting.rfind(b"</row>"), waiting.rfind(b":row>") - 1)) >= 0:
            yield waiting[: end + 6].decode(errors="replace")
            waiting = waiting[end + 6 :]
    yield waiting.decode(errors="replace")


def _cells(xml: str, last_row: int) -> tuple[pl.DataFrame, int]:
    """The cells that have content, and the number of the last row."""
    tag, is_row = pl.col("tag"), pl.col("is_row")
    tags = pl.DataFrame(
        {"tag": pl.Series([xml]).str.extract_all(_ROW_OR_CELL)[0]}, {"tag": pl.String}
    )
    if tags.is_empty():
        return tags, last_row

    def attribute(name: str, value: str) -> pl.Expr:
        return tag.str.extract(rf"""^[^>]*\s{name}\s*=\s*["']{value}["']""")

    tags = tags.with_columns(
        is_row=tag.str.contains(rf"^<{_PREFIX}row"),
        address=attribute("r", "([A-Za-z0-9]+)").str.to_uppercase(),
    ).with_columns(
        row=pl.col("address").str.replace("^[A-Z]+", "").cast(pl.Int64, strict=False) - 1,
        col=pl.col("address").str.strip_chars_end("0123456789"),
    )
    numbers = {letters: _column_number(letters) for letters in tags["col"].drop_nulls().unique()}
    col = pl.col("col").replace_strict(numbers, default=None, return_dtype=pl.Int64).cast(pl.Int64)
    # The address is optional: a row or a cell that has none comes next after the one before.
    rows_seen, position = is_row.cum_sum().cast(pl.Int64), pl.int_range(pl.len())
    skipped_rows = pl.when(is_row).then(pl.col("row") - rows_seen).forward_fill()
    first_column = (position - pl.when(is_row).then(-1).otherwise(col)).forward_fill()
    tags = tags.with_columns(
        row=pl.col("row").fill_null(rows_seen + skipped_rows.fill_null(last_row)),
        col=position - first_column,
    )
    # Only a formula that gives text can have the empty text as its result.
    gives_text = tag.str.contains(
        rf"""^[^>]*\st\s*=\s*["'](?:str|inlineStr)["'].*<{_PREFIX}(?:v|is)"""
    )
    cells = (
        tags.filter(tag.str.contains(rf"<{_PREFIX}(?:v|f|is)[\s/>]"))
        .with_columns(is_formula=tag.str.contains(rf"<{_PREFIX}f[\s/>]"))
        .select(
            "row",
            "col",
            "is_formula",
            style=attribute("s", "([0-9]+)").fill_null("0"),
            result=pl.when("is_formula")
            .then(tag)
            .str.extract(rf"<{_PREFIX}v(?:\s[^>]*[^/])?>\s*([^<\s][^<]*)<")
            .fill_null(pl.when(gives_text).then(pl.lit(""))),
        )
    )
    return cells, tags["row"][-1]


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**at for at, letter in enumerate(reversed(letters))) - 1
