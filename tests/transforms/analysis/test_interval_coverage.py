"""Synthetic funds, whose true values are known."""

import numpy as np
import pytest

from benchmarks.interval_coverage import FundType, measure_coverage, rank_coverage, sharpe_coverage
from hedgescore.transforms.analysis.interval_reliability import COVERAGE


@pytest.mark.parametrize("smoothing", [0.0, 0.5])
def test_intervals_of_the_sharpe_ratio_hold_what_they_say_and_are_not_much_wider(smoothing):
    held, width, needed = sharpe_coverage(FundType(1, smoothing), 36, funds=1000, draws=60)
    assert 0.87 <= held <= 0.94
    assert width < 1.3 * needed


@pytest.mark.slow
def test_intervals_of_ranks_hold_the_true_ranks_and_common_moves_narrow_them():
    half, most = (rank_coverage(FundType(1, 0.5, market_share=s), 30, 100) for s in (0.5, 0.9))
    assert min(half[0], most[0]) >= 0.85
    assert most[1] < 0.85 * half[1]


@pytest.mark.slow
def test_the_recorded_coverage_is_what_other_synthetic_funds_give():
    """If it fails, `python -m benchmarks.interval_coverage measures` gives the rows anew."""
    found = measure_coverage(list(COVERAGE), worlds=1, draws=40, seed=5)
    for name, recorded in COVERAGE.items():
        ours, theirs = np.array(recorded, float) + 0.5, np.array(found[name], float)
        # Four standard errors of the difference, and a point for the fewer draws.
        margin = 1 + 4 * np.sqrt(np.abs(ours * (100 - ours)) * (1 / 600 + 1 / 1800))
        assert np.array_equal(np.isnan(ours), np.isnan(theirs)), name
        assert not (np.abs(theirs - ours) > margin).any(), (name, recorded, found[name])
        assert abs(np.nanmean(theirs - ours)) <= np.nanmean(margin) / 3**0.5, (name, found[name])
