"""What stands in for a holding's missing return."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest

from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing import parse
from hedgescore.transforms.portfolios.estimates import stand_ins
from hedgescore.transforms.status.published import portfolio_concerns
from hedgescore.transforms.universe.assembly import universe_of
from tests.support import months_to, noise
from tests.transforms.portfolios.support import run

DECEMBER = date(2020, 12, 31)
STYLE = np.array([*noise(48), -0.05])
# The median of the peers is STYLE, and the late fund has moved twice as far for 48 months.
PEERS = {f"p{n}": list(STYLE + (n - 2) / 1000) for n in range(5)}
FUNDS = PEERS | {"late": [*2 * STYLE[:-1], None], "big": [0.01] * 49}
MACRO = dict.fromkeys([*PEERS, "late"], "Macro")
ESTIMATE = -0.05 * (48 * 2 + 12) / 60


def holding(weight):
    return {"2020-11-30": {"late": weight, "big": 1 - weight}}


def late(found):
    return found.holdings.filter(series_id="late")["basis", "ret"].row(-1)


@pytest.mark.parametrize("weight", [0.03, 0.1, -0.1])
def test_a_small_late_holding_is_estimated_from_its_strategy(weight):
    found = run(FUNDS, holding(weight), strategies=MACRO)
    assert late(found) == ("estimated", pytest.approx(ESTIMATE))
    assert found.returns[12] == pytest.approx(weight * ESTIMATE + (1 - weight) * 0.01)
    assert found.months["estimated_weight"][0] == pytest.approx(abs(weight))
    assert "estimated" in found.cautions["kind"]
    assert found.universe.returns_of(["late"]).equals(found.before.returns_of(["late"]))


def test_above_the_limit_the_month_waits_with_a_flash_estimate():
    found = run(FUNDS, holding(0.28), strategies=MACRO)
    flash = 0.28 * ESTIMATE + 0.72 * 0.01
    assert (found.returns, late(found)) == ({}, (None, None))
    assert found.months["estimated_weight", "flash_ret"].row(0) == pytest.approx((0.28, flash))
    allowed = run(FUNDS, holding(0.28), strategies=MACRO, max_estimated_weight=0.3)
    assert allowed.returns == pytest.approx({12: flash})


def test_with_few_peers_the_benchmark_is_the_guide_and_with_none_the_month_waits():
    few = {key: FUNDS[key] for key in ("p0", "late", "big")}
    found = run(few | {"market": [*2 * STYLE[:-1], 0.04]}, holding(0.05), strategies=MACRO)
    assert late(found) == ("estimated", pytest.approx(0.04))
    alone = run(few, holding(0.05), strategies=MACRO)
    assert (alone.returns, alone.months["flash_ret"][0]) == ({}, pytest.approx(0.01))


def test_a_linked_record_comes_first_and_is_no_estimate():
    twin = {"twin": [*2 * STYLE[:-1], 0.07]}
    found = run(FUNDS | twin, holding(1), strategies=MACRO, links={"force": [["late", "twin"]]})
    assert (late(found), found.months["estimated_weight"][0]) == (("linked", 0.07), 0)


@pytest.mark.parametrize(
    ("months_late", "weight", "words"),
    [(2, 0.5, None), (3, 0.5, "wait"), (3, 0.03, None), (8, 0.03, "dead"), (8, 0.5, "dead")],
)
def test_a_long_wait_or_a_dead_holding_is_one_concern(months_late, weight, words):
    returns = FUNDS | {"late": [*STYLE[:-months_late], *[None] * months_late]}
    given = {"2019-12-31": {"late": weight, "big": 1 - weight}}
    found = run(returns, given, strategies=MACRO)
    concerns = portfolio_concerns(found.holdings, found.weights, found.universe)
    assert [words in concern.detail for concern in concerns] == [True] * bool(words)
    sold = run(returns, given | {"2020-12-31": {"big": 1}}, strategies=MACRO)
    concerns = portfolio_concerns(sold.holdings, sold.weights, sold.universe)
    assert not any("dead" in concern.detail for concern in concerns)


@pytest.mark.slow
def test_hidden_months_of_real_funds(morningstar):
    """30% of the funds are hidden in every ninth month. No fund is linked, to lend its return."""
    returns, master = (
        parse((morningstar / name).read_bytes(), name, ReadOptions())
        for name in ("mri.csv", "basedata.csv")
    )
    universe, rng = universe_of(returns.returns, facts=master.facts), np.random.default_rng(0)
    rows = universe.returns.filter(pl.col("month").is_in(months_to("2019-12", 192)[::9]))
    hidden, key = rows.filter(rng.random(len(rows)) < 0.3), ["series_id", "month"]
    known = replace(universe, returns=universe.returns.join(hidden, on=key, how="anti"))
    both = hidden.join(stand_ins(hidden.select(key), known), on=key).filter(basis="estimated")
    error, of_zero = (both["ret"] - both["ret_right"]).abs().mean(), both["ret"].abs().mean()
    print(f"{len(both):,} months: a mean error of {error:.2%}, and {of_zero:.2%} for assuming 0")
    assert len(both) == len(hidden)
    assert error <= 0.023
