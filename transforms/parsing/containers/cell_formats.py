"""What fastexcel does not tell of an xlsx or ods sheet: its percent cells and its extent."""

import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from typing import Literal
from xml.etree import ElementTree

import polars as pl

from hedgescore.schemas import limits

Style = Literal["scaled", "literal"]
_PERCENTS = {"row": pl.Int64, "col": pl.Int64, "style": pl.String}
_BUILT_IN = {"9": "0%", "10": "0.00%"}
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


@dataclass(frozen=True)
class SheetFormats:
    """`extent` is the number of cells from A1 to the farthest row and column with a value."""

    percents: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=_PERCENTS))
    extent: int = 0
    hidden: bool = False
    is_worksheet: bool = True


def percent_style(code: str) -> Style | None:
    """`0.0%` shows 0.012 as 1.2% (scaled); `0.0"%"` shows 1.2 as 1.2% (literal)."""
    code = re.sub(r"[_*].", "", code)
    if "%" in re.sub(r'"[^"]*"|\\.', "", code):
        return "scaled"
    return "literal" if "%" in code else None


def of_xlsx(archive: zipfile.ZipFile) -> dict[str, SheetFormats]:
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    styles = _xlsx_styles(archive)
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {relation.get("Id"): relation.get("Target", "") for relation in relations}
    formats = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = next(targets[value] for key, value in sheet.items() if key.endswith("}id"))
        cells = _xlsx_cells(archive.read(posixpath.normpath(posixpath.join("/xl", target))[1:]))
        extent = cells.select((pl.col("row").max() + 1) * (pl.col("col").max() + 1)).item()
        style = pl.col("style").replace_strict(styles, default=None, return_dtype=pl.String)
        formats[sheet.get("name", "")] = SheetFormats(
            cells.with_columns(style).drop_nulls().unique(["row", "col"]),
            extent or 0,
            hidden=sheet.get("state", "visible") != "visible",
            is_worksheet="chartsheets/" not in target,
        )
    return formats


def _xlsx_styles(archive: zipfile.ZipFile) -> dict[str, Style | None]:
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


def _xlsx_cells(xml: bytes) -> pl.DataFrame:
    """The place and style of each cell that has content."""
    tags = pl.Series("tag", [xml.decode(errors="replace")]).str.extract_all(
        r"<(?:\w+:)?c\s[^>]*[^/>]>"
    )
    tag = pl.col("tag")
    cells = pl.DataFrame({"tag": tags[0]}, schema={"tag": pl.String}).select(
        row=tag.str.extract(r'\sr="[A-Z]+(\d+)"').cast(pl.Int64) - 1,
        col=tag.str.extract(r'\sr="([A-Z]+)\d'),
        style=tag.str.extract(r'\ss="(\d+)"'),
    )
    numbers = {letters: _column_number(letters) for letters in cells["col"].drop_nulls().unique()}
    return cells.with_columns(
        pl.col("col").replace_strict(numbers, default=None, return_dtype=pl.Int64).cast(pl.Int64)
    )


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**at for at, letter in enumerate(reversed(letters))) - 1


def of_ods(archive: zipfile.ZipFile) -> dict[str, SheetFormats]:
    formats = {}
    spans: list[tuple[int, int, int, int]] = []
    row = height = width = 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_TABLE}table-row":
            rows, col = int(element.get(f"{_TABLE}number-rows-repeated", 1)), 0
            for cell in element:
                columns = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                if kind := cell.get(f"{_OFFICE}value-type"):
                    height, width = row + rows, max(width, col + columns)
                    if kind == "percentage":
                        spans.append((row, row + rows, col, col + columns))
                col += columns
            row += rows
            element.clear()
        elif element.tag == f"{_TABLE}table":
            fits = height * width <= limits.MAX_SHEET_CELLS
            cells = [
                (r, c, "scaled")
                for top, bottom, left, right in (spans if fits else [])
                for r in range(top, bottom)
                for c in range(left, right)
            ]
            percents = pl.DataFrame(cells, schema=_PERCENTS, orient="row")
            formats[element.get(f"{_TABLE}name", "")] = SheetFormats(percents, height * width)
            spans, row, height, width = [], 0, 0, 0
    return formats
