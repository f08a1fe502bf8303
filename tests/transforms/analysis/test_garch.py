import numpy as np
import pytest
from arch import arch_model
from scipy import stats

from hedgescore.transforms.analysis.garch import garch_risk
from tests.transforms.analysis.synthetic import modified_quantile, month, noise, universe, without

N = 4000


@pytest.fixture(scope="module")
def planted():
    """Returns with left-skewed shocks, and their true mean and volatility, to one month beyond."""
    shocks = (8 - np.random.default_rng(15).gamma(8, size=N)) / 8**0.5
    returns, means, variances = [], [0.005], [0.0004]
    for shock in shocks:
        returns.append(means[-1] + shock * variances[-1] ** 0.5)
        variances.append(0.00004 + (0.15 * shock**2 + 0.75) * variances[-1])
        means.append(0.004 + 0.3 * returns[-1])
    found = garch_risk(universe({"a": np.array(returns)}, risk_free=0.001), ["a"])
    return found, np.array(means), np.sqrt(variances), shocks


def test_planted_parameters_and_paths_are_recovered(planted):
    found, means, volatilities, shocks = planted
    row = found.forecasts.row(0, named=True)
    assert (row["fit"], row["month"], row["n_months"]) == ("converged", month(N), N)
    assert [row["ar"], row["arch"], row["garch"]] == pytest.approx([0.3, 0.15, 0.75], abs=0.04)
    assert row["skewness"] == pytest.approx(stats.skew(shocks), abs=0.02)
    assert row["mean"] == pytest.approx(means[-1], abs=0.001)
    assert row["volatility"] == pytest.approx(volatilities[-1], rel=0.1)
    assert np.corrcoef(found.paths["volatility"], volatilities[1:-1])[0, 1] > 0.99
    assert np.corrcoef(found.paths["mean"], means[1:-1])[0, 1] > 0.99


def test_the_var_is_cornish_fishers_and_is_broken_as_often_as_it_says(planted):
    found, *_ = planted
    row, path = found.forecasts.row(0, named=True), found.paths
    residuals = ((path["ret"] - path["mean"]) / path["volatility"]).to_numpy()
    var = -(row["mean"] + modified_quantile(residuals, stats.norm.ppf(0.025)) * row["volatility"])
    assert row["var_modified"] == pytest.approx(var)
    assert row["modified_sharpe"] == pytest.approx((row["mean"] - 0.001) / var)
    assert row["cornish_fisher_valid"]
    assert (path["ret"] < -path["var_modified"]).mean() == pytest.approx(0.025, abs=0.005)


def test_the_forecast_is_the_one_that_arch_makes_from_percent():
    shocks = noise(18, 300, 0, 1) * np.repeat([0.01, 0.04, 0.015, 0.03], 75)
    returns = 0.005 + np.convolve(shocks, [1, 0.3], "valid")
    theirs = arch_model(returns * 100, mean="AR", lags=1).fit(disp="off").forecast()
    ours = garch_risk(universe({"a": returns}), ["a"]).forecasts
    assert ours["mean"].item() == pytest.approx(theirs.mean.iloc[-1, 0] / 100, abs=1e-5)
    assert ours["volatility"].item() == pytest.approx(
        theirs.variance.iloc[-1, 0] ** 0.5 / 100, abs=1e-5
    )


def test_a_lone_crash_is_too_much_for_the_expansion():
    returns = noise(16, 200, 0.005, 0.005)
    returns[150] = -0.4
    assert garch_risk(universe({"a": returns}), ["a"]).forecasts["cornish_fisher_valid"][0] is False


@pytest.mark.parametrize(
    ("returns", "iterations", "fit"),
    [
        (noise(17, 120), 1, "not_converged"),
        (noise(17, 59), 500, "too_short"),
        (without(noise(17, 120), 70), 500, "too_short"),
        (np.full(120, 0.01), 500, "constant"),
    ],
)
def test_a_failed_fit_says_why_and_gives_no_number(returns, iterations, fit):
    found = garch_risk(universe({"a": returns}), ["a"], max_iterations=iterations)
    assert found.forecasts.select("fit", "var_modified", "ar").row(0) == (fit, None, None)
    assert found.paths.is_empty()
