"""Encodings, separators, workbooks, Parquet and archives, and the limits on each."""

import gzip
import io
from datetime import date, datetime

import polars as pl
import pytest

from hedgescore.schemas import limits
from tests.transforms.parsing.support import (
    evidence,
    months,
    read,
    refusal,
    returns_of,
    values,
    zipped,
)
from tests.transforms.parsing.workbooks import ods, xls, xlsx

TEXT = "date,Café’s\n2020-01-31,1.2\n2020-02-29,-2.5\n"
EXPECTED = months("Café’s", 0.012, -0.025)
JANUARY, FEBRUARY = date(2020, 1, 31), date(2020, 2, 29)
BOOKS = pytest.mark.parametrize("book", [xlsx, xls, ods])


def sheet(first, second, header="Return"):
    return [["Date", header], [JANUARY, first], [FEBRUARY, second]]


def parquet(frame):
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252"]
)
def test_encodings(encoding):
    assert returns_of(TEXT.encode(encoding)) == EXPECTED


@pytest.mark.parametrize(
    ("separator", "end"), [(";", "\r\n"), ("\t", "\r"), ("|", "\n"), (", ", "\r\r\n")]
)
def test_separators_and_line_ends(separator, end):
    data = TEXT.replace(",", separator).replace("\n", end).encode()
    assert returns_of(data, file="named.xls") == EXPECTED


def test_a_stray_byte_does_not_garble_the_rest():
    data = "date,Café,Zoë\n2020-01,1.2,2.2".encode().replace("ë".encode(), b"\xeb")
    assert read(data).facts["series_id"].to_list() == ["Café", "Zoë"]


def test_a_separator_inside_names_is_not_the_separator():
    assert returns_of("A|B; C,2020-01,0.01\nA|B; C,2020-02,0.02") == months("A|B; C", 0.01, 0.02)


def test_a_line_is_counted_as_an_editor_shows_it():
    assert refusal('date,"Two\nlines"\n2020-01,1.2\n2020-02,x').line == 4


@pytest.mark.parametrize("pack", [str.encode, lambda text: zipped({"a.csv": text})])
@pytest.mark.parametrize(
    "text",
    [
        'date,A,B\n2020-01,1.2,2\n2020-02,"1.5,3\n2020-03,3.1,-4\n',
        "date A B\n2020-01 1.2 2\n2020-02 1.5\n2020-03 3.1 -4\n",
    ],
)
def test_a_line_that_cannot_be_divided_can_be_skipped(pack, text):
    line = refusal(pack(text)).remedy.split("--skip-rows ")[1].split()[0]
    expected = months("A", 0.012, None, 0.031) | months("B", 0.02, None, -0.04)
    assert returns_of(pack(text), skip_rows=line) == expected


@BOOKS
def test_a_percent_format_settles_the_units(book):
    data = book(
        {
            "Empty": [],
            "Read me": [["Returns are net."]],
            "Data": sheet((0.21, "0.0%"), (-0.3, "0%")),
        }
    )
    parsed = read(data)
    assert values(parsed) == months("f", 0.21, -0.3)
    assert "percent format" in evidence(parsed, "units")
    assert parsed.warnings == ()


@pytest.mark.parametrize("book", [xlsx, xls])
def test_a_format_that_only_writes_a_sign_does_not_scale(book):
    data = book({"Data": sheet((0.21, '0.00"%"'), (-0.3, "0.00\\%"))})
    assert returns_of(data) == months("f", 0.0021, -0.003)


@BOOKS
def test_numbers_keep_their_digits_and_ids_their_zeros(book):
    rows = [["id", "date", "ret"], ["007", JANUARY, 0.0123456789012], [12, JANUARY, 1e-11]]
    assert read(book({"Data": rows})).returns.select("series_id", "ret").rows() == [
        ("007", 0.0123456789012),
        ("12", 1e-11),
    ]


@BOOKS
def test_a_bad_cell_is_placed_by_sheet_and_row(book):
    rows = [[], [], *([None, *row] for row in sheet(0.01, "oops"))]
    error = refusal(book({"Good": sheet(0.01, 0.02), "Bad": rows}))
    assert (error.sheet, error.line, error.column, error.value) == ("Bad", 5, "Return", "oops")


def test_a_formula_error_refuses_but_not_available_is_a_blank():
    assert refusal(xlsx({"Data": sheet(0.01, "#DIV/0!")})).value == "#DIV/0!"
    assert returns_of(xlsx({"Data": sheet(0.01, "#N/A")})) == months("f", 0.01)


def test_a_grid_whose_months_are_dates_formatted_as_names():
    rows = [["Year", *(date(2000, month, 1) for month in range(1, 13))], [2020, 0.01, 0.02]]
    assert returns_of(xlsx({"Data": rows})) == months("f", 0.01, 0.02)


def test_an_unformatted_cell_among_percentages():
    assert returns_of(xlsx({"Data": sheet((0.02, "0%"), 0.01)})) == months("f", 0.02, 0.01)
    assert refusal(xlsx({"Data": sheet((0.02, "0%"), 1.5)})).line == 3


def test_each_data_sheet_is_a_series_and_a_hidden_one_is_left():
    sheets = {"A": sheet(0.01, 0.02), "B": sheet(1.5, 2.5), "Old": sheet(0.03, 0.04)}
    data = xlsx(sheets, hidden=["Old"])
    parsed = read(data)
    assert values(parsed) == months("A", 0.01, 0.02) | months("B", 0.015, 0.025)
    assert "'Old'" in parsed.warnings[0]
    assert returns_of(data, sheet="old") == months("Old", 0.03, 0.04)
    assert "Did you mean 'Old'?" in refusal(data, sheet="Olde").remedy


def test_sheets_of_navs_and_aum_go_with_the_returns():
    sheets = {
        "NAV": sheet(101, 104, "A"),
        "Returns": sheet(0.01, 0.02, "A"),
        "AUM": sheet(50, 60, "A"),
    }
    assert read(xlsx(sheets)).returns.rows() == [
        ("A", JANUARY, 0.01, 50),
        ("A", FEBRUARY, 0.02, 60),
    ]


def test_parquet_long_and_wide():
    long = pl.DataFrame({"series_id": [7, 7], "month": [JANUARY, FEBRUARY], "ret": [0.1 / 3, None]})
    assert read(parquet(long)).returns.rows() == [("7", JANUARY, 0.1 / 3, None)]
    wide = pl.DataFrame({"A": pl.Series([0.01], dtype=pl.Float32), "at": [datetime(2020, 1, 31)]})
    assert returns_of(parquet(wide)) == months("A", 0.01)
    assert refusal(parquet(long.fill_null(float("inf")))).line == 2


def test_a_zip_gives_all_its_tables():
    members = {
        "data/A.csv": "date,ret\n2020-01,0.01",
        "B.xlsx": xlsx({"Sheet1": sheet(1.5, 2.5)}),
        "README.txt": "These files are synthetic.",
        "terms.pdf": b"%PDF-1.4 \x00",
        "__MACOSX/._A.csv": b"\x00\x05",
    }
    assert returns_of(zipped(members)) == months("A", 0.01) | months("B", 0.015, 0.025)
    assert returns_of(gzip.compress(TEXT.encode())) == EXPECTED


def test_one_bad_member_or_a_conflict_between_two_refuses_a_zip():
    assert (
        refusal(zipped({"a.csv": TEXT, "b.csv": TEXT.replace("1.2", "x")}), file="z").file
        == "z/b.csv"
    )
    error = refusal(zipped({"a.csv": TEXT, "b.csv": TEXT.replace("1.2", "1.3")}), file="z")
    assert "z/a.csv, line 2" in error.cause


@pytest.mark.parametrize(
    "whole",
    [
        lambda: xlsx({"Data": sheet(0.01, 0.02)}),
        lambda: xls({"Data": sheet(0.01, 0.02)}),
        lambda: parquet(pl.DataFrame({"month": [JANUARY], "ret": [0.01]})),
        lambda: gzip.compress(TEXT.encode()),
    ],
)
def test_a_file_cut_short_is_refused(whole):
    data = whole()
    assert "cut short" in refusal(data[: len(data) // 3]).cause


def test_a_web_page_is_refused_by_name():
    assert "HTML" in refusal("<html><table></table></html>", file="export.xls").cause


@pytest.mark.parametrize(
    ("limit", "data"),
    [
        ("MAX_FILE_BYTES", TEXT.encode()),
        ("MAX_UNPACKED_BYTES", zipped({"a.csv": TEXT})),
        ("MAX_UNPACKED_BYTES", gzip.compress(TEXT.encode())),
        ("MAX_ZIP_MEMBERS", zipped({"a.csv": TEXT, "b.csv": TEXT})),
        ("MAX_COLUMNS", TEXT.encode()),
        ("MAX_CELLS", TEXT.encode()),
    ],
    ids=["size", "zip", "gzip", "members", "columns", "cells"],
)
def test_limits(monkeypatch, limit, data):
    monkeypatch.setattr(limits, limit, 1)
    assert "over the limit of 1" in refusal(data).cause


def test_a_stray_cell_in_a_far_corner_is_refused_before_the_sheet_is_laid_out():
    rows = [*sheet(0.01, 0.02), *[[]] * 20_000, [*[None] * 16_000, "x"]]
    assert "cells in a sheet" in refusal(xlsx({"Data": rows})).cause


@pytest.fixture(scope="module")
def large():
    """Enough lines for the vectorised path: 200 funds of 120 months."""
    return ["series_id,month,ret"] + [
        f"{fund:04},{2000 + month // 12}-{month % 12 + 1:02},{(fund + month) % 7 - 3}e-2"
        for fund in range(200)
        for month in range(120)
    ]


@pytest.mark.parametrize("extra", [[], ["", 'A 5" note', '"Two\nlines"']], ids=["clean", "ragged"])
def test_a_large_file_is_read_whole(large, extra):
    rows = [line.split(",") for line in large[1:]]
    assert returns_of("\n".join(large + extra)) == {f"{s} {m}": float(r) for s, m, r in rows}


@pytest.mark.parametrize(
    "row",
    [
        "x,2001-01,oops",
        "x,2001-13,0.01",
        "x,2001-01,0,01",
        "x,2001-01,-2",
        "x,2001-01",
        "0000,2000-01,0.02",
    ],
)
def test_an_error_in_a_large_file_names_its_line(large, row):
    assert refusal("\n".join([*large[:20_000], "", row, *large[20_000:]])).line == 20_002
