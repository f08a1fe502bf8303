"""Read from an xlsx or ods file's XML what fastexcel omits: percent formats and unsaved values."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, Literal
from xml.etree import ElementTree

import polars as pl

from hedgescore.schemas import limits

PercentStyle = Literal["scaled", "literal"]
_MARKS = {"row": pl.Int64, "col": pl.Int64, "style": pl.String, "fault": pl.String}
# It stands in the cell like a spreadsheet's own error, so that only a cell that is used refuses.
UNSAVED = "#FORMULA_WITH_NO_SAVED_VALUE"
_BUILT_IN = {"9": "0%", "10": "0.00%"}
_STEP_BYTES = 2**22
_PREFIX = r"(?:[A-Za-z0-9_]+:)?"
_ROW_OR_CELL = rf"(?s)<{_PREFIX}(?:row(?:\s[^>]*)?/?>|c(?:\s[^>]*)?/>|c[\s>].*?</{_PREFIX}c>)"
_RESULT = rf"<{_PREFIX}v(?:\s[^>]*[^/])?>\s*([^<\s][^<]*)<"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_VALUES = [f"{_OFFICE}{kind}value" for kind in ("", "date-", "time-", "boolean-", "string-")]


@dataclass(frozen=True)
class SheetFormats:
    """A sheet's formats. `marks` has the cells with a percent `style`, or a `fault` for a value.

    `extent` is the number of cells from A1 to the farthest row and column with a value.
    """

    marks: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=_MARKS))
    extent: int = 0
    hidden: bool = False
    is_worksheet: bool = True


def percent_style(code: str) -> PercentStyle | None:
    """Classify a number format: `0.0%` scales 0.012 to 1.2%, and `0.0"%"` is a literal sign."""
    code = re.sub(r"[_*].", "", code)
    if "%" in re.sub(r'"[^"]*"|\\.', "", code):
        return "scaled"
    return "literal" if "%" in code else None


def of_xlsx(archive: zipfile.ZipFile) -> dict[str, SheetFormats]:
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    styles = _styles(archive)
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {relation.get("Id"): relation.get("Target", "") for relation in relations}
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    asks = (each.get("fullCalcOnLoad") for each in book.iterfind("{*}calcPr"))
    is_uncalculated = any(asked in ("1", "true") for asked in asks)
    formats = {}
    for sheet in book.iterfind(".//{*}sheet"):
        target = next(targets[value] for key, value in sheet.items() if key.endswith("}id"))
        with archive.open(posixpath.normpath(posixpath.join("/xl", target))[1:]) as xml:
            marks, extent = _marks(xml, styles, is_uncalculated)
        hidden, is_table = sheet.get("state", "visible") != "visible", "chartsheets/" not in target
        formats[sheet.get("name", "")] = SheetFormats(marks, extent, hidden, is_table)
    return formats


def _styles(archive: zipfile.ZipFile) -> dict[str, PercentStyle | None]:
    if "xl/styles.xml" not in archive.namelist():
        return {"0": None}
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    numbers, cells = root.iterfind("{*}numFmts/{*}numFmt"), root.iterfind("{*}cellXfs/{*}xf")
    codes = _BUILT_IN | {each.get("numFmtId", ""): each.get("formatCode", "") for each in numbers}
    styles = (percent_style(codes.get(each.get("numFmtId", ""), "")) for each in cells)
    return {"0": None} | {str(at): style for at, style in enumerate(styles)}


def _marks(
    xml: IO[bytes], styles: dict[str, PercentStyle | None], is_uncalculated: bool
) -> tuple[pl.DataFrame, int]:
    result, is_formula = pl.col("result"), pl.col("is_formula")
    style = pl.col("style").replace_strict(styles, default=None, return_dtype=pl.String)
    parts, last_row, height, width = [], -1, 0, 0
    for text in _whole_rows(xml):
        cells, last_row = _cells(text, last_row)
        if cells.height:
            rows, columns = cells.select(pl.col("row", "col").max() + 1).row(0)
            height, width = max(height, rows), max(width, columns)
            parts.append(cells.filter(style.is_not_null() | is_formula).with_columns(style))
    if not parts:
        return pl.DataFrame(schema=_MARKS), 0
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
    tag = pl.col("tag")
    tags = pl.Series([xml]).str.extract_all(_ROW_OR_CELL)[0].to_frame("tag")
    if tags.is_empty():
        return tags, last_row
    tags = _with_addresses(tags, last_row)
    # Only a formula that gives text can have the empty text as its result.
    gives_text = rf"""^[^>]*\st\s*=\s*["'](?:str|inlineStr)["'].*<{_PREFIX}(?:v|is)"""
    cells = tags.filter(tag.str.contains(rf"<{_PREFIX}(?:v|f|is)[\s/>]"))
    cells = cells.select("tag", "row", "col", is_formula=tag.str.contains(rf"<{_PREFIX}f[\s/>]"))
    result = pl.when("is_formula").then(tag).str.extract(_RESULT)
    result = result.fill_null(pl.when(tag.str.contains(gives_text)).then(pl.lit("")))
    style = _attribute("s", "([0-9]+)").fill_null("0")
    return cells.with_columns(style=style, result=result).drop("tag"), tags["row"][-1]


def _attribute(name: str, value: str) -> pl.Expr:
    return pl.col("tag").str.extract(rf"""^[^>]*\s{name}\s*=\s*["']{value}["']""")


def _with_addresses(tags: pl.DataFrame, last_row: int) -> pl.DataFrame:
    """Add each tag's `row` and `col`, counted from 0."""
    tag, is_row = pl.col("tag"), pl.col("is_row")
    tags = tags.with_columns(
        is_row=tag.str.contains(rf"^<{_PREFIX}row"),
        address=_attribute("r", "([A-Za-z0-9]+)").str.to_uppercase(),
    )
    row = pl.col("address").str.replace("^[A-Z]+", "").cast(pl.Int64, strict=False) - 1
    letters = tags["address"].str.strip_chars_end("0123456789")
    numbers = {each: _column_number(each) for each in letters.drop_nulls().unique()}
    col = letters.replace_strict(numbers, default=None, return_dtype=pl.Int64).cast(pl.Int64)
    # The address is optional: a row or a cell that has none comes next after the one before.
    rows_seen, position = is_row.cum_sum().cast(pl.Int64), pl.int_range(pl.len())
    skipped_rows = pl.when(is_row).then(row - rows_seen).forward_fill()
    first_column = (position - pl.when(is_row).then(-1).otherwise(col)).forward_fill()
    row = row.fill_null(rows_seen + skipped_rows.fill_null(last_row))
    return tags.with_columns(row=row, col=position - first_column)


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**at for at, letter in enumerate(reversed(letters))) - 1


def of_ods(archive: zipfile.ZipFile) -> dict[str, SheetFormats]:
    formats, hiding, spans = {}, set(), []
    row = height = width = 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_TABLE}table-row":
            rows, col = int(element.get(f"{_TABLE}number-rows-repeated", 1)), 0
            for cell in element:
                columns = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                kind, fault = cell.get(f"{_OFFICE}value-type"), _ods_fault(cell)
                if kind or fault:
                    height, width = row + rows, max(width, col + columns)
                if kind == "percentage" or fault:
                    spans.append((row, row + rows, col, col + columns, fault))
                col += columns
            row += rows
            element.clear()
        elif element.tag == f"{_STYLE}style":
            if any(properties.get(f"{_TABLE}display") == "false" for properties in element):
                hiding.add(element.get(f"{_STYLE}name"))
        elif element.tag == f"{_TABLE}table":
            name, style = (element.get(f"{_TABLE}{key}", "") for key in ("name", "style-name"))
            marks = _spanned_marks(spans if height * width <= limits.MAX_SHEET_CELLS else [])
            formats[name] = SheetFormats(marks, height * width, hidden=style in hiding)
            spans, row, height, width = [], 0, 0, 0
    return formats


def _ods_fault(cell: ElementTree.Element) -> str | None:
    """What stands for a formula that failed, or was never calculated. Else it would be a blank."""
    if f"{_TABLE}formula" not in cell.attrib:
        return None
    shown = cell.find("{*}p")
    text = "" if shown is None else "".join(shown.itertext())
    if cell.get(f"{_CALC}value-type") == "error" or text.startswith(("#", "Err:")):
        return text or "#ERROR!"
    is_text = cell.get(f"{_OFFICE}value-type") == "string" or (shown is not None and not text)
    return None if is_text or any(name in cell.attrib for name in _VALUES) else UNSAVED


def _spanned_marks(spans: list[tuple[int, int, int, int, str | None]]) -> pl.DataFrame:
    """The marks of each cell in runs of repeated cells."""
    schema = dict.fromkeys(("top", "bottom", "left", "right"), pl.Int64) | {"fault": pl.String}
    rows, columns = pl.int_ranges("top", "bottom"), pl.int_ranges("left", "right")
    runs = pl.DataFrame(spans, schema, orient="row")
    marks = runs.select(row=rows, col=columns, style=pl.lit("scaled"), fault="fault")
    return marks.explode("row").explode("col")
