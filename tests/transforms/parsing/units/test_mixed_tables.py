"""A table is judged as a whole."""

from itertools import accumulate

import pytest

from hedgescore.schemas.inputs import COLUMN_LEFT_OUT
from tests.transforms.parsing.support import column, months, read, refusal, returns_of, values

A = [1.2, -2.5, 3.1, 0.8, -1.1, 2.2, 0.4, -0.9]
B = [2.0, 1.5, -4.0, 0.7, 1.9, -0.6, 2.4, 1.1]
YIELDS = [4.8, 4.9, 5.1, 5.0, 5.2, 5.1, 5.3, 5.2]


def table(**columns):
    rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
    return column(rows, ",".join(columns))


def levels(percents, base=100):
    return list(accumulate(percents, lambda level, r: level * (1 + r / 100), initial=base))[1:]


def hundredths(numbers):
    return [round(number / 100, 6) for number in numbers]


def expected(first=0, **percents):
    found = {}
    for name, numbers in percents.items():
        found |= months(name, *[None] * first, *hundredths(numbers)[first:])
    return found


def left_out(parsed):
    return " ".join(parsed.issues.filter(kind=COLUMN_LEFT_OUT)["detail"])


@pytest.mark.parametrize("short", [[10, 14.1], [10, 9.1, 9.8], [1, 1.2], [2.5, 2.4, 2.45]])
def test_a_short_series_among_levels_is_levels(short):
    found = returns_of(table(A=levels(A), C=[*short, *[""] * (8 - len(short))]))
    assert found["C 2020-02"] == pytest.approx(short[1] / short[0] - 1)


@pytest.mark.parametrize("short", [[2.0, 2.05], [5.5, 7.1, 4.2, 9.0, 4.4, 6.3]])
def test_a_short_run_of_gains_among_returns_is_returns(short):
    text = table(A=A, B=B, C=[*short, *[""] * (8 - len(short))])
    assert returns_of(text) == expected(A=A, B=B, C=short)


@pytest.mark.parametrize("units", [None, "percent"])
@pytest.mark.parametrize(
    "odd",
    [
        YIELDS,
        [f"{each}%" for each in YIELDS],
        levels(B[::-1], 3000),
        [1, *levels(B[:0:-1], 1)],
        [28, 35, 24, 41, 32, 26, 29, 37],
        [900, 4000, 1500, 7000, 2000, 9000, 800, 5000],
    ],
)
def test_what_is_plainly_no_return_is_left_out_loudly(odd, units):
    parsed = read(table(A=A, B=B, X=odd), units=units)
    assert values(parsed) == expected(A=A, B=B)
    assert "--units-of X=" in left_out(parsed)
    assert left_out(parsed) in parsed.warnings


def test_a_yield_in_percent_does_not_make_the_decimals_beside_it_percent():
    assert returns_of(table(A=hundredths(A), X=YIELDS, Y=YIELDS)) == expected(A=A)


@pytest.mark.parametrize(
    ("header", "odd"),
    [
        ("X", B[::-1]),
        ("X", [900, 4000, 1500, 7000, 2000, 9000, 800, 5000]),
        ("X", [0.0031, 0.0032] * 4),
        ("A SMA 50", levels([0.3] * 8)),
        ("Earnings", levels([0.3] * 8, 4)),
        ("10Y Yield", YIELDS),
    ],
)
def test_what_is_plainly_no_price_is_left_out_loudly(header, odd):
    parsed = read(table(A=levels(A), B=levels(B), **{header: odd}))
    assert values(parsed) == expected(1, A=A, B=B)
    assert header in left_out(parsed)


def test_units_of_reads_a_series_that_was_left_out():
    parsed = read(table(A=A, B=B, X=levels(B[::-1])), units_of={"X": "level"})
    assert values(parsed) == expected(A=A, B=B) | expected(1, X=B[::-1])
    assert not parsed.warnings


def test_a_fund_beside_its_benchmarks_level_is_read_with_a_warning():
    parsed = read(table(A=A, B=levels(B)))
    assert values(parsed) == expected(A=A) | expected(1, B=B)
    assert "B was read as prices" in parsed.warnings[0]


def test_a_funds_name_is_not_taken_for_an_indicator_or_a_rate():
    names = {"Alpha MA 1": A, "High Yield": B}
    assert returns_of(table(**names)) == expected(**names)


@pytest.mark.parametrize("header", ["SMA50", "RSI", "200 day moving average"])
def test_a_charts_line_beside_a_close_is_left_out(header):
    parsed = read(table(Close=levels(A), **{header: levels(B)}))
    assert values(parsed) == expected(1, f=A)
    assert [header in each for each in parsed.warnings] == [True]


def test_a_negative_value_among_navs_is_a_bad_cell():
    assert refusal(table(A=levels(A), B=[10, 10.1, -10.2, 10.3, 10.4, 10.3, 10.5, 10.6])).line == 4


@pytest.mark.parametrize("units", [None, "percent", "level"])
def test_a_level_and_its_changes_are_one_series(units):
    text = table(Wert_A=levels(A, 1), Summe=[0.5 + each for each in levels(A, 1)], Plus=A)
    assert returns_of(text, units=units) == expected(1, Wert_A=A)


def test_where_a_level_drops_by_a_payout_its_changes_are_read():
    paid = [*A[:5], A[5] - 3, *A[6:]]
    assert returns_of(table(X=levels(paid, 10), A=A)) == expected(A=A)


@pytest.mark.parametrize("cells", [hundredths(YIELDS), [f"{each}%" for each in YIELDS]])
def test_yields_alone_are_not_a_fund(cells):
    assert "--units yield" in refusal(column(cells, "Bills")).remedy


@pytest.mark.parametrize(
    ("days", "kept"),
    [
        ("2019-06 2019-09 2019-12 2020-01 2020-02 2020-03 2020-04", "2020-01 2020-04"),
        ("2019-09 2019-10 2019-11 2019-12 2020-03 2020-06", "2019-09 2019-12"),
        ("2017-12 2018-12 2019-12 2020-01 2020-02 2020-03 2020-04", "2020-01 2020-04"),
    ],
)
def test_a_stretch_of_quarters_or_years_is_left_out(days, kept):
    parsed = read("date,A\n" + "".join(f"{d},{r}\n" for d, r in zip(days.split(), A, strict=False)))
    found = [key[2:] for key in values(parsed)]
    assert (len(found), f"{found[0]} {found[-1]}") == (4, kept)
    assert parsed.issues.filter(kind="month_left_out").height == len(days.split()) - 4


def test_quarters_written_as_five_digits_are_not_excels_dates():
    quarters = [year * 10 + quarter for year in (1998, 1999, 2000) for quarter in (1, 2, 3, 4)]
    text = "yyyyq,Close\n" + "".join(f"{q},{100 + n}\n" for n, q in enumerate(quarters))
    assert "quarterly" in refusal(text).cause
