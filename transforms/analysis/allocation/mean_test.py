"""Whether a mean differs from 0, when the months are autocorrelated."""

import numpy as np
from scipy import fft, stats

from hedgescore.transforms.analysis.arrays import NEGLIGIBLE, Floats


def mean_test(values: Floats) -> tuple[float, float]:
    """Half the width of the mean's 95% interval, and its two-sided p-value.

    The long-run variance is the mean square of the 0.4·n^⅔ slowest cosine waves, and the statistic
    is Student's t with as many degrees of freedom. On a few years of smoothed returns, Newey and
    West's estimate with normal quantiles rejects far too often.
    """
    n_waves = max(int(0.4 * len(values) ** (2 / 3)), 1)
    waves = fft.dct(values, norm="ortho")[1 : n_waves + 1]
    error = max(float(np.sqrt(np.mean(waves**2) / len(values))), NEGLIGIBLE)
    p_value = 2 * stats.t.sf(abs(values.mean()) / error, n_waves)
    return error * float(stats.t.isf(0.025, n_waves)), float(p_value)
