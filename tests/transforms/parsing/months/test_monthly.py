"""Levels, yields and daily or weekly data become months."""

from datetime import date, timedelta

import pytest

from tests.transforms.parsing.support import column, months, read, refusal, returns_of, values


def weekdays(first, last):
    first, last = date.fromisoformat(first), date.fromisoformat(last)
    days = (first + timedelta(n) for n in range((last - first).days + 1))
    return [day for day in days if day.weekday() < 5]


def dated(days, value, header="Return"):
    return f"Date,{header}\n" + "".join(f"{day},{value(day)}\n" for day in days)


def left_out(parsed):
    return [f"{month:%Y-%m}" for month in parsed.issues.filter(kind="month_left_out")["month"]]


def test_levels_never_give_a_return_across_a_missing_month():
    parsed = read(column([100, 110, "", 121, 133.1], "NAV"))
    assert values(parsed) == {"f 2020-02": 0.1, "f 2020-05": 0.1}
    assert left_out(parsed) == ["2020-04"]


def test_a_level_of_zero_is_refused_even_at_the_end():
    assert refusal(column([100, 0, 110], "NAV")).line == 3
    assert refusal(column([100, 110, 0], "NAV")).line == 4


def test_a_base_row_is_not_a_return_but_a_flat_first_month_is():
    assert returns_of(column(["100,0%", "102,2%"], "NAV,ROR")) == {"f 2020-02": 0.02}
    assert returns_of(column(["0%", "2%"])) == months("f", 0, 0.02)


def test_daily_returns_compound_and_unfinished_months_are_left_out():
    parsed = read(dated(weekdays("2020-01-15", "2020-03-30"), lambda day: "0.1%"))
    assert values(parsed) == months("f", None, 1.001**20 - 1)
    assert left_out(parsed) == ["2020-01", "2020-03"]
    assert "2020-01, 2020-03" in parsed.warnings[0]


def test_a_month_may_start_after_new_year_and_end_on_a_friday():
    text = dated(weekdays("2020-01-02", "2020-02-28"), lambda day: "0.1%")
    assert returns_of(text) == months("f", 1.001**22 - 1, 1.001**20 - 1)


def test_a_month_with_a_hole_is_left_out():
    days = weekdays("2020-01-01", "2020-02-05") + weekdays("2020-02-24", "2020-03-31")
    assert left_out(read(dated(days, lambda day: "0.1%"))) == ["2020-02"]


def test_daily_levels_use_the_last_day_of_each_month():
    days = weekdays("2020-01-15", "2020-03-10")
    text = dated(days, lambda day: 100 + (day - days[0]).days, "Close")
    assert returns_of(text, received=date(2020, 3, 11)) == months("f", None, 144 / 116 - 1)


def test_daily_data_received_on_the_last_friday_waits_for_the_month_to_end():
    text = dated(weekdays("2020-01-01", "2020-02-28"), lambda day: "0.1%")
    assert left_out(read(text, received=date(2020, 2, 28))) == ["2020-02"]
    assert "--received" in refusal(text, received=date(2020, 1, 31)).remedy


def test_daily_yields_give_the_months_mean_over_1200():
    days = weekdays("2020-02-03", "2020-02-28")
    text = dated(days, lambda day: "." if day.day in (4, 27) else 3 if day.day < 15 else 6, "BILL")
    assert returns_of(text, role="riskfree") == {"BILL 2020-02": 4.5 / 1200}


def test_weekly_data_is_accepted_with_a_warning():
    fridays = [day for day in weekdays("2020-01-01", "2020-03-13") if day.weekday() == 4]
    parsed = read(dated(fridays, lambda day: "1%"))
    assert values(parsed) == months("f", 1.01**5 - 1, 1.01**4 - 1)
    assert "approximate" in parsed.warnings[0]
    assert "weekly_data" in parsed.issues["kind"]


@pytest.mark.parametrize(
    ("dates", "word"),
    [
        (["2020-03-31", "2020-06-30", "2020-09-30"], "quarterly"),
        (["2020Q1", "2020Q2"], "quarterly"),
        (["2018-12-31", "2019-12-31", "2020-12-31"], "annual"),
        (["2018", "2019", "2020"], "annual"),
    ],
)
def test_slower_data_is_refused_saying_why(dates, word):
    assert word in refusal(dated(dates, lambda day: "2.5%")).cause


def test_a_grid_with_only_quarter_ends_is_refused():
    assert "quarterly" in refusal("Year,Mar,Jun,Sep,Dec\n2020,1.1,2.2,3.3,-1").cause
    assert "quarterly" in refusal("Year,Q1,Q2,Q3,Q4\n2020,1.1,2.2,3.3,-1").cause


def test_gaps_in_monthly_data_are_not_quarters():
    assert len(returns_of(dated(["2020-01", "2020-02", "2020-05", "2020-08"], lambda _: "1%"))) == 4


@pytest.mark.parametrize(
    "days",
    [
        ["2020-01-31", "2020-02-29", "2020-03-31", "2020-04-14"],
        ["2020-01-01", "2020-02-01", "2020-03-01", "2020-04-01", "2020-04-14"],
    ],
)
def test_a_month_to_date_price_is_left_out(days):
    parsed = read(dated(days, lambda day: 100 * 2 ** days.index(day), "Close"))
    assert values(parsed) == months("f", None, 1, 1)
    assert left_out(parsed) == ["2020-04"]


def test_a_launch_price_on_the_first_day_is_the_base_of_that_month():
    days = ["2020-01-01", "2020-01-31", "2020-02-29", "2020-03-31"]
    assert returns_of(dated(days, lambda day: 100 * 2 ** days.index(day), "NAV")) == months(
        "f", 1, 1, 1
    )


def test_daily_month_to_date_figures_are_not_compounded():
    text = dated(weekdays("2020-01-01", "2020-02-28"), lambda day: f"{day.day / 10}%", "MTD")
    assert "--columns" in refusal(text).remedy


def test_a_change_in_points_is_not_a_return():
    assert returns_of(column(["200,5", "210,10"], "Close,Change")) == {"f 2020-02": 0.05}


def test_a_fund_that_closed_in_mid_month_keeps_its_last_return():
    rows = "A,2020-01-31,1%\nA,2020-02-29,1%\nA,2020-03-12,-20%\nB,2020-04-30,1%"
    assert returns_of("id,date,ret\n" + rows)["A 2020-03"] == -0.2
