"""One table of awkward series, run against every measure."""

import math

import polars as pl
import pytest

import hedgescore
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.measures.engine.graph import needs_of
from tests.support import noise, series

PLAIN, MARKET = noise(48, 1), noise(48, 2)
RATES = [0.001 * (month % 5) for month in range(48)]


def annual(returns):
    return math.prod(1 + value for value in returns) ** (12 / len(returns)) - 1


# Each case: the returns, other arguments, and the values that it is awkward for.
CASES = {
    "a loss in the first month": (
        [-0.2, 0.05, 0.05],
        {},
        {"max_drawdown": 0.2, "current_drawdown": 1 - 0.8 * 1.05**2, "longest_drawdown_months": 3},
    ),
    "constant": (
        [0.007] * 48,
        {"risk_free": 0.02},
        {
            "volatility": 0,
            "beta": 0,
            "gsra_distribution": 0,
            **dict.fromkeys(["sharpe_ratio", "sharpe_ratio_arithmetic", "airap_sharpe_ratio"]),
            **dict.fromkeys(["skewness", "correlation", "autocorrelation", "alpha_t_stat", "gh2"]),
        },
    ),
    "all zero": (
        [0.0] * 48,
        {},
        {
            "annual_return": 0,
            "max_drawdown": 0,
            "airap": 0,
            "airap_optimal_leverage": 0,
            "gsra_rolling": 9 * math.sqrt(112) - 9,
            **dict.fromkeys(["sharpe_ratio", "omega_ratio", "treynor_ratio", "hurst_index"]),
        },
    ),
    "no losing month": (
        [abs(value) + 0.001 for value in PLAIN],
        {},
        {
            "average_drawdown": 0,
            "gsra_tail": 0,
            "airap_optimal_leverage": 10,
            **dict.fromkeys(["omega_ratio", "sortino_ratio", "calmar_ratio", "return_on_var"]),
        },
    ),
    "a total loss at the end": (
        [*PLAIN[:-1], -1.0],
        {},
        {
            "annual_return": -1,
            "max_drawdown": 1,
            "airap": -1,
            "recovery_return": None,
            "mppm": None,
        },
    ),
    "a total loss, then more months": (
        [0.1, -1.0, 0.5, 0.5, 0.5, 0.5],
        {},
        {"total_return": -1, "current_drawdown": 1, "airap": -1, "sterling_ratio": -1},
    ),
    "a gain of 150%": (
        [1.5, -0.2, 0.0],
        {},
        {"total_return": 1, "annual_return": 15, "max_drawdown": 0.2, "omega_ratio": 7.5},
    ),
    "one month": (
        [0.01],
        {},
        {"annual_return": 1.01**12 - 1, "volatility": None, "beta": None, "gsra": None},
    ),
    "gaps": (
        [0.1, None, None, -0.1, None, 0.1],
        {},
        {"n_months": 3, "n_missing_months": 3, "mean_return": 0.1 / 3, "positive_share": 2 / 3},
    ),
    "a benchmark that starts late": (
        [*PLAIN[:36], *(2 * value for value in MARKET[36:])],
        {"benchmark": series(MARKET[36:])},
        {
            "n_months": 48,
            "n_benchmark_months": 12,
            "beta": 2,
            "fama_beta": 2,
            "active_return": annual([2 * value for value in MARKET[36:]]) - annual(MARKET[36:]),
        },
    ),
    "a benchmark that shares no month": (
        PLAIN,
        {"benchmark": series(MARKET, last="2010-12")},
        {"n_benchmark_months": 0, "beta": None, "active_return": None},
    ),
    "a risk-free rate that varies": (
        [rate + 0.004 for rate in RATES],
        {"risk_free": series(RATES)},
        {"annual_risk_free": annual(RATES), "sharpe_ratio_arithmetic": None, "beta": 0},
    ),
}


def scored(returns, **options):
    options = {"benchmark": series(MARKET), **options}
    return hedgescore.score(series(returns), windows="itd", **options).row(0, named=True)


@pytest.fixture(scope="module", params=CASES)
def case(request):
    returns, options, expected = CASES[request.param]
    return scored(returns, **options), expected


def test_the_values_that_it_is_awkward_for(case):
    row, expected = case
    assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-12)


def test_every_measure_is_null_or_of_a_sane_size(case):
    row, _ = case
    assert {m: row[m] for m in MEASURES if row[m] is not None and not abs(row[m]) < 1e6} == {}


def test_every_null_is_one_that_the_manual_allows(case):
    row, _ = case
    months = {"benchmark": row["n_benchmark_months"]}
    for name, measure in MEASURES.items():
        too_few = months.get(measure.scope, row["n_months"]) < measure.min_months
        assert row[name] is None if too_few else row[name] is not None or measure.undefined, name


def test_the_least_months():
    panel = pl.concat(series(PLAIN[:count], f"{count:02}") for count in range(1, 40))
    scores = hedgescore.score(panel, series(MARKET), windows="itd")
    least = {
        "volatility": 2,
        "skewness": 3,
        "beta": 3,
        "kurtosis": 4,
        "gsra": 6,
        "ljung_box": 12,
        "greenberg_ratio_average": 24,
        "smoothing_index": 36,
    }
    assert {name: scores.drop_nulls(name)["n_months"].min() for name in least} == least


def test_a_missing_rate_nulls_just_the_measures_that_need_it():
    whole = scored(PLAIN, risk_free=series(RATES))
    with pytest.warns(UserWarning, match="missing for 1 month"):
        short = scored(PLAIN, risk_free=series(RATES[1:]))
    lost = {name for name in MEASURES if short[name] != whole[name]}
    assert all(short[name] is None and "f" in needs_of(name) for name in lost)
    assert {"sharpe_ratio", "beta", "bear_beta", "airap_optimal_leverage", "calmar_ratio"} <= lost
    assert not {"sortino_ratio", "airap", "gsra", "tracking_error", "correlation"} & lost
