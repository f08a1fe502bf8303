"""Workbooks to grids. A cell formatted as a percentage becomes text with a % sign."""

import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import polars as pl

from hedgescore.schemas import limits
from hedgescore.schemas.errors import InputError, suggest
from hedgescore.transforms.parsing.cells.grid import Grid
from hedgescore.transforms.parsing.containers import cell_formats
from hedgescore.transforms.parsing.notes import Notes

if TYPE_CHECKING:
    import fastexcel

Kind = Literal["xlsx", "xls", "ods"]


@dataclass(frozen=True)
class _Sheet:
    name: str
    hidden: bool
    load: Callable[[], Grid]


def read_workbook(
    data: bytes, kind: Kind, file: str, wanted: str | None, notes: Notes
) -> list[Grid]:
    notes.decide("container", f"{kind} workbook", "its first bytes and its contents")
    try:
        sheets = _xls_sheets(data, file) if kind == "xls" else _zipped_sheets(data, kind, file)
        return [sheet.load() for sheet in _chosen(sheets, wanted, file, notes)]
    except InputError:
        raise
    except BaseException as error:
        # On damaged bytes the workbook libraries raise anything, a Rust panic included.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        reason = str(error).partition("\n")[0][:120]
        raise InputError(
            f"this workbook is damaged, cut short or locked with a password ({reason})",
            "Open it in a spreadsheet and save it again, as xlsx or CSV",
            file=file,
        ) from error


def _chosen(sheets: list[_Sheet], wanted: str | None, file: str, notes: Notes) -> list[_Sheet]:
    if wanted is None:
        for sheet in sheets:
            if sheet.hidden:
                notes.warn(
                    f"{file}: the hidden sheet {sheet.name!r} was not read; --sheet reads it."
                )
        return [sheet for sheet in sheets if not sheet.hidden]
    found = [sheet for sheet in sheets if sheet.name.strip().lower() == wanted.strip().lower()]
    if not found and re.fullmatch(r"[1-9]\d{0,3}", wanted):
        found = sheets[int(wanted) - 1 : int(wanted)]
    if not found:
        remedy = f"{suggest(wanted, [sheet.name for sheet in sheets])} Correct --sheet"
        raise InputError(f"there is no sheet {wanted!r}", remedy, file=file)
    return found


def _xls_sheets(data: bytes, file: str) -> list[_Sheet]:
    # fastexcel gives no cell formats, and garbles the text of older xls files.
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    codes = {key: number.format_str for key, number in book.format_map.items()}
    styles = [cell_formats.percent_style(codes.get(xf.format_key) or "") for xf in book.xf_list]

    def text(cell: Any) -> str | None:
        if cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value < 200_000:
            return str(xlrd.xldate_as_datetime(cell.value, book.datemode).date())
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            style = styles[cell.xf_index]
            number = f"{cell.value * 100:.15g}" if style == "scaled" else repr(cell.value)
            return number.removesuffix(".0") + ("%" if style else "")
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#ERROR!"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return "true" if cell.value else "false"
        return cell.value or None

    def load(sheet: Any) -> Grid:
        rows = [[text(cell) for cell in row] for row in sheet.get_rows()]
        return Grid.of_rows(rows, file, sheet.name)

    return [_Sheet(s.name, s.visibility != 0, partial(load, s)) for s in book.sheets()]


def _zipped_sheets(data: bytes, kind: Kind, file: str) -> list[_Sheet]:
    import fastexcel

    archive = zipfile.ZipFile(io.BytesIO(data))
    # Before fastexcel opens it: that lays out every cell up to the farthest one.
    formats = cell_formats.of_ods(archive) if kind == "ods" else cell_formats.of_xlsx(archive)
    for found in formats.values():
        limits.check_limit(found.extent, limits.MAX_SHEET_CELLS, "cells in a sheet", file)
    book = fastexcel.read_excel(data)
    sheets = []
    for name in book.sheet_names:
        found = formats.get(name, cell_formats.SheetFormats())
        if found.is_worksheet:
            sheets.append(_Sheet(name, found.hidden, partial(_load, book, name, found, file)))
    return sheets


def _load(
    book: "fastexcel.ExcelReader", name: str, formats: cell_formats.SheetFormats, file: str
) -> Grid:
    load = partial(book.load_sheet, name, header_row=None, skip_rows=0, schema_sample_rows=None)
    sheet = load(dtypes="string")
    if not sheet.width or not sheet.height:
        return Grid.of_rows([], file, name)
    batch, errors = sheet.to_arrow_with_errors()
    height, left = batch.num_rows, sheet.selected_columns[0].absolute_index
    # As text, fastexcel rounds numbers to nine places, so they are taken from a second reading.
    cells = pl.DataFrame(
        {
            "text": pl.concat(pl.DataFrame(batch).get_columns()),
            "number": pl.concat(load(dtypes="float").to_polars().get_columns()),
        }
    ).with_columns(row=pl.int_range(pl.len()) % height, col=pl.int_range(pl.len()) // height + left)
    text, number, style = pl.col("text"), pl.col("number"), pl.col("style")
    is_number = number.is_not_null() & text.str.contains(r"^-?\d+(\.\d+)?$")
    spelt = (
        cells.join(formats.percents, on=["row", "col"], how="left", maintain_order="left")
        .select(
            pl.when(is_number & (style == "scaled"))
            .then((number * 100).round(13).cast(pl.String) + "%")
            .when(is_number & (style == "literal"))
            .then(number.cast(pl.String) + "%")
            .when(is_number & (text.cast(pl.Float64, strict=False) != number))
            .then(number.cast(pl.String))
            .otherwise(text)
        )
        .to_series()
    )
    faults = {
        error.position[1] * height + error.position[0]: _error_text(error.detail)
        for error in (errors.errors if errors else [])
    }
    if faults:
        spelt = spelt.scatter(sorted(faults), [faults[at] for at in sorted(faults)])
    empty = pl.repeat(None, height, dtype=pl.String, eager=True)
    columns = [empty] * left + [spelt.slice(at, height) for at in range(0, len(spelt), height)]
    return Grid.of_frame(pl.DataFrame({str(at): c for at, c in enumerate(columns)}), file, name)


def _error_text(detail: str) -> str:
    found = re.search(r"Error\((\w+)\)", detail)
    code = found[1] if found else "Error"
    return {"NA": "#N/A", "Div0": "#DIV/0!"}.get(code, f"#{code.upper()}!")
