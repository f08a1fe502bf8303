import numpy as np
import pytest
from scipy import stats

from hedgescore.schemas.errors import DataError, SettingsError
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis.allocation.assets import common_history
from hedgescore.transforms.analysis.allocation.optimisers import WeightLimits
from hedgescore.transforms.analysis.allocation.portfolios import (
    add_fund,
    correlations,
    in_sample_portfolios,
    walk_forward,
)
from tests.transforms.analysis import synthetic
from tests.transforms.analysis.synthetic import month, noise, universe, without

SETTINGS = Settings(headline_measures=["annual_return", "sharpe_ratio", "max_drawdown", "alpha"])
RETURNS = noise(11, (66, 3), [0.006, 0.008, 0.011], [0.015, 0.025, 0.04])
MARKET = noise(12, 66)
RATE = 0.002


def history(returns=RETURNS, months=None, risk_free=RATE, **facts):
    funds = dict(zip("cab", np.transpose(returns), strict=False))
    facts = {"benchmark": "market"} | facts
    return common_history(universe(funds, {"market": MARKET}, risk_free, **facts), funds, months)


def row(frame, portfolio):
    return frame.filter(portfolio=portfolio).row(0, named=True)


def test_each_portfolio_is_scored_on_the_returns_that_its_weights_give():
    found = in_sample_portfolios(history(), WeightLimits(max_leverage=2), SETTINGS)
    assert found.portfolios.height == 6
    assert row(found.portfolios, "max_airap")["leverage"] == pytest.approx(2)
    for name in found.portfolios["portfolio"]:
        held = found.weights.filter(portfolio=name)
        assert held["series_id"].to_list() == ["c", "a", "b"]
        earned = RATE + (RETURNS - RATE) @ held["weight"].to_numpy()
        scored = row(found.portfolios, name)
        assert scored["expected_return"] == pytest.approx(earned.mean() * 12)
        assert scored["volatility"] == pytest.approx(earned.std(ddof=1) * 12**0.5)
        assert scored["sharpe_ratio"] == pytest.approx(synthetic.sharpe(earned, RATE))
        assert scored["alpha"] == pytest.approx(np.polyfit(MARKET - RATE, earned - RATE, 1)[1] * 12)


def test_the_capital_market_line_starts_at_the_rate_and_touches_the_frontier():
    found = in_sample_portfolios(history(), WeightLimits(), SETTINGS)
    line, curve = (found.frontier.filter(line=name) for name in ("capital_market_line", "frontier"))
    above = np.interp(curve["volatility"], line["volatility"], line["expected_return"])
    assert line.select("volatility", "expected_return").row(0) == pytest.approx((0, 12 * RATE))
    assert -1e-9 < (above - curve["expected_return"].to_numpy()).min() < 1e-4
    assert curve["expected_return"][-1] == pytest.approx(found.assets["expected_return"].max())


def test_a_method_with_no_solution_has_a_reason_and_no_rows():
    found = in_sample_portfolios(history(RETURNS - 0.03), WeightLimits(), SETTINGS)
    assert list(found.unsolved) == ["tangency", "max_omega"]
    assert set(found.weights["portfolio"]) == {
        "equal_weight",
        "min_variance",
        "max_airap",
        "min_modified_var",
    }
    assert set(found.frontier["line"]) == {"frontier"}


def test_correlations_agree_with_scipy_and_are_null_for_a_constant():
    returns = RETURNS.round(2) * [1, 1, 0] + [0, 0, 0.003]
    found = correlations(history(returns))
    pair = found.filter(series_id="c", other_id="a")
    assert pair["pearson"].item() == pytest.approx(stats.pearsonr(*returns.T[:2]).statistic)
    assert pair["spearman"].item() == pytest.approx(stats.spearmanr(*returns.T[:2]).statistic)
    assert found.filter(other_id="b").null_count().row(0) == (0, 0, 3, 3)


def test_walk_forward_holds_weights_that_were_chosen_on_earlier_months_only():
    pair, earned, shares = RETURNS[:, :2], [], []
    for cut in (36, 48, 60):
        (first, both), (_, second) = np.cov(pair[cut - 36 : cut].T)
        shares.append((second - both) / (first + second - 2 * both))
        earned.extend(pair[cut : cut + 12] @ [shares[-1], 1 - shares[-1]])
    found = row(walk_forward(history(pair), WeightLimits(), SETTINGS), "min_variance")
    assert (found["first_month"], found["last_month"]) == (month(36), month(65))
    assert (found["n_periods"], found["n_fallbacks"]) == (3, 0)
    assert found["annual_return"] == pytest.approx(synthetic.annual(np.array(earned)), abs=1e-7)
    assert found["turnover"] == pytest.approx(np.abs(np.diff(shares)).mean(), abs=1e-6)


def test_walk_forward_counts_the_periods_with_no_solution():
    found = walk_forward(history(RETURNS - 0.03), WeightLimits(), SETTINGS)
    assert row(found, "tangency")["n_fallbacks"] == 3
    assert row(found, "tangency")["annual_return"] == row(found, "min_variance")["annual_return"]


def test_leverage_that_ruins_a_portfolio_out_of_sample_ends_it():
    returns = RETURNS.copy()
    returns[40] = -0.6
    found = row(walk_forward(history(returns), WeightLimits(max_leverage=3), SETTINGS), "max_airap")
    assert (found["annual_return"], found["max_drawdown"], found["last_month"]) == (
        -1,
        1,
        month(40),
    )


def test_adding_a_fund_takes_from_the_holdings_in_proportion():
    found = add_fund(history(), {"a": 0.75, "b": 0.25}, "c", 0.2, SETTINGS)
    before, after = (synthetic.drawdown(RETURNS @ w) for w in ([0, 0.75, 0.25], [0.2, 0.6, 0.2]))
    assert after < before
    assert found.filter(measure="max_drawdown").row(0)[1:] == pytest.approx(
        (before, after, after - before, True)
    )


@pytest.mark.parametrize(
    ("holdings", "share", "message"), [({"a": 0.9}, 0.1, "90.00%"), ({"a": 1}, 10, "Write 10% as")]
)
def test_holdings_must_be_whole_and_the_share_a_decimal(holdings, share, message):
    with pytest.raises(SettingsError, match=message):
        add_fund(history(), holdings, "c", share, SETTINGS)


def test_only_shared_months_are_used_and_each_loss_of_months_is_told():
    returns = without(RETURNS, (slice(5), 0), (20, 1), (slice(60, None), 2))
    found = history(returns, risk_free=without(np.full(66, RATE), 5), listing_month={"a": month(9)})
    assert found.returns == pytest.approx(RETURNS[[*range(6, 20), *range(21, 60)]])
    assert len(found.caveats) == 4
    for words in ("ends in 2004-12", "inside the common history", "no risk-free", "backfilled"):
        assert any(words in caveat for caveat in found.caveats)
    assert history(months=30).returns == pytest.approx(RETURNS[-30:])
    assert history(months=30).caveats == ()


def test_series_with_different_benchmarks_give_a_portfolio_none():
    assert history(benchmark={"a": "market", "b": "market", "c": "b"}).benchmark is None


def test_too_little_history_names_the_series_to_blame():
    with pytest.raises(
        DataError, match=r"share 10 months.*'a' starts in 2003-05.*'b' ends in 2004-02"
    ):
        history(without(RETURNS, (slice(40), 1), (slice(50, None), 2)))
    with pytest.raises(DataError, match="risk-free series has 10 of the 66"):
        history(risk_free=without(np.full(66, RATE), slice(10, None)))
    with pytest.raises(DataError, match="share 40 months, and it needs 36"):
        walk_forward(history(months=40), WeightLimits(), SETTINGS)
    with pytest.raises(SettingsError, match="at least two"):
        history(RETURNS[:, :1])
