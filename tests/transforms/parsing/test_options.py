"""The options that choose and amend what is read, and the series that a bad cell spoils."""

import json
from datetime import date

import pytest
from pydantic import ValidationError

from hedgescore.schemas.inputs import SKIPPED_SERIES
from hedgescore.schemas.options import ReadOptions
from tests.transforms.parsing.support import column, months, read, refusal, returns_of, values
from tests.transforms.parsing.workbooks import xlsx

A, B = months("A", 0.012, -0.025, 0.031), months("B", 0.02, 0.015, -0.04)
WIDE = "date,A,B\n2020-01,1.2,2\n2020-02,{},1.5\n2020-03,3.1,-4"
LONG_B = "id,date,ret,aum\nB,2020-01,2,\nB,2020-02,1.5,\nB,2020-03,-4,\n"


def skipped(parsed):
    return dict(parsed.issues.filter(kind=SKIPPED_SERIES).select("series_id", "detail").rows())


@pytest.mark.parametrize(
    ("content", "place"),
    [
        (WIDE.format("oops"), "line 3, column 'A', value 'oops'"),
        (WIDE.format("inf"), "line 3"),
        (WIDE.format("-250"), "line 3"),
        ("Fund,Jan-20,Feb-20,Mar-20\nB,2,1.5,-4\nA,1.2,oops,3.1", "line 3, column 'Feb-20'"),
        (LONG_B + "A,2020-01,1.2,\nA,2020-02,oops,", "line 6"),
        (LONG_B + "A,2020-01,1.2,5\nA,2020-02,2.2,-5", "line 6, column 'aum'"),
        (LONG_B + "A,2020-01,1.2,\nA,2020-13,2.2,", "line 6, column 'date'"),
        (LONG_B + "A,2020-01,1.2,\nA,2020-01,2.2,", "line 6"),
        (LONG_B + "A,2020-01,1.2,\nA,2021-01,2.2,", "line 6"),
        (LONG_B + "".join(f"A,2019-{m:02},2.2,\n" for m in (3, 6, 9, 12)), "quarterly"),
        (LONG_B + "A,2020-01,1.2%,\nA,2020-02,2.2,", "line 6"),
        (
            "date,A,B\n2019-12,100,100\n2020-01,0,102\n2020-02,101,103.53\n2020-03,99,99.3888",
            "zero",
        ),
        (WIDE.format(-2.5) + "\n\nMore\ndate,A\n2020-01,7.7", "conflicting duplicates"),
    ],
)
def test_a_bad_series_is_left_out_whole_and_listed(content, place):
    received = date(2020, 6, 1)
    assert place in str(refusal(content, received=received))
    parsed = read(content, received=received, skip_bad_series=True, source="v")
    assert values(parsed) == {f"v:{key}": ret for key, ret in B.items()}
    assert parsed.facts["series_id"].to_list() == ["v:B"]
    assert list(skipped(parsed)) == ["v:A"]
    assert place in skipped(parsed)["v:A"]
    quiet = read(content, received=received, skip_series=["A"])
    assert (values(quiet), skipped(quiet)) == (B, {})


def test_a_series_that_is_bad_on_one_sheet_is_left_out_of_all():
    book = xlsx({
        "2020 H1": [["date", "A", "B"], ["2020-01", 1.2, 2], ["2020-02", -2.5, 1.5]],
        "2020 H2": [["date", "A", "B"], ["2020-03", "1.2.3", -4]],
    })  # fmt: skip
    assert returns_of(book, skip_bad_series=True) == B


@pytest.mark.parametrize(
    "content",
    [WIDE.format(1).replace("2020-02", "soon"), column([1.2, "oops"]), column([0.2, -0.3])],
)
def test_a_fault_of_the_whole_file_still_refuses_it(content):
    assert refusal(content, skip_bad_series=True).line == refusal(content).line


def test_rows_keep_their_line_numbers():
    text = "2019-12,9.9,9.9\n" + WIDE.format(-2.5) + "\n2020-04,oops,1"
    assert returns_of(text, rows="2-5") == A | B
    assert returns_of(text, rows="2,4-5") == returns_of(text, rows="2-5", skip_rows=3)
    assert refusal(text, rows="2-").line == 6
    assert "line 1, 6 (2019-12, 9.9, 9.9)" in read(text, skip_rows=[1, 6]).warnings[0]


def test_columns_are_chosen_by_header():
    text = column(["0.41,1.2,x,2", "0.42,-2.5,y,1.5", "0.44,3.1,7,-4"], "Ratio,A,Junk,B")
    assert returns_of(text, use=["a", "B"]) == A | B
    assert returns_of(text, skip_columns=["Ratio", 4]) == A | B
    assert "Did you mean 'Ratio'" in refusal(text, use="Ration").remedy


def test_a_column_that_is_chosen_wins_over_a_better_one():
    text = column(["50,40", "55,42"], "Close,Adj Close")
    assert returns_of(text, use="Close") == {"f 2020-02": 0.1}
    long = "id,date,Net,Gross\nA,2020-01,1.2,2.2"
    assert returns_of(long, use="Gross") == {"A 2020-01": 0.022}


def test_a_blank_matches_a_number_however_it_is_written():
    assert returns_of(column(["1.2", "-88.00", "3.1"]), blanks=-88) == months(
        "f", 0.012, None, 0.031
    )


def test_a_month_in_another_language_is_replaced_inside_dates():
    text = "date,A\n31 sty 2020,1.2\n29 lut 2020,-2.5\n31 mar 2020,3.1"
    assert returns_of(text, replace={"sty": "Jan", "lut": "Feb"}) == A


def test_a_date_format_leaves_alone_a_number_that_fits_it():
    text = "date,NAV\n2001,2000\n2002,2010\n2003,2020.05"
    assert returns_of(text, date_format="%y%m") == months("f", None, 0.005, 0.005)


def test_months_are_chosen():
    assert returns_of(WIDE.format(-2.5), first_month="2020-02", last_month="2020-02") == {
        "A 2020-02": -0.025,
        "B 2020-02": 0.015,
    }


@pytest.mark.parametrize(
    "option",
    [
        {"skip_series": "Z"},
        {"units_of": "Z=level"},
        {"skip_columns": "Z"},
        {"date_format": "Z%y%m"},
    ],
)
def test_an_option_that_matches_nothing_gives_a_warning(option):
    assert "Z" in read(WIDE.format(-2.5), **option).warnings[0]


@pytest.mark.parametrize(
    "option",
    [{"rows": "9-3"}, {"skip_rows": "last"}, {"replace": ["x"]}, {"units_of": "A=feet"},
     {"date_format": "%d"}, {"date_format": "%Q"}, {"first_month": "2020"}],
)  # fmt: skip
def test_an_option_that_makes_no_sense_is_refused(option):
    with pytest.raises(ValidationError):
        ReadOptions(**option)


def test_options_survive_being_stored():
    options = ReadOptions(blanks="x", replace=["a=b=c"], skip_rows=7, skip_bad_series=True)
    stored = json.loads(json.dumps(options.given()))
    assert stored == options.given()
    assert stored == {
        "blanks": ["x"],
        "replace": {"a=b": "c"},
        "skip_rows": ["7"],
        "skip_bad_series": True,
    }
    assert ReadOptions.model_validate(stored) == options
