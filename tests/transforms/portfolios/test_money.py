"""Value, profit and IRR against a separate ledger in dollars. All data is synthetic."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from hedgescore.transforms.portfolios.money import xirr
from tests.support import months_to, noise
from tests.transforms.portfolios.support import run

RETURNS = {key: list(noise(24, seed)) for seed, key in enumerate("abc")} | {"bills": [0.002] * 24}
OPENING = {"a": 6e6, "b": 3e6, "cash": 1e6}
FLOWS = [
    (date(2019, 3, 1), "a", 2e6),
    (date(2019, 3, 31), "b", -1e6),
    (date(2019, 8, 15), "c", 4e6),
    (date(2020, 1, 1), "a", -3e6),
    (date(2020, 1, 1), "cash", 5e5),
    (date(2020, 12, 31), "c", 1e6),
]
ROWS = [
    *(f"2018-12-31,{key},{value}," for key, value in OPENING.items()),
    *(f"{day},{key},,{flow}" for day, key, flow in FLOWS),
]


def ledger():
    """Each month's closing value, flows and return, and the day that each flow took effect."""
    held, months, paid = {"c": 0.0} | OPENING, {}, []
    for at, end in enumerate(months_to("2020-12", 24)):
        due = [flow for flow in FLOWS if (flow[0].year, flow[0].month) == (end.year, end.month)]
        for day, key, amount in due:
            held[key] += amount * (day.day == 1)
        invested = sum(held.values())
        held = {k: v * (1 + RETURNS["bills" if k == "cash" else k][at]) for k, v in held.items()}
        ret = sum(held.values()) / invested - 1
        for day, key, amount in due:
            held[key] += amount * (day.day != 1)
            paid.append((day if day.day == 1 else end, amount))
        months[end] = sum(held.values()), sum(flow[2] for flow in due), ret
    return months, paid


def by_bisection(dated):
    low, high = -0.9, 2.0
    for _ in range(60):
        rate = (low + high) / 2
        worth = sum(x / (1 + rate) ** ((day - dated[0][0]).days / 365) for day, x in dated)
        low, high = (rate, high) if worth < 0 else (low, rate)
    return rate


def test_value_profit_and_irr_agree_with_the_ledger():
    found, (months, paid) = run(RETURNS, ROWS), ledger()
    values, flows, returns = np.array(list(months.values())).T
    assert found.months["month"].to_list() == list(months)
    for name, expected in {"value": values, "flow": flows, "ret": returns}.items():
        assert found.months[name].to_numpy() == pytest.approx(expected, rel=1e-12)
    assert found.months["profit"].to_numpy() == pytest.approx(np.diff([1e7, *values]) - flows)
    for window, opened, opening in (
        ("itd", date(2018, 12, 31), 1e7),
        ("12m", date(2019, 12, 31), values[11]),
    ):
        since = [(day, amount) for day, amount in paid if day > opened]
        dated = [(opened, opening), *since, (date(2020, 12, 31), -values[-1])]
        assert found.windows[window]["profit"] == pytest.approx(-sum(x for _, x in dated))
        assert found.windows[window]["irr"] == pytest.approx(by_bisection(dated), abs=1e-10)
    closing = found.holdings.group_by("month").agg(pl.sum("end_weight"))["end_weight"]
    assert (closing.to_list(), found.issues) == (pytest.approx([1] * 24), [])


def test_xirr_gives_excels_documented_example_and_no_doubtful_root():
    days = [
        date(2008, 1, 1),
        date(2008, 3, 1),
        date(2008, 10, 30),
        date(2009, 2, 15),
        date(2009, 4, 1),
    ]
    since = np.array([(day - days[0]) / timedelta(1) for day in days])
    assert xirr(np.array([-10000, 2750, 4250, 3250, 2750]), since) == pytest.approx(0.3733625)
    years = np.array([0, 365, 730])
    assert xirr(np.array([-100, 230, -132]), years) is None  # 10% and 20%
    assert xirr(np.array([100, 10, 0]), years) is None


STEADY = {"a": [0.1] * 4, "b": [0.0] * 4, "bills": [0.0] * 4}
START = ["2020-08-31,a,100,", "2020-08-31,b,100,"]


def test_with_weights_alone_the_amounts_are_null():
    found = run(STEADY, {"2020-08-31": {"a": 1}})
    assert found.months["value", "flow", "profit"].null_count().row(0) == (4, 4, 4)
    assert (found.windows["itd"]["profit"], found.windows["itd"]["irr"]) == (None, None)


def test_a_statement_resets_the_holdings_and_its_difference_is_listed():
    statement = ["2020-10-20,a,125,", "2020-10-20,b,130,30", "2020-10-25,b,,7"]
    found = run(STEADY, [*START, *statement])
    assert found.months["value"].to_list() == pytest.approx([210, 262, 274.5, 288.25])
    assert found.months["profit"][1] == pytest.approx(11 + 4)
    listed = found.reconciliations["stated", "computed", "difference"].to_numpy()
    assert listed == pytest.approx(np.array([[125, 121, 4], [130, 130, 0]]))
    ((kind, detail),) = found.issues
    assert (kind, "is +4.00 from the computed value" in detail) == ("unreconciled", True)
    assert "unreconciled" in found.cautions["kind"]


@pytest.mark.parametrize(
    ("paid", "kinds"), [(121, []), (120.9, ["statement_differs"]), (1210, ["unreconciled"])]
)
def test_a_redemption_of_about_all_or_more_closes_the_holding_and_is_reconciled(paid, kinds):
    found = run(STEADY | {"a": [0.1, 0.1, None, None]}, [*START, f"2020-10-31,a,,-{paid}"])
    assert found.months["value"][-1] == pytest.approx(100)
    assert found.windows["itd"]["profit"] == pytest.approx(paid - 100)
    assert found.holdings.filter(month=date(2020, 12, 31))["series_id"].to_list() == ["b"]
    assert [kind for kind, _ in found.issues] == kinds


def test_a_redemption_of_what_is_not_held_is_named():
    found = run(STEADY, ["2020-08-31,a,100,", "2020-10-01,b,,-50"])
    assert (
        "redemption of October 2020 for b"
        in found.cautions.filter(kind="unreconciled")["detail"][0]
    )


def test_a_portfolio_may_be_nothing_but_flows_and_may_stand_empty():
    flows = ["2020-09-01,a,,100", "2020-09-30,a,,-110", "2020-11-30,a,,50"]
    found = run(STEADY, flows)
    assert found.returns == pytest.approx({9: 0.1, 12: 0.1})
    assert found.months["value"].to_list() == pytest.approx([0, 0, 50, 55])
    assert found.windows["itd"]["profit"] is None


@pytest.mark.parametrize(
    ("bought", "paid", "months"), [("ab", 100, 4), ("a", 200, 2), ("ab", 9, 2)]
)
def test_flows_before_the_first_statement_count_if_they_bought_all_of_it(bought, paid, months):
    flows = [f"2020-08-31,{key},,{paid}" for key in bought]
    found = run(STEADY, [*flows, "2020-10-31,a,121,", "2020-10-31,b,100,"])
    assert len(found.returns) == months
    assert [kind for kind, _ in found.issues] == ["flows_not_used"] * (months == 2)


def test_the_opening_statement_includes_the_flows_of_its_own_day():
    found = run(STEADY, ["2020-08-31,a,100,100"])
    assert (found.months["value"][0], found.issues) == (pytest.approx(110), [])


def test_a_statement_ends_a_wait_and_no_profit_spans_it():
    found = run(STEADY | {"b": [0, None, 0, 0]}, [*START, "2020-11-30,a,140,", "2020-11-30,b,90,"])
    assert found.months["value"].to_list() == [210, None, 230, 244]
    assert found.months["profit"].to_list() == [10, None, None, 14]
    assert (found.windows["itd"]["irr"], len(found.reconciliations)) == (None, 0)
