"""A refusal says when another sheet of a synthetic workbook can be read."""

import pytest

from tests.transforms.parsing.support import months, refusal, returns_of, zipped
from tests.transforms.parsing.workbooks import ods, xls, xlsx

MONTHS = ["2020-01", "2020-02", "2020-03"]
GOOD = months("A", 0.012, -0.025, 0.031)


def sheet(name, cells, days=MONTHS):
    return [["Date", name], *map(list, zip(days, cells, strict=True))]


MONTHLY = sheet("A", [1.2, -2.5, 3.1])
MASTER = [["Fund", "Strategy"], ["A", "Macro"], ["B", "Macro"]]
BAD = {
    "quarterly": sheet("B", [1.2, -2.5, 3.1], ["2020-03", "2020-06", "2020-09"]),
    "a bad date": sheet("B", [1.2, -2.5, 3.1], ["2020-01", "soon", "2020-03"]),
    "a bad number": sheet("B", [1.2, "oops", 3.1]),
    "unclear units": sheet("B", [0.21, -0.15, 0.18]),
    "other figures": sheet("A", [1.4, -2.5, 3.1]),
}


@pytest.mark.parametrize("save", [xlsx, xls, ods])
@pytest.mark.parametrize("fault", BAD)
def test_the_sheet_that_reads_is_advised(save, fault):
    book = save({"By month": MONTHLY, "Other": BAD[fault]})
    assert "--sheet 'By month'" in refusal(book).remedy
    assert returns_of(book, sheet="By month") == GOOD


def test_a_sheet_that_cannot_be_loaded_does_not_hide_a_later_one():
    book = xlsx({"Other": [*MONTHLY, ["=A4+1", "=B4"]], "Monthly": MONTHLY})
    assert refusal(book).code == "unsaved_formula"
    assert "--sheet Monthly" in refusal(book).remedy


def test_among_several_sheets_there_is_a_way_to_keep_all_the_sound_ones():
    book = xlsx({"Q": BAD["quarterly"], "One": MONTHLY, "Two": sheet("C", [2, 1.5, -4])})
    assert "--skip-rows Q:1-" in refusal(book).remedy
    assert returns_of(book, skip_rows="Q:1-") == GOOD | months("C", 0.02, 0.015, -0.04)


@pytest.mark.parametrize("other", [MASTER, [["Read me"]], BAD["quarterly"]])
def test_a_sheet_without_monthly_returns_is_not_advised(other):
    assert "--sheet" not in refusal(xlsx({"Bad": BAD["a bad number"], "Other": other})).remedy


def test_tables_beside_a_file_of_another_kind_are_advised_together():
    data = zipped(
        {"a.csv": "Date,A\n2020-01,1.2%", "b.csv": "Date,B\n2020-01,1%", "c.json": '{"a": 1}'}
    )
    assert "--sheet '*.csv'" in refusal(data).remedy
    assert returns_of(data, sheet="*.csv") == months("A", 0.012) | months("B", 0.01)


def test_a_file_of_a_zip_is_advised_likewise():
    data = zipped({"a.csv": "Date,A\n2020-01,1.2%", "b.csv": "Date,B\n2020-01,1%\n2020-02,oops"})
    assert "--sheet a.csv" in refusal(data).remedy
    assert returns_of(data, sheet="a.csv") == months("A", 0.012)


def test_of_gross_and_net_sheets_that_conflict_the_net_one_is_advised():
    book = xlsx({"Gross": BAD["other figures"], "Net": MONTHLY})
    assert "--sheet Net " in refusal(book).remedy
