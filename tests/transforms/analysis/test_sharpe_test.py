"""Whether two Sharpe ratios differ, by simulation on synthetic pairs."""

import numpy as np
import pytest
from scipy import signal

from hedgescore.transforms.analysis.comparison.scoring import sharpe_test

SMOOTHINGS = {"none": ([1], [1]), "AR(1)": ([0.75**0.5], [1, -0.5]), "MA(2)": ([3**-0.5] * 3, [1])}


def share_that_differ(months, smoothing, correlation, sharpes, fat=False, count=1500):
    rng, shape = np.random.default_rng(0), (count, months + 20)
    common, *own = (
        rng.standard_t(4, shape) / 2**0.5 if fat else rng.normal(size=shape) for _ in range(3)
    )
    shocks = (correlation**0.5 * common + (1 - correlation) ** 0.5 * each for each in own)
    one, other = (
        scale * (signal.lfilter(*SMOOTHINGS[smoothing], each)[:, 20:] + sharpe / 12**0.5)
        for each, sharpe, scale in zip(shocks, sharpes, (0.01, 0.04), strict=True)
    )
    return np.mean([sharpe_test(a, b)[2] < 0.05 for a, b in zip(one, other, strict=True)])


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
@pytest.mark.parametrize(
    ("months", "correlation", "fat"), [(24, 0.0, False), (36, 0.9, False), (120, 0.5, True)]
)
def test_at_most_8_percent_of_equal_pairs_differ(months, smoothing, correlation, fat):
    assert share_that_differ(months, smoothing, correlation, (1.5, 1.5), fat) <= 0.08


def test_it_is_not_merely_timid_and_correlation_helps_it():
    assert share_that_differ(60, "none", 0.5, (1, 1)) > 0.03
    apart, together = (
        share_that_differ(60, "none", each, (1.2, 0.4), count=300) for each in (0, 0.9)
    )
    assert apart < 0.35
    assert together > 0.85


def test_the_error_of_independent_normal_series_is_jobson_and_korkies():
    one, other = np.random.default_rng(1).normal(0.01, 0.03, (2, 100_000))
    expected = np.sqrt(12 * (2 + (0.01 / 0.03) ** 2) / 100_000)
    assert sharpe_test(one, other)[1] == pytest.approx(expected, rel=0.02)


def test_what_cannot_be_tested():
    varied = np.random.default_rng(2).normal(0.01, 0.03, 30)
    lacking = np.where(np.arange(30) == 3, np.nan, varied)
    for pair in ((varied[:23], varied[7:]), (varied, np.full(30, 0.01)), (varied, lacking)):
        assert sharpe_test(*pair) == (None, None, None)
    assert sharpe_test(varied, 3 * varied) == (0, 0, 1)
