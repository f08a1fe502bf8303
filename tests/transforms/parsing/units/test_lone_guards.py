"""Synthetic files that one rule alone keeps from being read wrongly in silence."""

import pytest

from tests.support import noise
from tests.transforms.parsing.support import column, months, read, refusal, returns_of, values

CALM = [round(ret, 4) for ret in noise(36)]
REFUSED = {
    "too_large_for_percent": (column([45, -30, 62, 28, -51, 80], "Alder"), {}),
    "level_in_percent": (column(["1.2%", "0.8%", "1.5%"]), {"units": "level"}),
    "not_returns": (column([1.2, -0.4, 0.9, 2.1] * 3), {"units": "decimal"}),
    "sentinel_value": (column([*CALM[:9], -1, *CALM[9:20], -1, *CALM[20:]]), {}),
}


@pytest.mark.parametrize("rule", REFUSED)
def test_it_is_refused(rule):
    text, options = REFUSED[rule]
    assert refusal(text, **options).code == rule


def test_returns_for_every_other_month_are_doubted():
    (warning,) = read(column([cell for ret in CALM[:6] for cell in (ret, "")])).warnings
    assert "rule never_monthly" in warning


def test_a_stretch_in_percent_is_doubted_even_if_decimals_are_stated():
    (warning,) = read(column([*CALM, 1.2, 0.9, -0.7, 2.5]), units="decimal").warnings
    assert "rule wild_stretch" in warning


def test_a_yield_is_read_without_its_change():
    text = "Date,Yield,Change\n2020-01,4.8,0\n2020-02,4.68,-0.12\n2020-03,4.92,0.24"
    assert returns_of(text, role="riskfree") == months("Yield", 0.004, 0.0039, 0.0041)


def test_a_daily_rate_is_read_without_a_count_that_has_an_unknown_name():
    days = [f"2021-03-{day:02},4.8,{3 + day % 5}" for day in range(1, 32)]
    parsed = read("\n".join(["Date,NOWA,Antall", *days]), role="riskfree")
    assert values(parsed) == {"NOWA 2021-03": 0.004}


def test_a_yield_for_the_year_among_factors_is_not_read_as_a_months_return():
    rows = [f"2003-{at + 1:02},{100 * CALM[at]:.2f},{1.2 - at / 50:.2f}" for at in range(12)]
    parsed = read("\n".join(["date,mktrf,Risk-free yield (% p.a.)", *rows]), role="factor")
    assert parsed.facts["series_id"].to_list() == ["mktrf"]
    assert parsed.issues["kind"].to_list() == ["column_left_out"]
