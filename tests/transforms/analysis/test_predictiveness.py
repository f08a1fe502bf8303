import numpy as np
import pytest
from scipy import stats

from hedgescore.schemas.errors import DataError, SettingsError
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis.predictiveness import predictiveness
from tests.transforms.analysis import synthetic
from tests.transforms.analysis.synthetic import month, noise, universe, without

MEASURES = ["sharpe_ratio", "volatility"]


def study(returns, facts=None, **options):
    funds = {f"f{number:02}": each for number, each in enumerate(returns)}
    options = {"measures": MEASURES, "lookback": 24} | options
    return predictiveness(universe(funds, **facts or {}), Settings(), **options)


def row(frame, measure="sharpe_ratio", outcome="total_return"):
    return frame.filter(measure=measure, outcome=outcome).row(-1, named=True)


def test_planted_skill_and_planted_risk_are_found():
    skill, risk = np.linspace(-0.01, 0.02, 60)[:, None], np.linspace(0.01, 0.06, 60)[:, None]
    skilled = row(study(noise(20, (60, 144), skill, 0.02)).summary)
    assert skilled["rank_correlation"] > 0.6
    assert (skilled["n_periods"], skilled["positive_share"], skilled["mean_series"]) == (10, 1, 60)
    risky = study(noise(21, (60, 144), 0.005, risk)).summary
    assert row(risky, "volatility", "max_drawdown")["rank_correlation"] > 0.6


def test_with_no_skill_nothing_predicts():
    found = study(noise(22, (60, 264))).summary
    assert found["rank_correlation"].abs().max() < 0.08
    assert found["t_stat"].abs().max() < 3


def test_each_period_and_their_summary_agree_with_scipy():
    returns = noise(23, (12, 65))
    expected = [
        stats.spearmanr(
            [synthetic.sharpe(fund[cut - 24 : cut]) for fund in returns],
            [-synthetic.drawdown(fund[cut : cut + 12]) for fund in returns],
        ).statistic
        for cut in (29, 41, 53)
    ]
    found = study(returns)
    periods = found.periods.filter(measure="sharpe_ratio", outcome="max_drawdown")
    assert periods["scored_at"].to_list() == [month(28), month(40), month(52)]
    assert periods["rank_correlation"].to_list() == pytest.approx(expected)
    summary = row(found.summary, outcome="max_drawdown")
    assert summary["rank_correlation"] == pytest.approx(np.mean(expected))
    assert summary["t_stat"] == pytest.approx(stats.ttest_1samp(expected, 0).statistic)


def test_backfilled_months_are_unseen_even_by_measures_of_the_whole_history():
    returns = noise(24, (20, 96))
    flattered = returns.copy()
    flattered[:, :48] += np.linspace(-0.05, 0.05, 20)[:, None]
    options = {"measures": ["sharpe_ratio", "gsra"]}
    found = study(flattered, {"listing_month": month(48)}, **options).periods
    assert found.equals(study(without(returns, (slice(None), slice(48))), **options).periods)
    assert found["scored_at"].min() == month(71)


@pytest.mark.parametrize(("exit_return", "n_series", "n_exits"), [(None, 9, 1), (-0.5, 10, 2)])
def test_a_fund_that_dies_is_judged_on_what_it_reported(exit_return, n_series, n_exits):
    # Fund 0 dies three months into the horizon, and fund 1 before its first month.
    returns = without(noise(25, (10, 36)), (0, slice(27, None)), (1, slice(24, None)))
    growth = np.nanprod(1 + returns[:, 24:], axis=1)
    growth[:2] *= 1 + (exit_return or 0)
    judged = np.arange(10) != (1 if exit_return is None else -1)
    scores = np.array([synthetic.sharpe(fund[:24]) for fund in returns])
    found = row(study(returns, exit_return=exit_return).periods)
    assert (found["n_series"], found["n_exits"]) == (n_series, n_exits)
    assert found["rank_correlation"] == pytest.approx(
        stats.spearmanr(scores[judged], growth[judged]).statistic
    )


def test_a_gap_or_a_late_report_keeps_a_fund_out_of_that_period():
    returns = without(noise(26, (8, 36)), (0, 5), (1, 30), (2, 35), (3, 0))
    assert row(study(returns).periods)["n_series"] == 4


def test_a_measure_that_is_never_defined_has_no_periods():
    found = row(study(noise(27, (5, 36)), measures=["jensen_alpha"]).summary, "jensen_alpha")
    assert (found["n_periods"], found["rank_correlation"]) == (0, None)


def test_what_cannot_be_studied_is_refused():
    with pytest.raises(DataError, match="Shorten the lookback"):
        study(noise(28, (5, 35)))
    with pytest.raises(SettingsError, match="Did you mean 'sharpe_ratio'"):
        study(noise(28, (5, 36)), measures=["sharp_ratio"])
    with pytest.raises(SettingsError, match="exit return"):
        study(noise(28, (5, 36)), exit_return=-25)
