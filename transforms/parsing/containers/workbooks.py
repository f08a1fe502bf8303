"""Read xlsx, xls and ods workbooks into grids. A percent cell becomes text with a % sign."""

import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import polars as pl

from hedgescore.schemas import limits
from hedgescore.schemas.errors import InputError
from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing.cells.grid import Grid
from hedgescore.transforms.parsing.cells.overrides import no_such
from hedgescore.transforms.parsing.cells.vocabulary import kind_of
from hedgescore.transforms.parsing.containers import cell_formats
from hedgescore.transforms.parsing.containers.archives import refusing_damage
from hedgescore.transforms.parsing.containers.cell_formats import UNSAVED, SheetFormats
from hedgescore.transforms.parsing.notes import Notes

if TYPE_CHECKING:
    import fastexcel

WorkbookFormat = Literal["xlsx", "xls", "ods"]
# The text of each cell that has no value, by column and row.
_Errors = dict[int, dict[int, str]]
_CALCULATE = "Open it in a spreadsheet and save a copy, or ask the vendor for values"
# A number formatted as a date is one only up to here, which is centuries ahead.
_LAST_SERIAL = 200_000


@dataclass(frozen=True)
class _Sheet:
    name: str
    hidden: bool
    load: Callable[[], Grid]


def read_workbook(
    data: bytes, kind: WorkbookFormat, file: str, options: ReadOptions, notes: Notes
) -> list[Grid | InputError]:
    """Return the grid of each visible sheet, or of --sheet; or why that sheet cannot be loaded."""
    notes.decide("container", f"{kind} workbook", "its first bytes and its contents")
    loaded: list[Grid | InputError] = []
    with refusing_damage(file, "workbook"):
        if kind == "xls":
            sheets = _xls_sheets(data, file, options.encoding, notes)
        else:
            sheets = _zipped_sheets(data, kind, file, notes)
    for sheet in _chosen(sheets, options.sheet, file, notes):
        try:
            with refusing_damage(file, "workbook", sheet.name):
                loaded.append(sheet.load())
        except InputError as error:
            loaded.append(error)
    return loaded


def _chosen(sheets: list[_Sheet], wanted: str | None, file: str, notes: Notes) -> list[_Sheet]:
    if wanted is None:
        for name in (sheet.name for sheet in sheets if sheet.hidden):
            notes.warn(f"{file}: the hidden sheet {name!r} was not read; --sheet reads it.")
        return [sheet for sheet in sheets if not sheet.hidden]
    found = [sheet for sheet in sheets if sheet.name.strip().lower() == wanted.strip().lower()]
    if not found and re.fullmatch(r"[1-9]\d{0,3}", wanted):
        found = sheets[int(wanted) - 1 : int(wanted)]
    if not found:
        raise no_such("sheet", wanted, [sheet.name for sheet in sheets], "--sheet", file)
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
        if cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value < _LAST_SERIAL:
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
        rows = [list(map(text, row)) for row in sheet.get_rows()]
        grid = replace(Grid.of_rows(rows, file), sheet=sheet.name)
        # A library that cannot calculate saves the empty text as the result of a formula.
        for col in range(sheet.ncols):
            kinds = sheet.col_types(col)
            texts = (at for at, kind in enumerate(kinds) if kind == xlrd.XL_CELL_TEXT)
            empty = [at for at in texts if not rows[at][col]]
            if empty and xlrd.XL_CELL_NUMBER in kinds:
                notes.leave_out(
                    f"{grid.place}: {len(empty):,} cell(s) of column {col + 1}, the first at line "
                    f"{empty[0] + 1}, are read as blanks, but may be formulas with no saved value. "
                    "If a spreadsheet shows numbers there, save a copy from it.",
                    "unsaved_formula",
                )
        return grid

    return [_Sheet(s.name, s.visibility != 0, partial(load, s)) for s in book.sheets()]


def _zipped_sheets(data: bytes, kind: WorkbookFormat, file: str, notes: Notes) -> list[_Sheet]:
    import fastexcel

    archive = zipfile.ZipFile(io.BytesIO(data))
    formats = cell_formats.of_ods(archive) if kind == "ods" else cell_formats.of_xlsx(archive)
    # fastexcel lays out every cell up to the farthest one: in ods, as soon as it opens the file.
    for name in formats if kind == "ods" else ():
        _check_extent(formats[name], file, name)
    book = fastexcel.read_excel(data)

    def load(name: str, found: SheetFormats) -> Grid:
        _check_extent(found, file, name)
        columns, errors = _values(book, name, found)
        grid = Grid.of_frame(_with_faults(columns, errors, found.marks), file, name)
        return _without_unsaved(grid, found.marks.filter(fault=UNSAVED), notes)

    every = {name: formats.get(name, SheetFormats()) for name in book.sheet_names}
    return [_Sheet(n, f.hidden, partial(load, n, f)) for n, f in every.items() if f.is_worksheet]


def _check_extent(formats: SheetFormats, file: str, sheet: str) -> None:
    if formats.extent > limits.MAX_SHEET_CELLS:
        cause = f"it has {formats.extent:,} cells in a sheet, from A1 to the farthest value, "
        cause += f"over the limit of {limits.MAX_SHEET_CELLS:,}"
        remedy = "If the table is on this sheet, ask the vendor for it as CSV"
        raise InputError(cause, remedy, code="too_large", file=file, sheet=sheet)


def _with_faults(columns: list[pl.Series], errors: _Errors, marks: pl.DataFrame) -> pl.DataFrame:
    """Write each error and unsaved formula into its cell, which may lie beyond the `columns`."""
    for row, col, fault in marks.drop_nulls("fault").select("row", "col", "fault").iter_rows():
        errors.setdefault(col, {})[row] = fault
    height = max([*map(len, columns), *(max(rows) + 1 for rows in errors.values())], default=0)
    columns += [pl.Series(dtype=pl.String)] * (max(errors, default=-1) + 1 - len(columns))
    columns = [column.extend_constant(None, height - len(column)) for column in columns]
    for col, faults in errors.items():
        columns[col] = columns[col].scatter(sorted(faults), [faults[at] for at in sorted(faults)])
    return pl.DataFrame({str(at): column for at, column in enumerate(columns)})


def _values(
    book: "fastexcel.ExcelReader", name: str, formats: SheetFormats
) -> tuple[list[pl.Series], _Errors]:
    """A sheet's columns as text, from column A on, and the errors that its cells show."""
    load = partial(book.load_sheet, name, header_row=None, skip_rows=0, schema_sample_rows=None)
    sheet = load(dtypes="string")
    if not sheet.width or not sheet.height:
        return [], {}
    batch, errors = sheet.to_arrow_with_errors()
    height, left = batch.num_rows, sheet.selected_columns[0].absolute_index
    # As text, fastexcel rounds numbers to nine places, so they are taken from a second reading.
    cells = pl.select(
        text=pl.concat(pl.DataFrame(batch).get_columns()),
        number=pl.concat(load(dtypes="float").to_polars().get_columns()),
    ).with_columns(row=pl.int_range(pl.len()) % height, col=pl.int_range(pl.len()) // height + left)
    cells = cells.join(formats.marks, on=["row", "col"], how="left", maintain_order="left")
    text, number, style = pl.col("text"), pl.col("number"), pl.col("style")
    is_number = number.is_not_null() & text.str.contains(r"^-?\d+(\.\d+)?$")
    spelt = cells.select(
        pl.when(is_number & (style == "scaled"))
        .then((number * 100).round(13).cast(pl.String) + "%")
        .when(is_number & (style == "literal"))
        .then(number.cast(pl.String) + "%")
        .when(is_number & (text.cast(pl.Float64, strict=False) != number))
        .then(number.cast(pl.String))
        .otherwise(text)
    ).to_series()
    shown: _Errors = {}
    for error in errors.errors if errors else []:
        row, col = error.position
        shown.setdefault(col + left, {})[row] = _error_text(error.detail)
    columns = [spelt.slice(at, height) for at in range(0, len(spelt), height)]
    return [pl.Series(dtype=pl.String)] * left + columns, shown


def _error_text(detail: str) -> str:
    found = re.search(r"Error\((\w+)\)", detail)
    code = found[1] if found else "Error"
    return {"NA": "#N/A", "Div0": "#DIV/0!"}.get(code, f"#{code.upper()}!")


def _without_unsaved(grid: Grid, formulas: pl.DataFrame, notes: Notes) -> Grid:
    """Blank, refuse or warn of the `formulas` (`row`, `col`) that have no saved value."""
    # A year's total serves only to check its months, which can be read without it.
    totals = [c for c in set(formulas["col"]) if any(kind_of(row[c]) == "ytd" for row in grid.top)]
    grid = replace(grid, cells=grid.cells.with_columns(pl.nth(totals).replace(UNSAVED, None)))
    formulas = formulas.filter(~pl.col("col").is_in(totals))
    if formulas.is_empty():
        return grid
    # With no date or name of its own, such a row would be passed over as a note.
    filled = grid.cells.select(pl.sum_horizontal(pl.all().is_not_null())).to_series()
    count = pl.len().over("row")
    whole_rows = formulas.filter(count == pl.lit(filled).gather("row"), count > 1)
    cause = "this row has nothing but formulas with no saved value"
    grid.refuse_any(whole_rows, cause, _CALCULATE, code="unsaved_formula")
    row, col = formulas.select("row", "col").sort("row", "col").row(0)
    notes.leave_out(
        f"{grid.place}: {formulas.height:,} formula(s) have no saved value, the first at line "
        f"{row + 1}, column {col + 1}, so what they stand for was not read. {_CALCULATE}.",
        "unsaved_formula",
    )
    return grid
