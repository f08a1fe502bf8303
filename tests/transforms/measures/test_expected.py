"""Against values that a separate NumPy implementation gave, and against other libraries."""

import empyrical
import numpy as np
import polars as pl
import pytest
from scipy import stats

import hedgescore
from hedgescore.transforms.measures import MEASURES
from tests.support import DATA, assert_matches_expected, noise, series


def reference(name):
    return pl.read_csv(DATA / "reference" / f"{name}.csv", try_parse_dates=True)


def test_the_reference_scores():
    scores = hedgescore.score(*map(reference, ("returns", "benchmark", "risk_free")))
    assert_matches_expected(scores, DATA / "reference" / "expected.csv")


def test_the_reference_lacks_only_those_that_have_worked_values():
    assert len(MEASURES) == 126
    assert set(MEASURES) - set(reference("expected").columns) == {
        "smoothing_index",
        "investor_risk_return",
        "manager_risk_return",
        "risk_efficiency_ratio",
        "duration_beta",
        *(name for name, measure in MEASURES.items() if measure.family == "Skill and luck"),
    }


def test_the_edhec_indices(real):
    scores = hedgescore.score(
        hedgescore.read(real / "edhec_raw_semicolon.csv"),
        hedgescore.read(real / "sp500tr_bloomberg_returns.csv"),
        hedgescore.read(real / "fred_tb3ms.csv", role="riskfree"),
    )
    assert_matches_expected(scores, real / "edhec_expected.csv")


def test_the_manuals_comparisons_with_other_tools():
    r, b = np.array(noise(70, 1)), np.array(noise(70, 2))
    ours = hedgescore.score(series(r), series(b), windows=["itd"]).row(0, named=True)
    monthly = {"period": "monthly"}
    theirs = {
        "annual_return": empyrical.annual_return(r, **monthly),
        "volatility": empyrical.annual_volatility(r, **monthly),
        "downside_deviation": empyrical.downside_risk(r, **monthly),
        "sharpe_ratio_arithmetic": empyrical.sharpe_ratio(r, **monthly),
        "sortino_ratio_arithmetic": empyrical.sortino_ratio(r, **monthly),
        "omega_ratio": empyrical.omega_ratio(r),
        "calmar_ratio": empyrical.calmar_ratio(r, **monthly),
        "beta": empyrical.beta(r, b),
        "alpha": 12 * ((1 + empyrical.alpha(r, b, **monthly)) ** (1 / 12) - 1),
        "max_drawdown": -empyrical.max_drawdown(r),
        "var_historical_95": -empyrical.value_at_risk(r),
        "cvar_historical_95": -empyrical.conditional_value_at_risk(r),
        "sample_skewness": stats.skew(r, bias=False),
        "sample_excess_kurtosis": stats.kurtosis(r, bias=False),
    }
    assert {name: ours[name] for name in theirs} == pytest.approx(theirs, abs=1e-12)
