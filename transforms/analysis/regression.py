"""Many least-squares regressions of one length at once, with ordinary and Newey-West errors."""

from dataclasses import dataclass

import numpy as np

from hedgescore.transforms.analysis.arrays import NEGLIGIBLE, ratio
from hedgescore.transforms.array_types import Floats, Integers

MONTHS_PER_FACTOR = 3
# The least eigenvalue of the factors' correlation matrix under which they count as collinear.
_COLLINEAR = 1e-8


@dataclass(frozen=True)
class Fits:
    """Regression results: a row each, and a column per term, intercept first. NaN is undefined."""

    estimate: Floats
    t_stat: Floats
    t_stat_newey_west: Floats
    r_squared: Floats


def regress(y: Floats, x: Floats) -> Fits:
    """Regress each row of `y` (rows × months) on its factors `x` (rows × factors × months).

    A month whose `y` is NaN is left out, but keeps its place, so lags are calendar months. `x` is
    finite. Each row needs MONTHS_PER_FACTOR months for each factor.
    """
    present = ~np.isnan(y)
    used = present.astype(np.float64)
    n = present.sum(axis=1)
    freedom = n - x.shape[1] - 1

    y = np.where(present, y, 0.0)
    y_mean = y.sum(axis=1) / n
    x_mean = np.matvec(x, used) / n[:, None]
    y = (y - y_mean[:, None]) * used
    x = x - x_mean[:, :, None]
    x *= used[:, None, :]

    # Each estimate is a weighted sum of y. The weights give both kinds of standard error.
    weights = np.empty((x.shape[0], x.shape[1] + 1, x.shape[2]))
    np.matmul(_inverse(x @ x.mT), x, out=weights[:, 1:])
    weights[:, 0] = used / n[:, None] - np.vecmat(x_mean, weights[:, 1:])
    estimate = np.matvec(weights, y)
    estimate[:, 0] += y_mean

    residuals = y - np.vecmat(estimate[:, 1:], x)
    unexplained, total = np.vecdot(residuals, residuals), np.vecdot(y, y)
    variance = unexplained / freedom
    # What a perfect fit leaves is rounding error, which would give t statistics of 1e15.
    variance[variance <= NEGLIGIBLE**2] = np.nan
    ordinary = np.vecdot(weights, weights) * variance[:, None]
    weights *= residuals[:, None, :]
    robust = _newey_west(weights, n) * np.where(np.isnan(variance), np.nan, n / freedom)[:, None]

    total[total <= n * NEGLIGIBLE**2] = np.nan
    return Fits(
        estimate=estimate,
        t_stat=ratio(estimate, np.sqrt(ordinary)),
        t_stat_newey_west=ratio(estimate, np.sqrt(robust)),
        r_squared=np.clip(1 - unexplained / total, 0, 1),
    )


def _inverse(products: Floats) -> Floats:
    """The inverse of each matrix of cross products; NaN if a factor is constant or collinear."""
    size = np.sqrt(np.diagonal(products, axis1=1, axis2=2))
    size = np.where(size > NEGLIGIBLE, size, np.inf)
    scale = size[:, :, None] * size[:, None, :]
    correlations = products / scale
    singular = np.linalg.eigvalsh(correlations)[:, 0] < _COLLINEAR
    correlations[singular] = np.eye(products.shape[1])
    inverse: Floats = np.linalg.inv(correlations) / scale
    inverse[singular] = np.nan
    return inverse


def _newey_west(scores: Floats, n: Integers) -> Floats:
    """The variance of each sum of `scores`, with Bartlett weights to lag ⌊4·(n/100)^(2/9)⌋."""
    lags = np.floor(4 * (n / 100) ** (2 / 9))
    variance: Floats = np.vecdot(scores, scores)
    for lag in range(1, int(lags.max()) + 1):
        weight = np.maximum(1 - lag / (lags + 1), 0)
        variance += 2 * weight[:, None] * np.vecdot(scores[:, :, lag:], scores[:, :, :-lag])
    return np.maximum(variance, 0)
