"""The portfolio of least modified VaR, after Favre and Galeano.

The problem is not convex, and outside its range the Cornish-Fisher expansion rewards a crash with
a small VaR. So the search has several starts, and keeps to where `cornish_fisher_valid` holds.
"""

from statistics import NormalDist
from typing import Any

import numpy as np
from scipy import optimize

from hedgescore.transforms.analysis.allocation.optimisers import (
    RISKLESS,
    Bounds,
    NoSolution,
    min_variance,
)
from hedgescore.transforms.array_types import Floats

_Z = NormalDist().inv_cdf(0.025)
_RANGE = np.linspace(NormalDist().inv_cdf(0.01), 0, 50)
# The coefficients of 1, S, K and S²: in the quantile, and in its slope at each z of the range.
_QUANTILE = np.array([_Z, (_Z**2 - 1) / 6, (_Z**3 - 3 * _Z) / 24, (5 * _Z - 2 * _Z**3) / 36])
_SLOPES = np.column_stack([_RANGE**0, _RANGE / 3, (_RANGE**2 - 1) / 8, (5 - 6 * _RANGE**2) / 36])
_LEAST_SLOPE = 1e-3  # more than the slope can dip between two points of the range
_ACCEPTED_STATUSES = (0, 8)  # SLSQP converged, or found no descent, as is common at a bound
_DRAWS, _STARTS = 1000, 8
_APART = 0.25  # the share of capital by which two starts differ


def min_modified_var(returns: Floats, bounds: Bounds) -> Floats:
    """The weights with the least `var_modified_975` found among those for which it is valid."""
    safest = min_variance(returns, bounds)
    scale = float((returns @ safest).std())
    if scale < RISKLESS:
        raise NoSolution("a portfolio has no variance, and so no modified VaR")
    means = returns.mean(axis=0) / scale
    centred = returns / scale - means

    def loss(weights: Floats) -> tuple[float, Floats]:
        deviation, terms = _shape(centred @ weights)
        of_deviation, of_terms = _gradients(centred, weights)
        quantile = _QUANTILE @ terms
        slope = means + quantile * of_deviation + deviation * _QUANTILE @ of_terms
        return -float(means @ weights + quantile * deviation), -slope

    def judged(weights: Floats) -> tuple[Floats, Floats]:
        """Return each row's VaR, and by how much its expansion is invalid."""
        deviation, terms = _shape(centred @ weights.T)
        fault = np.maximum(_LEAST_SLOPE - (_SLOPES @ terms).min(axis=0), 0)
        return -(weights @ means + _QUANTILE @ terms * deviation), fault

    rules: list[Any] = [
        {"type": "eq", "fun": lambda w: w.sum() - 1, "jac": np.ones_like},
        {
            "type": "ineq",
            # Twice the margin, so that the solver's tolerance cannot use it all up.
            "fun": lambda w: _SLOPES @ _shape(centred @ w)[1] - 2 * _LEAST_SLOPE,
            "jac": lambda w: _SLOPES @ _gradients(centred, w)[1],
        },
    ]

    def descend(start: Floats) -> optimize.OptimizeResult:
        return optimize.minimize(
            loss,
            start,
            jac=True,
            method="SLSQP",
            bounds=optimize.Bounds(bounds.low, bounds.high),
            constraints=rules,
            options={"ftol": 1e-11, "maxiter": 200},
        )

    spread = _candidate_weights(bounds)
    starts = [safest, *_far_apart(spread[np.lexsort(judged(spread))])]
    ends = [
        bounds.nearest(end.x) for end in map(descend, starts) if end.status in _ACCEPTED_STATUSES
    ]
    if not ends or (judged(np.array(ends))[1] > 0).all():
        raise NoSolution(
            "the search found no portfolio within the bounds for which the Cornish-Fisher "
            "expansion is valid"
        )
    found = np.array(ends + starts)
    best: Floats = found[np.lexsort(judged(found))[0]]
    return best


def is_at_edge(earned: Floats) -> bool:
    """Whether the expansion is only just valid for these returns."""
    return bool((_SLOPES @ _shape(earned - earned.mean())[1]).min() < 10 * _LEAST_SLOPE)


def _shape(centred: Floats) -> tuple[Floats, Floats]:
    """Return each column's standard deviation, and its Cornish-Fisher terms 1, S, K and S²."""
    square = centred * centred
    variance = square.mean(axis=0)
    skew = (square * centred).mean(axis=0) / variance**1.5
    kurtosis = (square * square).mean(axis=0) / variance**2 - 3
    return np.sqrt(variance), np.array([np.ones_like(skew), skew, kurtosis, skew**2])


def _gradients(centred: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The gradients of both results of `_shape` with respect to the weights."""
    earned = centred @ weights
    deviation = np.sqrt(earned @ earned / len(earned))
    first, second, third = np.vander(earned / deviation, 4, True).T[1:] @ centred / len(earned)
    skew, kurtosis = second @ weights / deviation, third @ weights / deviation
    of_skew = 3 * (second - skew * first) / deviation
    of_kurtosis = 4 * (third - kurtosis * first) / deviation
    return first, np.array([0 * first, of_skew, of_kurtosis, 2 * skew * of_skew])


def _candidate_weights(bounds: Bounds) -> Floats:
    """Generate candidate weights, the same each time: the bounds' corners and mixes of them."""
    n_series = len(bounds.low)
    rng = np.random.default_rng(0)
    rewards = np.vstack([np.eye(n_series), rng.normal(size=(50, n_series))])
    corners = np.unique([bounds.greatest(reward) for reward in rewards], axis=0)
    return np.vstack([corners, rng.dirichlet(np.full(len(corners), 0.3), _DRAWS) @ corners])


def _far_apart(ranked: Floats) -> list[Floats]:
    """Pick the best starts, skipping any so near another that it would find the same minimum."""
    kept: list[Floats] = []
    while len(ranked) and len(kept) < _STARTS:
        kept.append(ranked[0])
        ranked = ranked[np.abs(ranked - ranked[0]).sum(axis=1) / 2 > _APART]
    return kept
