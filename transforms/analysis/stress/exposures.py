"""Estimate recent factor exposures for many series at once, allowing for smoothed returns."""

from dataclasses import dataclass

import numpy as np

from hedgescore.transforms.analysis.arrays import NEGLIGIBLE
from hedgescore.transforms.analysis.regression import MONTHS_PER_FACTOR
from hedgescore.transforms.analysis.stress.scenarios import MIN_MONTHS
from hedgescore.transforms.array_types import Floats, Integers

FIT_MONTHS, HALF_LIFE = 60, 36
# What to expect before the data is seen: the deviation of a lesser factor's part in a month's
# return, and that of the slope on each lag of the first. Noisy slopes are drawn towards 0 by it.
_USUAL_PART, _USUAL_LAGS = 0.006, (0.2, 0.06, 0.03)
# A slope that is over this many standard errors from 0 is drawn in less and less.
_CLEAR = 4
LAGS = len(_USUAL_LAGS)


@dataclass(frozen=True)
class Exposures:
    """One model's fit, with a row for each series. NaN is a series that cannot be fitted."""

    slopes: Floats
    """The first factor's includes those of its lags."""
    covariance: Floats
    """Of the slopes' errors."""
    noise: Floats
    """The deviation of a month's unexplained return."""
    r_squared: Floats
    n_months: Integers


def fit_exposures(excess: Floats, factors: Floats) -> Exposures:
    """Regress `excess` (series × months) on `factors` (LAGS more months × factors).

    Recent months weigh more. Stale prices report the market's moves late, so the first factor
    enters with its lags, and their slopes count as exposure.
    """
    months, count = excess.shape[1], factors.shape[1]
    lags = np.column_stack([factors[LAGS - lag : -lag, 0] for lag in range(1, LAGS + 1)])
    design = np.column_stack([np.ones(months), factors[LAGS:], np.nan_to_num(lags)])
    is_there = np.isfinite(excess + design.sum(axis=1))
    n_months = is_there.sum(axis=1)
    fits = n_months >= max(MIN_MONTHS, MONTHS_PER_FACTOR * count)
    y, design = np.nan_to_num(excess[fits]), np.nan_to_num(design)
    weights = is_there[fits] * 0.5 ** (np.arange(months)[::-1] / HALF_LIFE)
    # Scaled to add up to the number of equal months that they are worth.
    weights *= weights.sum(axis=1, keepdims=True) / (weights**2).sum(axis=1, keepdims=True)
    size, terms = weights.sum(axis=1), design.shape[1]
    outer = (design[:, :, None] * design[:, None, :]).reshape(months, -1)
    products, moments = (weights @ outer).reshape(-1, terms, terms), (weights * y) @ design
    products += NEGLIGIBLE * np.eye(terms)  # lets factors be constant, or move as one
    inverse = np.linalg.inv(products)
    plain = np.matvec(inverse, moments)
    variance = (weights * (y - plain @ design.T) ** 2).sum(axis=1) / np.maximum(size - terms, 1)

    lesser = _USUAL_PART / (design[:, 2 : count + 1].std(axis=0) + NEGLIGIBLE)
    prior = np.where(design.any(axis=0), [np.inf, np.inf, *lesser, *_USUAL_LAGS], NEGLIGIBLE) ** 2
    errors = variance[:, None] * np.diagonal(inverse, axis1=1, axis2=2)
    prior = prior + (plain**2 - _CLEAR**2 * errors).clip(0)
    inverse = np.linalg.inv(products + (variance[:, None] / prior)[:, :, None] * np.eye(terms))
    summing = np.vstack([np.zeros(count), np.eye(count), np.eye(count)[[0] * LAGS]])
    centred = y - (moments[:, 0] / size)[:, None]
    total = (weights * centred**2).sum(axis=1) / (size - 1)

    def of_all(values: Floats) -> Floats:
        result = np.full((len(excess), *values.shape[1:]), np.nan)
        result[fits] = values
        return result

    return Exposures(
        of_all(np.matvec(inverse, moments) @ summing),
        of_all(summing.T @ inverse @ summing * variance[:, None, None]),
        of_all(np.sqrt(variance)),
        of_all(np.where(total > NEGLIGIBLE**2, 1 - variance / (total + NEGLIGIBLE**2), 0).clip(0)),
        n_months,
    )


def residuals(excess: Floats, factors: Floats) -> Floats:
    """What a plain regression leaves of one series' months, with NaN where it has none."""
    design = np.column_stack([np.ones(len(excess)), factors[LAGS:]])
    is_there = np.isfinite(excess + design.sum(axis=1))
    left: Floats = excess - design @ np.linalg.lstsq(design[is_there], excess[is_there])[0]
    return left
