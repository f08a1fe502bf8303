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
from hedgescore.transforms.parsing.containers import cell_formats, unsaved
from hedgescore.transforms.parsing.containers.ods_formats import of_ods
from hedgescore.transforms.parsing.containers.xlsx_formats import of_xlsx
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
    data: bytes,
    kind: Kind,
    file: str,
    wanted: str | None,
    notes: Notes,
    encoding: str | None = None,
) -> list[Grid]:
    notes.decide("container", f"{kind} workbook", "its first bytes and its contents")
    try:
        if kind == "xls":
            sheets = _xls_sheets(data, file, encoding, notes)
        else:
            sheets = _zipped_sheets(data, kind, file, notes)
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
            "Fetch it again, or open it in a spreadsheet and save a copy as xlsx or CSV",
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


def _xls_sheets(data: bytes, file: str, encoding: str | None, notes: Notes) -> list[_Sheet]:
    # fastexcel gives no cell formats, and garbles the text of older xls files.
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, logfile=io.StringIO(), encoding_override=encoding
    )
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
        grid = Grid.of_rows(rows, file, sheet.name)
        # A library that cannot calculate saves the empty text as the result of a formula.
        for col in range(sheet.ncols):
            kinds, values = sheet.col_types(col), sheet.col_values(col)
            empty = [
                at for at, kind in enumerate(kinds) if kind == xlrd.XL_CELL_TEXT and not values[at]
            ]
            if empty and xlrd.XL_CELL_NUMBER in kinds:
                unsaved.note_empty_results(grid, empty, col, notes)
        return grid

    return [_Sheet(s.name, s.visibility != 0, partial(load, s)) for s in book.sheets()]


def _zipped_sheets(data: bytes, kind: Kind, file: str, notes: Notes) -> list[_Sheet]:
    import fastexcel

    archive = zipfile.ZipFile(io.BytesIO(data))
    formats = of_ods(archive) if kind == "ods" else of_xlsx(archive)
    # fastexcel lays out every cell up to the farthest one: in ods, as soon as it opens the file.
    for name in formats if kind == "ods" else ():
        _check_extent(formats[name], file, name, "")
    book = fastexcel.read_excel(data)

    def load(name: str, found: cell_formats.SheetFormats) -> Grid:
        _check_extent(found, file, name, "Name another sheet with --sheet. ")
        grid = _with_faults(_values(book, name, found, file), found.marks.drop_nulls("fault"))
        return unsaved.checked(grid, found.marks.filter(fault=cell_formats.UNSAVED), notes)

    every = {name: formats.get(name, cell_formats.SheetFormats()) for name in book.sheet_names}
    return [
        _Sheet(name, found.hidden, partial(load, name, found))
        for name, found in every.items()
        if found.is_worksheet
    ]


def _check_extent(formats: cell_formats.SheetFormats, file: str, sheet: str, option: str) -> None:
    if formats.extent > limits.MAX_SHEET_CELLS:
        raise InputError(
            f"it has {formats.extent:,} cells in a sheet, from A1 to the farthest value, "
            f"over the limit of {limits.MAX_SHEET_CELLS:,}",
            f"{option}If the table is on this sheet, ask the vendor for it as CSV",
            file=file,
            sheet=sheet,
        )


def _with_faults(grid: Grid, faults: pl.DataFrame) -> Grid:
    """fastexcel takes such cells for blanks, so they may lie beyond the cells that it gives."""
    if faults.is_empty():
        return grid
    rows, columns = faults.select(pl.col("row", "col").max() + 1).row(0)
    height = max(grid.cells.height, rows)
    cells = [column.extend_constant(None, height - len(column)) for column in grid.cells]
    cells += [
        pl.repeat(None, height, dtype=pl.String, eager=True) for _ in range(grid.width, columns)
    ]
    for (col,), found in faults.sort("row").group_by("col"):
        cells[col] = cells[col].scatter(found["row"], found["fault"])
    frame = pl.DataFrame({str(at): column for at, column in enumerate(cells)})
    return Grid.of_frame(frame, grid.file, grid.sheet)


def _values(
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
        cells.join(
            formats.marks.drop("fault"), on=["row", "col"], how="left", maintain_order="left"
        )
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
