"""Values worked out apart from the code, for what the expected files do not cover."""

import math

import numpy as np
import polars as pl
import pytest
from scipy.optimize import minimize_scalar

import hedgescore
from tests.support import noise, series


def scored(returns, benchmark=None, **options):
    benchmark = None if benchmark is None else series(benchmark)
    return hedgescore.score(series(returns), benchmark, windows="itd", **options).row(0, named=True)


def test_the_four_measures_that_need_the_master():
    market = [0.02, -0.01] * 6  # B = (1.02 · 0.99)^6 − 1; s(b) = 0.015·√(12/11)
    master = pl.DataFrame(
        {
            "series_id": ["fund"],
            "target_beta": [0.5],
            "forecast_tracking_error": [0.04],
            "duration": [6.0],
            "benchmark_duration": [4.0],
        }
    )
    doubled = [2 * value for value in market]
    row = scored(doubled, market, master=master, risk_free=0.01)
    premium = 1.0098**6 - 1 - 0.01
    assert row["investor_risk_return"] == pytest.approx(0.5 * premium)
    assert row["manager_risk_return"] == pytest.approx(1.5 * premium)
    assert row["risk_efficiency_ratio"] == pytest.approx(0.015 * 12 / math.sqrt(11) / 0.04)
    assert row["duration_beta"] == 1.5
    names = (
        "investor_risk_return",
        "manager_risk_return",
        "risk_efficiency_ratio",
        "duration_beta",
    )
    assert [scored(doubled, market)[name] for name in names] == [None] * 4


@pytest.mark.parametrize("weights", [(1, 0, 0), (0.7, 0.3, 0), (0.6, 0.3, 0.1), (0.4, 0.35, 0.25)])
def test_the_smoothing_index_recovers_planted_weights(weights):
    panel = pl.concat(
        series(np.convolve(noise(602, seed), weights, "valid"), f"f{seed}") for seed in range(40)
    )
    found = hedgescore.score(panel, windows="itd", measures=["smoothing_index"])["smoothing_index"]
    assert found.median() == pytest.approx(sum(w * w for w in weights), abs=0.02)


def test_the_smoothing_index_by_hand():
    # Four up, four down: of 39 neighbours 9 differ, and of 38 pairs two apart, 18.
    returns = ([0.01] * 4 + [-0.01] * 4) * 5
    assert scored(returns)["smoothing_index"] == pytest.approx(1 / (1 + 2 * 21 / 40 + 2 * 2 / 40))
    assert scored(returns[:35])["smoothing_index"] is None


def test_a_minimum_acceptable_return():
    mar = 1.01**12 - 1  # T = 1%, so the months are +2, −3, +1 and −1 points from it
    row = scored([0.03, -0.02, 0.02, 0.0], mar=mar)
    d = math.sqrt((0.03**2 + 0.01**2) / 4)
    assert row["upside_potential"] == pytest.approx(0.03 / 4)
    assert row["omega_ratio"] == pytest.approx(3 / 4)
    assert row["downside_deviation"] == pytest.approx(d * math.sqrt(12))
    growth = (1.03 * 0.98 * 1.02) ** 3 - 1
    assert row["sortino_ratio"] == pytest.approx((growth - mar) / (d * math.sqrt(12)))
    assert row["prospect_ratio"] == pytest.approx(((0.05 - 2.25 * 0.02) / 4 - 0.01) / d)
    assert row["gain_loss_ratio"] == pytest.approx(2.5)


def test_the_population_deviation():
    returns, market = [0.03, -0.01, 0.03, -0.01], [0.01, -0.01, 0.01, -0.01]
    row = scored(returns, market, std_dev="population")
    assert row["volatility"] == pytest.approx(0.02 * math.sqrt(12))
    assert row["sharpe_ratio_arithmetic"] == pytest.approx(0.5 * math.sqrt(12))
    assert row["tracking_error"] == pytest.approx(0.01 * math.sqrt(12))
    assert scored(returns)["volatility"] == pytest.approx(0.02 * 4)
    assert row["var_normal_95"] == scored(returns)["var_normal_95"]


def test_a_risk_aversion_of_one_is_the_geometric_mean():
    row = scored([0.21, 0.0], risk_aversion=1, mppm_risk_aversion=1)
    assert row["airap"] == pytest.approx(1.1**12 - 1)
    assert row["airap_risk_premium"] == pytest.approx(0.005)
    assert row["mppm"] == pytest.approx(12 * math.log(1.1))
    # Kelly's stake on an even chance of +20% or −10% is 0.5/0.1 − 0.5/0.2.
    assert scored([0.2, -0.1], risk_aversion=1)["airap_optimal_leverage"] == pytest.approx(2.5)


@pytest.mark.parametrize("aversion", [0.5, 2, 4, 20])
@pytest.mark.parametrize("shape", [(0.01, 0.03), (0.02, 0.012), (0.05, 0.2), (-0.02, 0.02)])
def test_optimal_leverage_against_a_general_optimiser(aversion, shape):
    r = np.array(noise(50, 3, *shape))
    cash = 1.03 ** (1 / 12)
    e = 1 + r - cash
    best = minimize_scalar(
        lambda w: -(np.mean((cash + w * e) ** (1 - aversion)) ** (1 / (1 - aversion))),
        bounds=(0, min(10, cash / -e.min() - 1e-9)),
        options={"xatol": 1e-9},
    )
    row = scored(r, risk_aversion=aversion, risk_free=0.03)
    assert row["airap_optimal_leverage"] == pytest.approx(best.x, abs=1e-5)


def test_the_gsra_half_life_and_weights():
    returns = [0.01, 0.01, 0.01, -0.02, 0.05, 0.01]  # one month 2% under water, two months ago
    weights = {"drawdown": 1, "tail": 0.5, "rolling": 0, "distribution": 0}
    row = scored(returns, gsra_half_life=2, gsra_weights=weights)
    drawdown = math.sqrt(200_000 * 0.02 * 0.5 / 6)
    assert row["gsra_drawdown"] == pytest.approx(drawdown)
    assert row["gsra"] == pytest.approx(1 + drawdown + 0.5 * 10 * math.sqrt(10))


def test_the_expected_shortfall_counts_its_months_in_integers():
    returns = [-0.10, -0.08, -0.06, -0.04] + [0.01] * 56  # 0.05 × 60 is 3.0000000000000004
    assert scored(returns)["cvar_historical_95"] == pytest.approx(0.08)


@pytest.mark.parametrize("level", [95, 99])
def test_the_expected_shortfall_at_every_length_and_with_ties(level):
    funds = [np.round(noise(n, n), 2 if n % 2 else 6) for n in range(1, 422)]
    panel = pl.concat(series(r, f"{len(r):03}") for r in funds)
    name = f"cvar_historical_{level}"
    expected = [-np.sort(r)[: -(-len(r) * (100 - level) // 100)].mean() for r in funds]
    assert hedgescore.score(panel, windows="itd", measures=name)[name].to_list() == pytest.approx(
        expected, abs=1e-12
    )
