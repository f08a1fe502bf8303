import numpy as np
import pytest
from scipy import stats

from hedgescore.schemas.errors import SettingsError
from hedgescore.transforms.analysis.monte_carlo import simulated_var
from tests.transforms.analysis.synthetic import noise, universe

FUND = noise(13, 120)


def risk(returns, method, **options):
    found = simulated_var(universe({"a": returns}), ["a"], **options)
    return found.filter(method=method).select("var", "cvar").row(0)


@pytest.mark.parametrize(("horizon", "confidence"), [(1, 0.99), (12, 0.95)])
def test_the_normal_method_meets_the_lognormal_closed_form(horizon, confidence):
    logs, z = np.log1p(FUND), stats.norm.ppf(1 - confidence)
    mean, deviation = logs.mean() * horizon, logs.std(ddof=1) * horizon**0.5
    shortfall = np.exp(mean + deviation**2 / 2) * stats.norm.cdf(z - deviation) / (1 - confidence)
    assert risk(FUND, "normal", horizon=horizon, confidence=confidence) == pytest.approx(
        (1 - np.exp(mean + z * deviation), 1 - shortfall), abs=0.002
    )


def test_resampling_meets_the_binomial_law_of_a_fund_with_two_returns():
    # Over 3 months: P(3 falls) = 1/64, and P(2 or more) = 10/64.
    fund, two, three = np.tile([0.02, 0.02, 0.02, -0.1], 10), 1 - 1.02 * 0.81, 1 - 0.9**3
    var, cvar = risk(fund, "resampled", horizon=3, block=1)
    assert var == pytest.approx(two)
    assert cvar == pytest.approx((three / 64 + two * (0.05 - 1 / 64)) / 0.05, abs=0.002)


def test_blocks_keep_the_runs_of_losses_of_a_smoothed_fund():
    smoothed = np.convolve(noise(14, 240, 0.002), np.ones(4) / 4, "valid")
    assert risk(smoothed, "resampled")[0] > 1.5 * risk(smoothed, "resampled", block=1)[0] > 0


def test_a_seed_fixes_the_result_whatever_else_is_asked():
    both = universe({"a": FUND, "b": FUND / 2})
    together = simulated_var(both, ["b", "a"], paths=1000, seed=3).filter(series_id="a")
    assert together.equals(simulated_var(both, ["a"], paths=1000, seed=3))
    assert not together.equals(simulated_var(both, ["a"], paths=1000, seed=4))


def test_a_short_history_has_no_var_and_a_total_loss_no_normal_one():
    assert risk(FUND[:23], "normal") == risk(FUND[:23], "resampled") == (None, None)
    assert risk(np.append(FUND, -1), "normal") == (None, None)
    assert risk(np.append(FUND, -1), "resampled") == (1, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"confidence": 95}, "Write 95% as 0.95"),
        ({"paths": 100}, "at least 400"),
        ({"horizon": 0}, "horizon"),
        ({"block": 100}, "from 1 to 60"),
    ],
)
def test_options_that_give_no_var_are_refused(options, message):
    with pytest.raises(SettingsError, match=message):
        risk(FUND, "normal", **options)
