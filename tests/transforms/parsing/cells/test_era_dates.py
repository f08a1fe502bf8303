"""Dates in Japan's eras. Showa 1 is 1926, Heisei 1 is 1989 and Reiwa 1 is 2019."""

from datetime import date

import pytest

from hedgescore.transforms.parsing.cells.dates import spelling
from tests.transforms.parsing.support import months, read, refusal, returns_of, values

EXPECTED = months("A", 0.012, -0.025, 0.031, start="2019-03")


@pytest.mark.parametrize(
    ("text", "day"),
    [
        ("S49.9.24", date(1974, 9, 24)),
        ("H1.1.9", date(1989, 1, 9)),
        ("h31/04/26", date(2019, 4, 26)),
        ("H.30-12-28", date(2018, 12, 28)),
        ("R01.05.07", date(2019, 5, 7)),
        ("R元.5.7", date(2019, 5, 7)),
        ("R2.1", date(2020, 1, 31)),
        ("令和元年5月7日", date(2019, 5, 7)),
        ("令和 2年 1月 6日(月)", date(2020, 1, 6)),
        ("平成３１年４月末", date(2019, 4, 30)),
        ("Ｒ２．２．２８", date(2020, 2, 28)),
        ("平31.4.1", date(2019, 4, 1)),
        ("㍻30年2月", date(2018, 2, 28)),
        ("昭和64年1月6日", date(1989, 1, 6)),
        ("大正15/12/24", date(1926, 12, 24)),
    ],
)
def test_each_spelling(text, day):
    assert spelling(text).day == day


@pytest.mark.parametrize("text", ["H1/12", "S2-09", "T1.12", "H0.1.1", "S70.1.5", "令和2年度"])
def test_half_years_and_years_that_never_were_are_no_dates(text):
    assert spelling(text) is None


@pytest.mark.parametrize("encoding", ["utf-8", "cp932"])
@pytest.mark.parametrize(
    "text",
    [
        "月次の騰落率,\n基準日,A\n平成31年3月29日,1.2\n平成31年4月26日,-2.5\n令和元年5月31日,3.1",
        "Fund,H31.3,H31.4,R1.5\nA,1.2,-2.5,3.1",
        "年,月,A\nH31,3,1.2\nH31,4,-2.5\nR1,5,3.1",
        "Fund,年,3月,4月,5月\nA,平成31年,1.2,-2.5,\nA,令和元年,,,3.1",
    ],
)
def test_each_layout_runs_on_across_a_change_of_era(text, encoding):
    assert values(read(text.encode(encoding), encoding=encoding)) == EXPECTED


def test_an_impossible_day_is_refused():
    text = "Date,A\nH31.3.29,1.2\nH31.4.32,-2.5\nR1.5.31,3.1"
    assert (refusal(text).code, refusal(text).line) == ("not_a_date", 3)
    assert returns_of(text, replace={"H31.4.32": "H31.4.30"}) == EXPECTED
