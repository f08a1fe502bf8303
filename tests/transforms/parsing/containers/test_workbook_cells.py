"""Workbooks as programs write them: formulas with no value, and cells with no address."""

import io
import re
import zipfile

import pytest
import xlsxwriter
import xlwt

from hedgescore.schemas import limits
from hedgescore.transforms.parsing.containers import cell_formats
from tests.transforms.parsing.support import months, read, refusal, returns_of, values, zipped
from tests.transforms.parsing.workbooks import ods, xls, xlsx

UNSAVED = "#FORMULA_WITH_NO_SAVED_VALUE"


def sheet(*cells):
    return [["Date", "A"], *([f"2020-{at + 1:02}", cell] for at, cell in enumerate(cells))]


def rewritten(book, pattern, replacement):
    archive = zipfile.ZipFile(io.BytesIO(book))
    parts = {name: archive.read(name) for name in archive.namelist()}
    sheets = {n: re.sub(pattern, replacement, xml) for n, xml in parts.items() if n in SHEETS}
    assert parts | sheets != parts
    return zipped(parts | sheets)


SHEETS = ("xl/worksheets/sheet1.xml", "content.xml")


@pytest.mark.parametrize("at", [0, 1, 2])
def test_a_formula_with_no_value_is_no_blank(at):
    cells = [0.01, 0.02, 0.03]
    cells[at] = "=0.01*2"
    data = xlsx({"Data": sheet(*cells)})
    error = refusal(data)
    assert (error.line, error.column, error.value) == (at + 2, "A", UNSAVED)
    cells[at] = None
    assert returns_of(data, blanks=UNSAVED) == months("A", *cells)


@pytest.mark.parametrize(
    ("saved", "expected"),
    [
        (b'<c r="B3"><f>1/50</f><v>0.02</v></c>', 0.02),
        (b'<c r="B3"><f t="shared" si="0"/><v>0.02</v></c>', 0.02),
        (b'<c r="B3" t="str"><f>""</f><v></v></c>', None),
        (b'<c r="B3" t="str"><f>""</f><v/></c>', None),
    ],
)
def test_a_saved_value_is_read_even_if_it_is_empty(saved, expected):
    parsed = read(rewritten(xlsx({"Data": sheet(0.01, 9, 0.03)}), rb'<c r="B3".*?</c>', saved))
    assert (values(parsed), parsed.warnings) == (months("A", 0.01, expected, 0.03), ())


def test_zeros_that_only_await_calculation_are_not_returns():
    def book(*results):
        buffer = io.BytesIO()
        with xlsxwriter.Workbook(buffer) as workbook:
            page = workbook.add_worksheet()
            for at, row in enumerate(sheet(0.01, None, None)):
                page.write_row(at, 0, row)
            for at, result in enumerate(results):
                page.write_formula(at + 2, 1, "=C1", None, *result)
        return buffer.getvalue()

    assert refusal(book((), ())).value == UNSAVED
    assert returns_of(book([0], [0.02])) == months("A", 0.01, 0, 0.02)


def test_a_column_of_formulas_is_not_lost_in_silence():
    rows = [["Date", "A", "B"], ["2020-01", 0.01, "=B2"], ["2020-02", 0.02, "=B3"]]
    parsed = read(xlsx({"Data": rows}))
    assert "2 formula(s) have no saved value, the first at line 2, column 3" in parsed.warnings[0]
    assert "unsaved_formula" in parsed.issues["kind"]


def test_rows_of_formulas_are_not_taken_for_a_footer():
    data = xlsx({"Data": [*sheet(0.01, 0.02), ["=EOMONTH(A3,1)", "=B3"]], "Other": sheet(0.03)})
    assert refusal(data).line == 4
    assert returns_of(data, sheet="Other") == months("A", 0.03)


def test_totals_need_no_value():
    rows = [["Year", "Jan", "Feb", "Mar", "YTD"], [2020, 0.01, 0.02, 0.03, "=SUM(B2:D2)"]]
    assert returns_of(xlsx({"Data": rows})) == months("f", 0.01, 0.02, 0.03)
    rows = [*sheet(0.01, 0.02), ["Average", "=AVERAGE(B2:B3)"]]
    assert returns_of(xlsx({"Data": rows})) == months("A", 0.01, 0.02)


def ods_with(cell):
    formula = b'<table:table-cell table:formula="of:=[.C1]" ' + cell + b"</table:table-cell>"
    return rewritten(ods({"Data": sheet(0.01, 9)}), rb'<[^<]*office:value="9"[^>]*/>', formula)


def test_formulas_in_ods():
    assert refusal(ods_with(b">")).value == UNSAVED
    assert refusal(ods_with(b'office:value-type="float">')).value == UNSAVED
    failed = b'office:value-type="string" office:string-value=""><text:p>#DIV/0!</text:p>'
    assert refusal(ods_with(failed)).value == "#DIV/0!"
    assert returns_of(ods_with(b"><text:p/>")) == months("A", 0.01)
    saved = b'office:value-type="float" office:value="0.02">'
    assert returns_of(ods_with(saved)) == months("A", 0.01, 0.02)


def test_a_hidden_sheet_in_ods_is_left():
    style = (
        b'<office:automatic-styles><style:style style:name="h" style:family="table" '
        b'xmlns:style="urn:oasis:names:tc:opendocument:xmlns:style:1.0">'
        b'<style:table-properties table:display="false"/></style:style></office:automatic-styles>'
    )
    data = ods({"Data": sheet(0.01), "Old": sheet(0.02)})
    data = rewritten(data, rb"<office:automatic-styles/>", style)
    data = rewritten(data, rb'table:name="Old"', b'table:name="Old" table:style-name="h"')
    assert returns_of(data) == months("A", 0.01)


def test_a_formula_in_xls_is_doubted():
    parsed = read(xls({"Data": sheet(0.01, xlwt.Formula("1/50"), 0.03)}))
    assert "line 3, are read as blanks, but may be formulas" in parsed.warnings[0]


@pytest.mark.parametrize("step", [2**22, 50], ids=["whole", "in parts"])
@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (rb'<c r="\w+"', b"<c"),
        (rb'<row r="\w+"', b"<row"),
        (rb' r="\w+"', b""),
        (rb' r="(B\d|[34])"', b""),
        (rb' (r|s)="(\w+)"', rb" \1='\2'"),
        (rb"<(/?)(c|v|row)\b", rb"<\1x:\2"),
    ],
)
def test_a_percent_format_is_found_without_an_address(monkeypatch, step, pattern, replacement):
    monkeypatch.setattr(cell_formats, "_STEP_BYTES", step)
    book = xlsx({"Data": sheet((0.21, "0%"), (-0.3, "0%"), (1.5, '0.0"%"'))})
    data = rewritten(book, pattern, replacement)
    assert returns_of(data, units="percent") == months("A", 0.21, -0.3, 0.015)


def test_a_cell_with_no_address_follows_one_that_skipped_ahead():
    rows = [[], [], *([None, None, *row] for row in sheet((0.21, "0%"), (-0.3, "0%")))]
    data = rewritten(xlsx({"Data": rows}), rb' r="(D\d|[45])"', b"")
    assert returns_of(data, units="percent") == months("A", 0.21, -0.3)


def test_a_sheet_that_is_too_large_does_not_keep_another_from_being_read(monkeypatch):
    monkeypatch.setattr(limits, "MAX_SHEET_CELLS", 5)
    data = xlsx({"Large": sheet(0.01, 0.02), "Small": sheet(0.03)})
    assert "--sheet" in refusal(data).remedy
    assert returns_of(data, sheet="Small") == months("A", 0.03)
