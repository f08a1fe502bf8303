import numpy as np
import polars as pl
import pytest
from scipy import stats

from hedgescore.schemas.analyses import MEASURE_AGREEMENT, MEASURE_MOVERS
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis.agreement import measure_agreement, measure_movers
from tests.transforms.analysis.synthetic import month, noise

SETTINGS = Settings(headline_measures=["sharpe_ratio", "omega_ratio", "max_drawdown"])


def scores(sharpe, omega, **columns):
    ids = [f"f{number:02}" for number in range(len(sharpe))]
    defaults = {
        "series_id": ids,
        "name": ids,
        "role": "fund",
        "window_name": "36m",
        "as_of": month(40),
        "window_end": month(40),
        "window_start": month(5),
        "n_months": 36,
        "n_missing_months": 0,
        "status": "live",
        "is_primary": True,
        **dict.fromkeys(["best_month", "worst_month", "volatility"], 0.1),
        "sharpe_ratio": sharpe,
        "omega_ratio": omega,
        "max_drawdown": [10.0 - value for value in sharpe],
        "skewness": -np.arange(len(ids), dtype=float),
        "excess_kurtosis": 2.0,
    }
    return pl.DataFrame(defaults | columns)


def agreement(frame, measure="omega_ratio"):
    return MEASURE_AGREEMENT.validate(measure_agreement(frame, SETTINGS)).filter(measure=measure)


def movers(frame):
    return MEASURE_MOVERS.validate(measure_movers(frame, SETTINGS))


def test_the_correlation_is_spearmans_with_ties():
    sharpe = noise(1, 40).round(2)
    omega = (sharpe + noise(2, 40)).round(2)
    found = agreement(scores(sharpe, omega))["rank_correlation"].item()
    assert found == pytest.approx(stats.spearmanr(sharpe, omega).statistic)


def test_a_measure_of_risk_agrees_when_it_is_lowest_for_the_best():
    found = agreement(scores([1.0, 3, 2, 4], [1.0] * 4), "max_drawdown")
    assert found["rank_correlation"].item() == pytest.approx(1)
    assert found["largest_move"].item() == 0


@pytest.mark.parametrize(
    "unranked",
    [
        {"window_end": [month(40)] * 3 + [month(39)]},
        {"n_missing_months": [0, 0, 0, 1]},
        {"is_primary": [True] * 3 + [False]},
        {"role": ["fund"] * 3 + ["index"]},
        {"window_name": ["36m"] * 3 + ["itd"]},
        {"omega_ratio": [1.0, 2.0, 3.0, None]},
    ],
)
def test_only_ranked_peers_with_both_values_count(unranked):
    frame = scores([1.0, 2, 3, 4], [1.0, 2, 3, 0], **unranked)
    assert agreement(frame).select("rank_correlation", "n_series").row(0) == pytest.approx((1, 3))
    assert movers(frame).is_empty()


@pytest.mark.parametrize("omega", [[1.0, 2.0], [1.0, 1.0, 1.0 + 1e-15]])
def test_two_series_or_a_measure_that_ties_them_all_give_null(omega):
    frame = scores(np.arange(len(omega), dtype=float), omega)
    assert agreement(frame)["rank_correlation"].item() is None


def test_the_largest_move_comes_first_with_its_moments():
    found = movers(scores([1.0, 2, 3, 4, 5], [1.0, 3, 4, 5, 2]))
    columns = "series_id", "sharpe_rank", "measure_rank", "places_gained", "skewness", "n_series"
    assert found.select(columns).rows() == [
        ("f04", 1, 4, -3, -4, 5),
        ("f03", 2, 1, 1, -3, 5),
        ("f02", 3, 2, 1, -2, 5),
        ("f01", 4, 3, 1, -1, 5),
    ]


def test_ten_movers_are_kept():
    found = movers(scores(np.arange(30.0), -np.arange(30.0)))
    assert found["places_gained"].abs().to_list() == [29, 29, 27, 27, 25, 25, 23, 23, 21, 21]


def test_with_nothing_to_compare_the_tables_are_empty():
    frame, alone = scores([1.0, 2], [1.0, 2]), Settings(headline_measures=["sharpe_ratio"])
    assert measure_agreement(frame, alone).is_empty()
    assert measure_movers(frame, alone).is_empty()
    assert agreement(frame.clear()).is_empty()
