"""Writing workbooks for tests. A cell is a value, or a pair of a number and its format."""

import io
from datetime import date

import openpyxl
import xlwt
from odf import table, text
from odf.opendocument import OpenDocumentSpreadsheet


def _cells(rows):
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            value, code = cell if isinstance(cell, tuple) else (cell, None)
            if value is not None:
                yield r, c, value, "yyyy-mm-dd" if isinstance(value, date) else code


def _saved(book):
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def xlsx(sheets, hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for r, c, value, code in _cells(rows):
            sheet.cell(r + 1, c + 1, value).number_format = code or "General"
    return _saved(book)


def xls(sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for r, c, value, code in _cells(rows):
            sheet.write(r, c, value, xlwt.easyxf(num_format_str=code or "General"))
    return _saved(book)


def _ods_cell(cell):
    value, code = cell if isinstance(cell, tuple) else (cell, None)
    if value is None:
        return table.TableCell()
    if isinstance(value, date):
        return table.TableCell(valuetype="date", datevalue=value.isoformat())
    if not isinstance(value, str):
        return table.TableCell(valuetype="percentage" if code else "float", value=value)
    element = table.TableCell(valuetype="string")
    element.addElement(text.P(text=value))
    return element


def ods(sheets):
    book = OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        sheet = table.Table(name=name)
        for row in rows:
            element = table.TableRow()
            for cell in row or [None]:
                element.addElement(_ods_cell(cell))
            sheet.addElement(element)
        book.spreadsheet.addElement(sheet)
    return _saved(book)
