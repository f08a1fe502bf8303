import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.stattools import acf

from hedgescore.transforms.analysis.resampling import (
    block_draws,
    smoothed_draws,
    smoothing,
    smoothing_errors,
)
from tests.transforms.analysis.synthetic import noise, without


def smoothed(rho, months, funds=1):
    return lfilter([1], [1, -rho], noise(40, (months + 50, funds)), axis=0)[50:]


@pytest.mark.parametrize("rho", [0, 0.5])
def test_the_estimate_of_smoothing_is_right_on_average_in_three_years(rho):
    assert smoothing(smoothed(rho, 36, 4000)).mean() == pytest.approx(rho, abs=0.02)


@pytest.mark.parametrize(("rho", "kept"), [(0.6, 0.6), (0, 0), (-0.6, 0)])
def test_draws_keep_the_mean_the_volatility_and_any_smoothing(rho, kept):
    returns = smoothed(rho, 2000)
    picks = block_draws(2000, 2000, 50, 1, seed=0)
    drawn = smoothed_draws(returns, picks, smoothing_errors(50, seed=0))[:, :, 0]
    assert drawn.mean() == pytest.approx(returns.mean(), abs=5e-4)
    assert drawn.std() == pytest.approx(returns.std(), rel=0.02)
    assert np.mean([acf(draw, nlags=1)[1] for draw in drawn.T]) == pytest.approx(kept, abs=0.04)


def test_a_missing_month_is_missing_wherever_it_is_drawn_and_nowhere_else():
    picks = block_draws(36, 36, 50, 3, seed=0)
    drawn = smoothed_draws(without(smoothed(0.5, 36), 7), picks, smoothing_errors(50, seed=0))
    assert (np.isnan(drawn[:, :, 0]) == (picks.T == 7)).all()
