"""Each kind of issue is found where it is planted, and nowhere else."""

from datetime import date
from random import Random

import polars as pl
import pytest

from hedgescore.schemas.inputs import ISSUES, RETURNS
from hedgescore.schemas.months import month_at
from hedgescore.transforms.intake.quality import find_issues

FACTS = dict.fromkeys(("series_id", "role", "currency", "benchmark"), pl.String)


def ordinary(seed, months=24):
    random = Random(seed)
    return [round(random.gauss(0.005, 0.02), 4) for _ in range(months)]


def issues(returns, aum=None, facts=None):
    """Series start in 2020-01; None is a missing month."""
    rows = [
        (series, month_at(2020 * 12 + at), ret, aum[at] if aum else None)
        for series in sorted(returns)
        for at, ret in enumerate(returns[series])
        if ret is not None
    ]
    described = [(s, *(facts or {}).get(s, ("fund", None, None))) for s in returns]
    found = find_issues(
        pl.DataFrame(rows, schema=RETURNS.dtypes, orient="row"),
        pl.DataFrame(described, schema=FACTS, orient="row"),
    )
    assert dict(found.schema) == ISSUES.dtypes
    return found


def places(*arguments, **options):
    return [(s, m and m.month, kind) for s, m, kind, _ in issues(*arguments, **options).rows()]


@pytest.mark.parametrize("returns", [{}, {"a": [0.01]}, {"a": ordinary(1), "b": ordinary(2)}])
def test_ordinary_data_has_no_issues(returns):
    assert places(returns) == []


def test_extreme_months():
    assert issues({"a": [-0.29, -0.4045, 0.49, 0.5]}).rows() == [
        ("a", date(2020, 2, 29), "extreme_return", "A return of -40.45% in one month."),
        ("a", date(2020, 4, 30), "extreme_return", "A return of 50.0% in one month."),
    ]


def test_runs_are_listed_once_at_their_start():
    found = places({"a": [0.02, 0, 0, 0, 0, 0.01, 0.01, 0.01, 0.03, 0.03]})
    assert found == [("a", 2, "zero_returns"), ("a", 6, "repeated_returns")]


def test_a_run_crosses_neither_a_gap_nor_a_series():
    assert places({"a": [0.01, 0.01, None, 0.01, 0.01], "b": [None] * 5 + [0.01, 0.01]}) == []


def test_a_risk_free_rate_may_stay_put_but_not_look_like_a_yield():
    found = places({"r": [0.001] * 5 + [0.045]}, facts={"r": ("riskfree", None, None)})
    assert found == [("r", 6, "extreme_return")]


def test_aum_that_jumps_a_thousandfold_either_way():
    found = places({"a": ordinary(1, 6)}, aum=[4e7, None, 39, 0, 4.1e7, 4e8])
    assert found == [("a", 3, "aum_jump"), ("a", 5, "aum_jump")]


def test_one_fund_under_two_ids_even_if_rounded_and_shorter():
    precise = [ret + 0.00002 for ret in ordinary(1)]
    found = issues({"a": precise, "b": ordinary(2), "c": [None] * 12 + ordinary(1)[12:]})
    assert found.select("series_id", "kind").rows() == [
        ("a", "duplicate_fund"),
        ("c", "duplicate_fund"),
    ]
    assert "those of c " in found["detail"][0]
    assert "those of a " in found["detail"][1]


def test_what_is_not_a_duplicate():
    same = ordinary(1)
    assert places({"a": same, "b": same[:11]}) == []
    assert places({"a": same, "b": [None, *same]}) == []
    assert places({"a": same, "m": same}, facts={"m": ("benchmark", None, None)}) == []
    assert {kind for *_, kind in places({"a": [0] * 24, "b": [0] * 24})} == {"zero_returns"}


def test_returns_after_a_total_loss():
    found = places({"a": [-1, 0.01, 0.02], "b": [-1], "c": [0.01]})
    assert [each for each in found if each[2] != "extreme_return"] == [
        ("a", 2, "returns_after_total_loss")
    ]


def test_a_currency_that_is_not_the_benchmarks():
    facts = {
        "euro": ("fund", "EUR", "m"),
        "dollar": ("fund", "usd", "m"),
        "in words": ("fund", "US Dollar", "m"),
        "unknown": ("fund", None, "m"),
        "m": ("benchmark", "USD", None),
    }
    found = places({series: [0.01] for series in facts}, facts=facts)
    assert found == [("euro", None, "currency_mismatch")]
