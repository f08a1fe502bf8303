"""Stress tests of synthetic funds whose exposures are known, and the backtest on real ones."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest

import hedgescore
from benchmarks import stress as backtest
from hedgescore.api import analysis
from hedgescore.schemas.errors import SettingsError
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis.stress.forecasts import Calibration
from hedgescore.transforms.analysis.stress.tables import stress_tables
from hedgescore.transforms.universe.assembly import universe_of
from tests.support import noise, series

MARKET = np.array(noise(180, 1, deviation=0.04))  # from January 2006
VALUE = 0.5 * MARKET + noise(180, 2, 0)
FACTORS = pl.concat([series(MARKET, "mktrf"), series(VALUE, "hml")])
FALL = {"shocks": {"market": -0.3}, "months": 1}


def young(returns, name="fund", months=60):
    return series(returns[-months:], name)


def expected(returns, **given):
    return analysis.stress(returns, **given)["expected_return"].to_list()


def test_a_fund_born_after_a_crisis_loses_what_its_exposures_would_have():
    fund = young(0.01 + 0.002 + 0.6 * MARKET - 0.3 * VALUE)
    found = analysis.stress(fund, factors=FACTORS, risk_free=1.002**12 - 1)
    by_hand = np.prod(1.002 + 0.6 * MARKET[24:36] - 0.3 * VALUE[24:36]) - 1
    crisis, march = (found.filter(scenario=name) for name in ("crisis_2008", "march_2020"))
    assert crisis["expected_return", "r_squared"].row(0) == pytest.approx((by_hand, 1))
    assert crisis["actual_return"].to_list() == [None]
    assert march["actual_return"].to_list() == pytest.approx([fund["ret"][50]])
    assert found["scenario"].to_list() == ["crisis_2008", "march_2020", "market_falls_20"]


def test_a_shock_is_a_total_move_and_an_unnamed_factor_follows_its_history():
    fund = young(0.6 * MARKET + 0.4 * VALUE)
    both = {"MKTRF": -0.19, "hml": 0.21}  # −10% and +10% in each of two months
    assert expected(fund, factors=FACTORS, shocks=both, months=2) == pytest.approx([0.98**2 - 1])
    follows = np.polyfit(MARKET, VALUE, 1)[0]
    parts = analysis.stress(fund, factors=FACTORS, by="factor", **FALL)
    assert dict(parts["part", "contribution"].rows()) == pytest.approx(
        {"mktrf": -0.18, "hml": 0.4 * follows * -0.3, "cash": 0}, abs=1e-9
    )


def test_smoothing_hides_no_exposure():
    true = 0.8 * MARKET
    reported = 0.5 * true + 0.3 * np.roll(true, 1) + 0.2 * np.roll(true, 2)
    assert expected(young(reported), benchmark=series(MARKET), **FALL) == pytest.approx([-0.24])


def test_the_factor_that_is_like_the_market_is_lagged_whatever_its_name():
    factors = pl.concat([series(noise(180, 5), "a_trend"), series(MARKET, "b")])
    fund = young(0.6 * MARKET + 0.4 * np.roll(MARKET, 1))
    found = analysis.stress(fund, factors=factors, benchmark=series(MARKET), **FALL)
    assert found["expected_return", "model"].row(0) == (pytest.approx(-0.3), "factors")


def test_a_benchmark_that_explains_far_more_is_used():
    bonds = np.array(noise(180, 6))
    given = {"shocks": {"benchmark": -0.15}, "months": 1, "benchmark": series(bonds)}
    assert expected(young(0.8 * bonds), factors=FACTORS, **given) == pytest.approx([-0.12])


def test_old_exposures_and_a_short_factor_are_told():
    ended = FACTORS.filter(pl.col("month").dt.year() < 2019)
    with pytest.warns(UserWarning, match="Its exposures end 24 months ago"):
        analysis.stress(young(MARKET), factors=ended, **FALL)
    oil = pl.concat([FACTORS, series(noise(12), "oil")])
    given = {"factor_models": {"m": ["mktrf"]}, "shocks": {"oil": 0.5}}
    with pytest.warns(UserWarning, match="The shocked series need 24 months"):
        assert expected(young(MARKET), factors=oil, **given) == [None]


def test_only_recent_months_count():
    changed = series(MARKET * np.where(np.arange(180) < 120, 1.5, 0.2))
    assert expected(changed, benchmark=series(MARKET), **FALL) == pytest.approx([-0.06])


def test_a_total_return_benchmark_is_shocked_above_cash():
    fund = young(0.003 + 0.5 * (MARKET - 0.003))
    found = expected(fund, benchmark=series(MARKET), risk_free=1.003**12 - 1, **FALL)
    assert found == pytest.approx([0.003 + 0.5 * (-0.3 - 0.003)])


def test_it_says_when_it_knows_little():
    funds = pl.concat([young(noise(60, 9), "trend"), young(MARKET, "new", 23)])
    with pytest.warns(UserWarning, match="trend: The model explains only|new: It needs 24 months"):
        new, trend = analysis.stress(funds, factors=FACTORS, **FALL).to_dicts()
    assert (new["expected_return"], new["low"], new["model"]) == (None, None, None)
    assert trend["r_squared"] < 0.3
    assert "says little" in trend["note"]
    assert trend["high"] - trend["low"] > 2 * 1.645 * 0.03


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"shocks": {"hmll": -0.1}, "factors": FACTORS}, "there is no factor 'hmll'.*hml"),
        ({"shocks": {"mktrf": -20}, "factors": FACTORS}, "Write a fall of 20% as -0.2"),
        ({"shocks": {"mktrf": -0.1, "market": -0.2}, "factors": FACTORS}, "the same series"),
        ({"shocks": {"fund": -0.1}, "factors": FACTORS}, "there is no factor 'fund'"),
        ({}, "no factor or benchmark"),
    ],
)
def test_mistakes(given, cause):
    with pytest.raises(SettingsError, match=cause):
        analysis.stress(young(MARKET), **given)


def portfolio(funds, **weights):
    universe = universe_of(pl.concat(funds), series(MARKET, "market"), 0.0)
    held = pl.DataFrame({"portfolio": "P", "series_id": [*weights], "weight": [*weights.values()]})
    settings = Settings(events={}, scenarios={"market_falls_20": FALL})
    return stress_tables(universe, settings, list(weights), held)


def test_a_portfolio_is_split_by_holding_and_by_factor():
    funds = [young(MARKET, "long"), young(0.5 * MARKET, "short")]
    results, splits = portfolio(funds, long=0.9, short=-0.2)
    assert results.filter(series_id="P")["expected_return"].item() == pytest.approx(-0.24)
    by_holding, by_factor = (splits.filter(split=name) for name in ("holding", "factor"))
    assert dict(by_holding["part", "contribution"].rows()) == pytest.approx(
        {"long": -0.27, "short": 0.03, "cash": 0}
    )
    assert by_factor["exposure", "contribution"].row(0) == pytest.approx((0.8, -0.24))


def test_a_young_holding_is_like_the_others_unless_it_is_much_of_the_weight():
    funds = [young(0.5 * MARKET, "old"), young(MARKET, "new", 6)]
    small, large = (
        portfolio(funds, old=1 - share, new=share)[0].row(0, named=True) for share in (0.2, 0.45)
    )
    assert (small["expected_return"], large["expected_return"]) == (pytest.approx(-0.15), None)
    assert "20% of it, cannot be fitted" in small["note"]


def test_a_hedge_is_no_guide_to_a_young_fund_and_the_interval_allows_for_its_beta():
    funds = [young(0.2 * MARKET, "old"), young(MARKET, "new", 6)]
    row = portfolio(funds, old=0.7, new=0.3, benchmark=-0.5)[0].row(0, named=True)
    assert row["expected_return"] == pytest.approx(-0.3 * (0.2 - 0.5))
    assert row["low"] < -0.3 * (0.7 * 0.2 + 0.3 - 0.5)


def test_a_portfolio_of_cash_earns_todays_rate():
    universe = universe_of(young(MARKET), series(MARKET), 1.01**12 - 1)
    held = pl.DataFrame({"portfolio": ["P"], "series_id": [None], "weight": [1.0]})
    found = stress_tables(universe, Settings(events={}), [], held.cast({"series_id": pl.String}))[0]
    assert found["expected_return", "r_squared"].rows() == [(pytest.approx(1.01**3 - 1), None)]


def test_errors_diversify_only_so_far():
    def share_of_width(seeds):
        funds = [young(noise(60, seed), f"f{n}") for n, seed in enumerate(seeds)]
        rows = portfolio(funds, **{f"f{n}": 1 / 25 for n in range(25)})[0]
        widths = rows["high"] - rows["low"]
        return widths[0] / widths[1:].mean()

    assert share_of_width([7] * 25) == pytest.approx(1)
    # Independent errors would leave a fifth.
    assert 0.3 < share_of_width(range(10, 35)) < 0.7


@pytest.mark.slow
def test_the_backtest_meets_its_figures_and_is_in_the_manual(morningstar):
    factors = hedgescore.read(morningstar / "factordata.csv", role="factor")
    returns = hedgescore.read(morningstar / "mri.csv")
    falls = backtest.forecasts(returns, factors)
    table = backtest.backtest(falls)
    mean = table.row(-1, named=True)
    assert 85 < mean["funds_held"] < 95
    assert 85 < mean["portfolios_held"] < 95
    assert mean["mean_error"] <= mean["simple_error"]
    assert vars(backtest.calibrate(falls)) == pytest.approx(vars(Calibration()), abs=0.011)
    manual = (Path(__file__).parents[3] / "docs/stress.md").read_text().replace("*", "")
    for row in table["mean_error", "simple_error", "funds_held", "portfolios_held"].rows():
        assert "| {:.1f} | {:.1f} | {:.0f}% | {:.0f}% |".format(*row) in manual
