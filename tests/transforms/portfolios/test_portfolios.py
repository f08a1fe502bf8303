"""Portfolios against sums done by hand, in money."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from hedgescore.schemas.portfolios import CONTRIBUTIONS, HOLDINGS
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.scores.measuring import score_universe
from hedgescore.transforms.snapshot import contents
from hedgescore.transforms.snapshot.gate import rests_on_retracted_returns
from tests.support import months_to, noise
from tests.transforms.portfolios.support import SPLIT, run

# July to December. b lacks October.
HAND = {
    "a": [0.10, -0.10, 0.05, 0.02, 0.04, 0.01],
    "b": [0.00, 0.20, -0.05, None, 0.03, 0.02],
    "bills": [0.01] * 6,
}
GIVEN = {"2020-06-15": {"a": 0.5, "b": 0.3}, "2020-08-31": {"a": 0.25, "b": 0.75}}


def test_drift_a_rebalance_and_a_late_holding():
    found = run(HAND, GIVEN | {"2020-11-30": {"a": 0.6, "b": 0.4}})
    # 50, 30 and 20 become 55, 30 and 20.2, then 49.5, 36 and 20.402. October waits for b, and
    # November for the drift. The weights of November start afresh.
    expected = {7: 0.052, 8: 105.902 / 105.2 - 1, 9: -0.025, 12: 0.014}
    assert found.returns == pytest.approx(expected, abs=1e-14)
    august = found.holdings.filter(month=date(2020, 8, 31))
    assert august["weight"].to_list() == pytest.approx(np.array([55, 30, 20.2]) / 105.2)
    assert august["end_weight"].to_list() == pytest.approx(np.array([49.5, 36, 20.402]) / 105.902)
    to_september = run(HAND, GIVEN, date(2020, 9, 30)).itd
    gains = {"a": 5 - 5.5 + 105.902 * 0.25 * 0.05, "b": 6 - 105.902 * 0.75 * 0.05, None: 0.402}
    assert {k: 100 * row["total_return"] for k, row in to_september.items()} == pytest.approx(gains)
    tail = {key: row["cvar_historical_95"] for key, row in to_september.items()}
    assert tail == pytest.approx({"a": -0.0125, "b": 0.0375, None: 0})  # September
    said = (
        "b has no return for October 2020, so the months to November 2020 wait. Supply its "
        "returns, or give new weights without it, dated 2020-09-30."
    )
    assert found.issues == [("portfolio_waits", f"Portfolio 'P': {said}")]
    assert found.cautions.filter(window_name="itd")["kind", "detail"].rows() == [
        ("gaps", "The window lacks 2 month(s), so it has no figures."),
        ("waiting", said),
    ]


def test_nothing_is_chained_across_a_month_that_waits():
    returns = {"a": noise(60), "b": [*noise(50, 1), None, *noise(9, 2)], "market": noise(60, 3)}
    given = {day: {"a": 0.5, "b": 0.5} for day in ("2016-12-31", "2020-03-31")}
    found = run(returns, given, windows=["6m", "ytd", "itd"])
    tables = contents.fund_tables(found.universe, found.settings)
    for name in ("scores", "scores_unsmoothed"):
        rows = tables[name].filter(series_id="P")
        figures = rows.select(name for name in MEASURES if name != "n_months")
        assert rows["n_missing_months"].to_list() == [0, 1, 1]
        assert figures["total_return"][0] is not None
        assert set(figures.row(1)) == set(figures.row(2)) == {None}
    assert tables["scores"].filter(series_id="b")["total_return"].null_count() == 0
    assert "P" not in tables["drawdowns"]["series_id"]
    assert set(tables["omega_curves"].filter(series_id="P")["window_name"]) == {"6m"}
    assert set(found.parts["window_name"]) == {"6m"}


def test_the_remedy_ends_the_wait():
    waiting = run(HAND, GIVEN).universe.funds.filter(series_id="P")
    assert waiting["status", "months_stale"].row(0) == ("stale", 3)
    mended = run(HAND, GIVEN | {"2020-09-30": {"a": 1}})
    assert [mended.returns[month] for month in (10, 11, 12)] == [0.02, 0.04, 0.01]
    assert mended.issues == []


def test_nothing_after_as_of_is_used_and_a_month_has_its_last_weights():
    given = {"2020-06-02": {"b": 1}, "2020-06-29": {"a": 1}, "2020-09-01": {"b": 1}}
    found = run(HAND, given, date(2020, 8, 31))
    assert found.returns == pytest.approx({7: 0.1, 8: -0.1})
    assert found.weights["date"].unique().to_list() == [date(2020, 6, 29)]
    assert [kind for kind, _ in found.issues] == ["weights_not_used"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"2020-06-30": {"a": 0.5, "retracted": 0.5}}, "retracted has no return for July 2020"),
        ({"2020-12-31": {"a": 1}}, "not scored yet"),
        ({"2021-01-31": {"a": 1}}, "not scored yet"),
    ],
)
def test_a_portfolio_with_no_return_says_why(given, message):
    found = run(HAND, given)
    assert "P" not in found.universe.funds["series_id"]
    assert [message in detail for _, detail in found.issues] == [True]


def test_only_cash_waits_for_a_rate():
    returns = HAND | {"bills": [0.01]}
    assert len(run(returns, {"2020-06-30": {"a": 1}}).returns) == 6
    found = run(returns, {"2020-06-30": {"a": 0.5}})
    assert found.returns == {}
    assert "Cash has no risk-free rate for July 2020" in found.issues[0][1]


def test_cash_earns_the_rate_of_its_currency_and_a_mixture_is_cautioned():
    found = run(
        HAND,
        {"2020-06-30": {"a": 0.5, "b": 0.3}},
        currencies={"a": "Euro", "b": "USD"},
        risk_free_by_currency={"EUR": 1.02**12 - 1},
    )
    assert found.returns[7] == pytest.approx(0.05 + 0.2 * 0.02)
    assert "in EUR, USD" in found.cautions.filter(kind="mixed_currencies")["detail"][0]


def test_a_benchmark_may_be_held_from_before_any_fund_began():
    returns = {"a": [0.01], "market": [0.02] * 12}
    found = run(returns, {"2019-12-31": {"market": 0.5}}, risk_free=1.01**12 - 1)
    assert (len(found.returns), found.returns[1]) == (12, pytest.approx(0.015))


def test_leverage_pays_the_rate_and_can_lose_everything_but_no_more():
    returns = {"a": [0.1, -0.6, 0.1], "b": [0.02] * 3, "bills": [0.01] * 3}
    found = run(returns, {"2020-09-30": {"a": 3, "b": -0.5}})
    assert found.returns == pytest.approx({10: 0.3 - 0.01 - 0.015, 11: -1})
    assert sum(row["total_return"] for row in found.itd.values()) == pytest.approx(-1)
    assert set(found.cautions["kind"]) == {"leverage", "short_position", "gross_exposure"}


def test_a_holding_that_lost_everything_is_not_waited_for():
    found = run({"a": [0.1, 0.1], "b": [-1, None]}, {"2020-10-31": {"a": 0.5, "b": 0.5}})
    assert found.returns == pytest.approx({11: -0.45, 12: 0.1})


@pytest.mark.parametrize("std_dev", ["sample", "population"])
@pytest.mark.parametrize("kind", ["noisy", "tied", "constant"])
def test_every_split_adds_up_to_the_score(std_dev, kind):
    draw = {
        "noisy": lambda seed: noise(85, seed),
        "tied": lambda seed: np.sign(noise(85, seed)) / 50,
        "constant": lambda seed: [0.01] * 85,
    }[kind]
    returns = {key: list(draw(seed)) for seed, key in enumerate("abc")}
    rng, dates = np.random.default_rng(1), months_to("2020-11", 85)[:: 7 if kind == "noisy" else 1]
    given = {
        day: dict(
            zip(
                "abc",
                rng.uniform(-0.2, 0.6, 3) if kind == "noisy" else (0.5, 0.2, 0.1),
                strict=True,
            )
        )
        for day in dates
    }
    found = run(
        returns, given, risk_free=0.03, std_dev=std_dev, windows=["1m", "36m", "60m", "itd"]
    )
    assert len(found.scores) == 4
    HOLDINGS.validate(found.holdings)
    sums = CONTRIBUTIONS.validate(found.parts).group_by("window_name")
    sums = sums.agg(pl.when(pl.col(name).count() > 0).then(pl.sum(name)) for name in SPLIT)
    expected = found.scores.select("window_name", *SPLIT)
    assert_frame_equal(sums, expected, check_row_order=False, rel_tol=1e-12, abs_tol=1e-14)


def test_a_portfolio_changes_nothing_that_compares_or_counts_funds():
    returns = {key: noise(60, seed) for seed, key in enumerate("abcd")}
    found = run(returns, {"2018-06-30": {"a": 1}}, risk_free=0.02)

    def tables(universe):
        scores, revisions = score_universe(universe, found.settings), found.knowledge.revisions
        yield from contents.peer_tables(
            scores, universe.funds, revisions, found.settings, universe.returns_of
        )
        yield from contents.universe_tables(universe, found.settings)

    for (table, alone), (_, beside) in zip(
        tables(found.before), tables(found.universe), strict=True
    ):
        if table.name == "cautions":
            assert (None, "12m", "short_history") in alone.drop("detail").rows()
            assert ("P", "12m", "short_history") in beside.drop("detail").rows()
            beside = beside.filter(pl.col("series_id").ne_missing("P"))
        assert_frame_equal(beside, alone)
    assert not rests_on_retracted_returns(
        found.universe.funds, found.knowledge.returns, date(2020, 1, 31)
    )
