"""Numbers and dates as people type them, and the values that refuse a file."""

from datetime import date

import pytest

from tests.transforms.parsing.support import (
    column,
    evidence,
    months,
    read,
    refusal,
    returns_of,
    values,
)


@pytest.mark.parametrize(
    "cells",
    [
        ("1.2%", "-2.5%", "0"),
        ("1,2 %", "-2,5\xa0%", "0,0"),
        ("+1.2", "−2.5", "0"),
        (" 1.20 ", "(2.5)", "0.00"),
        ("1.2%", "(2.5%)", "0%"),
        ("1.2%", "(2.5)%", "0%"),
        ("1.2", "2.5-", "0"),
        ("1,200", "-2,500", "0,000"),
        ("1.2E-2", "-.025", "0"),
        ("'1.2", "– 2.5", "0"),
    ],
)
def test_spellings_of_numbers(cells):
    assert returns_of(column(cells, separator=";")) == months("f", 0.012, -0.025, 0)


def test_percent_and_decimal_give_the_very_same_number():
    points = range(-999, 1000, 7)
    percent = read(column([f"{n / 100:.2f}%" for n in points])).returns["ret"].to_list()
    assert percent == [float(f"{n}e-4") for n in points]


@pytest.mark.parametrize(
    "blank", ["", "NA", "n/a", "-", ".", "#N/A", "-99.99", "−99.99", "-999", "NULL", "—"]
)
def test_blanks_are_missing_months(blank):
    assert returns_of(column(["1.2", blank, "3.1"])) == months("f", 0.012, None, 0.031)


def test_nan_pads_a_wide_table():
    assert returns_of("date,A,B\n2020-01,0.01,NaN") == {"A 2020-01": 0.01}


@pytest.mark.parametrize("cell", ["3.1*", "3.1e", "3.1 (E)", "3.1 est", "3.1†"])
def test_an_estimate_is_kept_and_listed(cell):
    parsed = read(column(["1.2", cell]))
    assert values(parsed) == months("f", 0.012, 0.031)
    assert parsed.issues.select("month", "kind").rows() == [(date(2020, 2, 29), "estimate")]


def test_a_status_column_marks_estimates():
    issues = read(column(["1.2,Final", "3.1,Estimate"], "Return,Status")).issues
    assert issues.select("month", "kind").rows() == [(date(2020, 2, 29), "estimate")]


@pytest.mark.parametrize(
    ("header", "ret", "cell", "aum"),
    [
        ("AUM", "1.2", "1,234,567.5", 1234567.5),
        ("AUM", "1.2", "$1,234", 1234),
        ("AUM", "1,2", "1.234", 1234),
        ("AUM", "1,2", "1.234.567,5 €", 1234567.5),
        ("AUM", "1,2", "1 234 567", 1234567),
        ("Assets", "1.2", "1'234'567", 1234567),
        ("Assets", "1.2", "$12.5m", 12.5e6),
        ("AUM ($m)", "1.2", "12.5", 12.5e6),
        ("AUM ($m)", "1.2", "12.5 USD", 12.5e6),
        ("AUM ($m)", "1.2", "1.5bn", 1.5e9),
    ],
)
def test_aum(header, ret, cell, aum):
    parsed = read(column([f"{ret};{cell}"], f"Return;{header}", ";"))
    assert parsed.returns.select("ret", "aum").rows() == [(0.012, aum)]


@pytest.mark.parametrize("cells", [("980", "1,029", "1,029"), ("980,0", "1.029", "1.029,0")])
def test_levels_with_thousands_separators(cells):
    assert returns_of(column(cells, "NAV", ";")) == months("f", None, 0.05, 0)


def test_a_point_that_may_mark_thousands_is_not_read_as_a_crash():
    assert refusal(column(("980", "1.029"), "NAV", ";")).value == "1.029"


@pytest.mark.parametrize(
    "dates",
    [
        "2020-01-31;2020-02-29;2020-03-31",
        "2020-01-31 00:00:00;2020-02-29T23:59:59Z;2020-03-31T00:00:00.000+02:00",
        "2020/1/31;2020.02.28;2020-3-1",
        "31/01/2020;29/02/2020;31/03/2020",
        "1/31/2020 12:00 AM;2/29/2020;3/31/2020",
        "31.01.20;29.02.20;31.03.20",
        "1/31/20;2/29/20;3/31/20",
        "20-01-31;20-02-29;20-03-31",
        "01/01/2020;01/02/2020;01/03/2020",
        "01/01/2020;02/01/2020;03/01/2020",
        "31-Jan-20;29 February 2020;31MAR2020",
        "Jan 31, 2020;February 29th, 2020;Tuesday, March 31, 2020",
        "Jan-20;Feb '20;Mar20",
        "January 2020;févr. 2020;2020 Mar",
        "01/2020;2/2020;03-2020",
        "2020M01;2020m2;2020-03",
        "202001;202002;202003",
        "20200131;20200229;20200331",
        "2020.01;2020.02;2020.03",
        "43861;43890;43921.0",
    ],
)
def test_spellings_of_dates(dates):
    text = "".join(
        f"{day};{ret}\n" for day, ret in zip(dates.split(";"), (1.2, -2.5, 3.1), strict=True)
    )
    assert returns_of("Date;A\n" + text) == months("A", 0.012, -0.025, 0.031)


def test_serial_dates_need_no_header():
    assert returns_of(",A\n43861,1.2\n43890,-2.5") == months("A", 0.012, -0.025)


def test_two_digit_years_cross_the_millennium():
    assert returns_of("date,A\nDec-99,1.2\nJan-00,2.2") == months(
        "A", 0.012, 0.022, start="1999-12"
    )


def test_the_whole_column_settles_the_date_order():
    parsed = read("date,A\n02/01/2020,1.2\n03/02/2020,2.2\n13/03/2020,3.2")
    assert values(parsed) == months("A", 0.012, 0.022, 0.032)
    assert "13/03/2020" in evidence(parsed, "date order")


def test_an_unclear_date_order_is_asked_for():
    text = "date,A\n02/01/2020,1.2\n03/02/2020,2.2"
    assert "--date-order" in str(refusal(text))
    assert returns_of(text, date_order="dmy") == months("A", 0.012, 0.022)
    assert returns_of(text, date_order="mdy") == months("A", None, 0.012, 0.022)


@pytest.mark.parametrize(
    ("dates", "line"),
    [(("31/01/2020", "02/29/2020", "31/03/2020"), 3), (("31-Jan", "28-Feb", "31-Mar"), 2)],
)
def test_dates_that_disagree_or_lack_a_year_are_refused(dates, line):
    assert refusal("date,A\n" + "".join(f"{day},1.2\n" for day in dates)).line == line


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("oops", "not a number"),
        ("0.0.1", "not a number"),
        ("1 2", "not a number"),
        ("#DIV/0!", "not a number"),
        ("--0.01", "not a number"),
        ("(-0.01", "not a number"),
        ('"0,01"', "not a number"),
        ('"1,234"', "not a number"),
        ("inf", "not a finite"),
        ("NaN", "not a finite"),
        ("1e999", "not a finite"),
        ("-1.5", "below -100%"),
    ],
)
def test_a_bad_value_is_refused_with_its_place(cell, cause):
    error = refusal(f"id,date,ret\nA,2020-01,0.01\n\nA,2020-02,{cell}\nA,2020-03,0.02")
    assert (error.file, error.line, error.column, error.value) == (
        "f.csv",
        4,
        "ret",
        cell.strip('"'),
    )
    assert cause in error.cause


def test_a_total_loss_is_possible():
    assert returns_of(column(["0.01", "0.02", "-1"])) == months("f", 0.01, 0.02, -1)


def test_negative_aum_is_refused():
    assert refusal(column(["1.2,-5"], "Return,AUM")).column == "AUM"


def test_identical_duplicates_collapse_and_conflicting_ones_refuse():
    text = "id,date,ret\nA,2020-01-31,0.01\nA,2020-02-29,0.02\nA,2020-01-30,{}"
    assert returns_of(text.format("0.010")) == months("A", 0.01, 0.02)
    error = refusal(text.format("0.03"))
    assert {f"line {error.line}", error.cause[-6:]} == {"line 2", "line 4"}


def test_the_month_to_date_is_left_out_and_a_later_month_is_refused():
    text = "id,date,ret\nA,2020-01-01,0.01\nA,2020-02-01,0.02"
    assert len(returns_of(text, received=date(2020, 2, 29))) == 2
    parsed = read(text, received=date(2020, 2, 28))
    assert parsed.returns["ret"].to_list() == [0.01]
    assert parsed.issues.select("month", "kind").rows() == [(date(2020, 2, 29), "month_left_out")]
    error = refusal(text, received=date(2020, 1, 31))
    assert (error.line, error.column) == (3, "date")


def test_a_lone_minus_99_among_percentages_is_a_loss():
    assert returns_of(column([1.2, -2.5, -99])) == months("f", 0.012, -0.025, -0.99)
    assert returns_of(column([-99, -99, 1.2])) == months("f", None, None, 0.012)


def test_the_31st_of_a_short_month_is_no_date_in_daily_data():
    days = ["2020-04-01", "2020-04-02", "2020-04-03", "2020-04-31"]
    assert refusal("date,A\n" + "".join(f"{day},0.1%\n" for day in days)).line == 5
