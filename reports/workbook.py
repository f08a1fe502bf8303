"""Frames as Excel workbooks: numbers stay numbers, text stays text, and a null is an empty cell."""

import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter

from hedgescore.reports.output_files import replace_file
from hedgescore.schemas.errors import DataError

_MAX_ROWS = 1_048_576 - 1  # less the header
_MAX_COLUMNS = 16_384
_MAX_CHARACTERS = 32_767
_MAX_EXACT_INTEGER = 10**15
_WIDEST = 70
_HEADER = {
    "bold": True,
    "font_color": "#FFFFFF",
    "bg_color": "#16324F",
    "valign": "vcenter",
}


@dataclass(frozen=True)
class Sheet:
    name: str
    frame: pl.DataFrame
    number_formats: Mapping[str, str] = field(default_factory=dict)
    frozen_columns: int = 0


def write_frame(frame: pl.DataFrame, path: Path) -> None:
    """Write any frame as a workbook of one sheet."""
    write_sheets([Sheet("Result", frame)], path)


def write_sheets(sheets: Sequence[Sheet], path: Path) -> None:
    for sheet in sheets:
        _check_size(sheet, path)
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        for sheet in sheets:
            _write_sheet(book, sheet, path)
    replace_file(path, content.getvalue())


def _check_size(sheet: Sheet, path: Path) -> None:
    for size, limit, what in (
        (sheet.frame.height, _MAX_ROWS, "rows"),
        (sheet.frame.width, _MAX_COLUMNS, "columns"),
    ):
        if size > limit:
            raise DataError(
                f"{path}: sheet {sheet.name!r} would have {size:,} {what}, and Excel holds "
                f"{limit:,}. Select fewer, or write CSV or Parquet with `hedgescore sql --output`."
            )


def _write_sheet(book: Any, sheet: Sheet, path: Path) -> None:
    page, frame = book.add_worksheet(sheet.name), sheet.frame
    header = book.add_format(_HEADER)
    styles = []
    for place, column in enumerate(frame.iter_columns()):
        style = _style(column, sheet.number_formats.get(column.name))
        styles.append(book.add_format(style))
        page.set_column(place, place, _width(column))
        page.write_string(0, place, column.name, header)
    for row, values in enumerate(frame.iter_rows(), start=1):
        for place, value in enumerate(values):
            # xlsxwriter reports an overlong text by its return value, having cut it short.
            if value is not None and _write_cell(page, row, place, value, styles[place]):
                raise DataError(
                    f"{path}: row {row} of column {frame.columns[place]!r} is longer than the "
                    f"{_MAX_CHARACTERS:,} characters of an Excel cell. Write CSV or Parquet."
                )
    page.freeze_panes(1, sheet.frozen_columns)
    if frame.width:
        page.autofilter(0, 0, frame.height, frame.width - 1)


def _write_cell(page: Any, row: int, place: int, value: object, style: Any) -> object:
    """What Excel cannot hold exactly, such as a 19-digit id or a date in 1850, becomes text."""
    if isinstance(value, bool):
        return page.write_boolean(row, place, value, style)
    if isinstance(value, float) and math.isfinite(value):
        return page.write_number(row, place, value, style)
    if isinstance(value, int | Decimal) and -_MAX_EXACT_INTEGER < value < _MAX_EXACT_INTEGER:
        return page.write_number(row, place, float(value), style)
    has_zone = isinstance(value, datetime) and value.tzinfo is not None
    if isinstance(value, date) and value.year > 1900 and not has_zone:
        return page.write_datetime(row, place, value, style)
    return page.write_string(row, place, str(value), style)


def _style(column: pl.Series, number_format: str | None) -> dict[str, object]:
    if column.dtype == pl.Date:
        return {"num_format": "yyyy-mm-dd"}
    if column.dtype == pl.Datetime:
        return {"num_format": "yyyy-mm-dd hh:mm:ss"}
    if column.dtype == pl.String:
        # The text format keeps a leading = from becoming a formula when the cell is edited.
        return {"num_format": "@", "text_wrap": _width(column) == _WIDEST, "valign": "top"}
    return {"num_format": number_format or "General"}


def _width(column: pl.Series) -> int:
    longest = 19 if column.dtype == pl.Datetime else 10
    if column.dtype == pl.String:
        longest = column.str.len_chars().top_k(1).fill_null(0).to_list()[0] if len(column) else 0
    return min(_WIDEST, max(longest + 2, len(column.name) + 4))
