import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import optimize, signal

from hedgescore.schemas.errors import SettingsError
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis.allocation.allocate import (
    AllocationRequest,
    add_to_holdings,
    allocate,
)
from hedgescore.transforms.analysis.allocation.assets import common_history
from hedgescore.transforms.analysis.allocation.gains import (
    describe_gains,
    diversification_gains,
    mean_test,
    with_haircut,
)
from hedgescore.transforms.analysis.allocation.optimisers import WeightLimits
from tests.transforms.analysis.synthetic import annual, month, noise, universe

SETTINGS = Settings(headline_measures=["annual_return", "alpha"])
RATE = 0.002
STOCKS, FUND = noise(1, 66, 0.012, 0.04), noise(2, 66, 0.008, 0.015)


def study(fund=FUND, stocks=STOCKS, haircut=0.0, aversions=(1.0, 61.0), rate=RATE):
    history = common_history(universe({"f": fund}, {"s": stocks}, rate), ["s", "f"])
    history = with_haircut(history, ["s"], haircut)
    return diversification_gains(history, ["s"], WeightLimits(), SETTINGS, risk_aversions=aversions)


def smoothed(seed, n, deviation):
    return signal.lfilter([deviation], [1, -0.4], noise(seed, n, 0, 1))


def test_growth_is_that_of_weights_found_by_other_means():
    found = study(haircut=0.024).gains.filter(risk_aversion=61, max_leverage=2).row(0, named=True)
    excess = np.column_stack([STOCKS, FUND - 0.002]) - RATE
    earned = {"with": [], "without": []}
    for side, assets in {"with": excess, "without": excess[:, :1]}.items():
        for cut in (36, 48, 60):
            best = optimize.brute(
                lambda w, past=assets[cut - 36 : cut]: np.mean((1 + RATE + past @ abs(w)) ** -60),
                [(0, 1)] * assets.shape[1],
                Ns=8,
            )
            earned[side].extend(RATE + assets[cut : cut + 12] @ abs(best))
        months = np.array(earned[side])
        airap = np.mean((1 + months) ** -60) ** (-12 / 60) - 1
        assert found[f"growth_{side}"] == pytest.approx(annual(months), abs=2e-5)
        assert found[f"airap_{side}"] == pytest.approx(airap, abs=2e-5)
    assert found["gain_low"] < found["gain"] < found["gain_high"]
    assert (found["first_month"], found["last_month"]) == (month(36), month(65))


def test_leverage_costs_the_rate_and_the_haircut_spares_the_traditional_assets():
    found = study(noise(2, 66, 0.03, 0.01), haircut=0.12, aversions=[0.0]).gains
    fund = noise(2, 66, 0.03, 0.01)[36:] - 0.01
    assert found["growth_with"].to_list() == pytest.approx(
        [annual((fund + STOCKS[36:]) / 2), annual(fund), annual(2 * fund - RATE)]
    )
    assert found["growth_without"][0] == pytest.approx(annual(STOCKS[36:]))
    assert found["fund_weight"].to_list() == [0.5, 1, 2]


def test_changing_a_later_month_changes_no_earlier_weight():
    later = np.arange(66) >= 48
    before = study().weights
    after = study(FUND - 0.05 * later, STOCKS + 0.03 * later, rate=RATE + 0.01 * later).weights
    is_early = pl.col("month") <= month(48)
    assert_frame_equal(before.filter(is_early), after.filter(is_early), check_exact=True)
    assert not before.equals(after)


def test_a_fund_that_is_never_held_changes_nothing():
    found = study(STOCKS - 0.01).gains
    assert found["verdict"].to_list() == ["cost"] + ["unclear"] * 4
    assert found["p_value"].to_list()[1:] == [1] * 4
    assert describe_gains(found, 0, None)[0].startswith("No: ")


def test_a_fund_that_plainly_pays_is_found_to():
    found = study(noise(2, 156, 0.03, 0.01), noise(1, 156, 0.006, 0.04)).gains
    assert set(found["verdict"]) == {"paid"}
    assert (
        describe_gains(found, 0, None)[0] == "Yes: adding the funds paid for 5 of the 5 investors."
    )


def test_more_growth_that_the_investor_would_not_want_has_not_paid():
    fund = noise(2, 276, 0.02, 0.005)
    fund[-1] = -0.15
    found = study(fund, noise(1, 276, 0.003, 0.04), aversions=[61.0]).gains
    assert found.filter(max_leverage=2)["verdict"].item() == "riskier"
    assert "not worth their risk, without leverage" in describe_gains(found, 0, None)[1]


def test_ruin_is_final_and_is_told():
    fund = noise(2, 66, 0.03, 0.01)
    fund[40] = -0.6
    found = study(fund, aversions=[1.0]).gains
    ruined = found.filter(max_leverage=2).select("growth_with", "p_adjusted", "verdict")
    assert ruined.row(0) == (-1, None, "ruined")
    assert "One month took everything with the funds" in describe_gains(found, 0, None)[1]


@pytest.mark.parametrize("n_months", [36, 120])
def test_the_test_keeps_its_size_on_smoothed_months(n_months):
    samples = [smoothed(seed, n_months, 0.01) for seed in range(500)]
    margins, p_values = np.transpose([mean_test(sample) for sample in samples])
    assert 0.03 < (p_values < 0.05).mean() < 0.08
    assert ((p_values < 0.05) == (np.abs(np.mean(samples, axis=1)) > margins)).all()


@pytest.mark.slow
def test_useless_funds_seldom_pay():
    paid = 0
    for seed in range(60):
        stocks = noise(seed, 120, 0.007, 0.043)
        found = study(stocks + smoothed(seed + 1000, 120, 0.015), stocks).gains
        paid += "paid" in found["verdict"]
    assert paid <= 5


FACTORS = {name: noise(seed, 66) for seed, name in enumerate(["Mkt-RF", "SMB", "HML"])}
HOME = universe(
    {"f": FUND, "g": noise(3, 66), "i": noise(4, 66)},
    {"S&P, total": STOCKS, "bonds": noise(5, 66, 0.003, 0.01), **FACTORS},
    RATE,
    benchmark="S&P, total",
    name={"i": "An index"},
)


def test_a_benchmark_is_an_asset_in_every_mode():
    found = allocate(HOME, AllocationRequest(["f", "S&P, total"], tables=["portfolios"]), SETTINGS)
    even = found.tables["portfolios"].row(0, named=True)
    assert even["annual_return"] == pytest.approx(annual((FUND + STOCKS) / 2))
    alpha = 12 * np.polyfit(STOCKS - RATE, (FUND + STOCKS) / 2 - RATE, 1)[1]
    assert even["alpha"] == pytest.approx(alpha)
    assert found.warnings == []
    added = add_to_holdings(HOME, [("S&P, total", 0.6), ("bonds", 0.4)], "f", SETTINGS)
    assert added.tables["addition"].height == 2
    assert added.warnings[0].startswith("'bonds' is no fund's benchmark")


def test_limits_on_all_series_bind_only_the_funds():
    question = AllocationRequest(
        role="fund",
        traditional=["S&P, total", "bonds, An index"],
        max_weight=0.1,
        months=48,
        tables=["gain_weights"],
    )
    weights = allocate(HOME, question, SETTINGS).tables["gain_weights"]
    assert set(weights.filter(funds="without")["series_id"]) == {"S&P, total", "bonds", "i"}
    funds = weights.filter(pl.col("series_id").is_in(["f", "g"]))
    assert (funds["weight"] / funds["max_leverage"]).max() == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"traditional": ["bond"]}, "Did you mean 'bonds'"),
        ({"traditional": ["Mkt-RF"]}, "is a factor"),
        ({"traditional": ["f"]}, "also named as a fund"),
        ({"traditional": ["bonds"], "haircut": 2}, "Write 2% a year as 0.02"),
        ({"traditional": ["bonds"], "bounds": [("bonds", (0, 0.5))]}, "without the funds, bounds"),
        ({"haircut": 0.02}, "--traditional"),
        ({"tables": ["gains"]}, "--traditional"),
        ({"tables": ["weight"]}, "Did you mean 'weights'"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(options, message):
    with pytest.raises(SettingsError, match=message):
        allocate(HOME, AllocationRequest(["f"], **options), SETTINGS)
