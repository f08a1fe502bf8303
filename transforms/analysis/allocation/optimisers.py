"""Find the best weights by each criterion, within bounds on each series' weight.

`returns` are months × series. All the problems here are convex.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import optimize

from hedgescore.schemas.errors import DataError, SettingsError, suggest
from hedgescore.transforms.analysis.arrays import NEGLIGIBLE
from hedgescore.transforms.array_types import Floats

_SLACK = 1e-9


@dataclass(frozen=True)
class WeightLimits:
    """The investor's limits on weights. `by_series` overrides both for the series that it names.

    With `max_leverage`, the maximum-AIRAP portfolio invests from 0 to that many times its capital,
    and the bounds apply to shares of what it invests.
    """

    min_weight: float = 0.0
    max_weight: float = 1.0
    by_series: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    max_leverage: float | None = None

    def __post_init__(self) -> None:
        if self.max_leverage is not None and not 0 < self.max_leverage <= 10:
            raise SettingsError(
                f"leverage: {self.max_leverage:g} cannot be used",
                "Give a multiple of capital above 0 and up to 10, such as 2",
            )

    def bounds(self, series_ids: Sequence[str]) -> "Bounds":
        for name in self.by_series:
            if name not in series_ids:
                raise SettingsError(
                    f"bounds: {name!r} is not among the chosen series", suggest(name, series_ids)
                )
        pairs = [self.by_series.get(s, (self.min_weight, self.max_weight)) for s in series_ids]
        for name, (least, most) in zip(series_ids, pairs, strict=True):
            if not -2 <= least <= most <= 3:
                raise SettingsError(
                    f"bounds: {name!r} cannot be held between {least:g} and {most:g}",
                    "Give the least weight, then the most, from -2 to 3; write 25% as 0.25",
                )
        low, high = np.array(pairs, dtype=float).T
        if low.sum() > 1 + _SLACK:
            raise SettingsError(
                f"bounds: the least weights of the {len(low)} series sum to {low.sum():.2%}, "
                "which is over 100%",
                "Lower them, or choose fewer series",
            )
        if high.sum() < 1 - _SLACK:
            raise SettingsError(
                f"bounds: the greatest weights of the {len(low)} series sum to {high.sum():.2%}, "
                "which is under 100%",
                "Raise them, or choose more series",
            )
        return Bounds(low, high)


@dataclass(frozen=True)
class Bounds:
    """Feasible lower and upper bounds on weights that sum to 1."""

    low: Floats
    high: Floats

    def greatest(self, reward: Floats) -> Floats:
        """The weights with the greatest `reward` · weights: fill the best series first."""
        order = np.argsort(-reward, kind="stable")
        room = (self.high - self.low)[order]
        left = 1 - self.low.sum() - (np.cumsum(room) - room)
        weights = self.low.copy()
        weights[order] += np.clip(left, 0, room)
        return weights

    def nearest(self, weights: Floats) -> Floats:
        """Project weights onto the bounds, keeping a sum of 1."""
        moves = np.sort(np.concatenate([self.low - weights, self.high - weights]))
        sums = np.clip(weights + moves[:, None], self.low, self.high).sum(axis=1)
        allowed: Floats = np.clip(weights + np.interp(1, sums, moves), self.low, self.high)
        return allowed

    def even(self) -> Floats:
        return self.nearest(np.zeros(len(self.low)))

    def on_shares(self) -> Floats:
        """A matrix A such that A·y ≥ 0 says that y/Σy is within the bounds, whatever Σy is."""
        own = np.eye(len(self.low))
        return np.vstack([own - self.low[:, None], self.high[:, None] - own])


# The optimisers

Objective = Callable[[Floats], tuple[float, Floats]]
"""Gives the value to minimise, of about 1 in size, and its gradient."""

RISKLESS = 1e-7  # a monthly risk that is 0 within the solvers' tolerance
_LEAST_GROWTH = 1e-6  # what must be left of 1 after any month, for utility to be defined
_FORGONE = 1e-3  # the most AIRAP, in percent a month, that a solution may provably fall short by


class NoSolution(DataError):
    """The criterion has no best portfolio on these months. The message says why."""


def min_variance(returns: Floats, bounds: Bounds, mean: float | None = None) -> Floats:
    """The weights with the least variance; with `mean`, among those with that mean return."""
    rules = [_sum_between(len(bounds.low), 1, 1)]
    if mean is not None:
        means = returns.mean(axis=0)
        rules.append(optimize.LinearConstraint((means - mean) / np.ptp(means), 0, 0))
    start = bounds.even()
    found = _minimise(_variance(returns, start), start, rules, "least variance", bounds)
    return bounds.nearest(found)


def frontier(returns: Floats, bounds: Bounds, points: int) -> Floats:
    """The efficient frontier: weights at `points` even steps of return, from least variance up."""
    means = returns.mean(axis=0)
    least_variance, highest_mean = min_variance(returns, bounds), bounds.greatest(means)
    low, high = float(means @ least_variance), float(means @ highest_mean)
    if high - low < RISKLESS:
        return least_variance[None, :]
    between = np.linspace(low, high, points)[1:-1]
    return np.array(
        [least_variance, *(min_variance(returns, bounds, mean) for mean in between), highest_mean]
    )


def tangency(returns: Floats, risk_free: float, bounds: Bounds) -> Floats:
    """The weights with the most mean excess return for each unit of deviation.

    The ratio ignores scale, so fix the excess return, minimise the variance, and scale back.
    """
    excess = returns.mean(axis=0) - risk_free
    start = _highest_return(excess, bounds, "the risk-free rate")
    rules = [
        optimize.LinearConstraint(excess / (excess @ start), 1, 1),
        optimize.LinearConstraint(bounds.on_shares(), 0, np.inf),
    ]
    scaled = _minimise(_variance(returns, start), start, rules, "tangency portfolio")
    weights = bounds.nearest(scaled / scaled.sum())
    if (returns @ weights).std() < RISKLESS:
        raise NoSolution("a portfolio with no variance beats the risk-free rate")
    return weights


def max_omega(returns: Floats, threshold: float, bounds: Bounds) -> Floats:
    """The weights with the greatest Omega at a monthly threshold, by linear programming.

    Omega − 1 is mean gain over mean shortfall. Fix the first and minimise the second (Charnes and
    Cooper's transformation), with a variable for each month's shortfall.
    """
    gains = (returns - threshold) * 100  # in percent, which suits the solver's tolerances
    n_months, n_series = gains.shape
    means = gains.mean(axis=0)
    best_mean = float(means @ _highest_return(means, bounds, "the minimum acceptable return"))
    on_weights = np.vstack([gains, bounds.on_shares()])
    rules = -np.hstack([on_weights, np.eye(len(on_weights), n_months)])
    solved = optimize.linprog(
        np.concatenate([np.zeros(n_series), np.full(n_months, 1 / n_months)]),
        A_ub=rules,
        b_ub=np.zeros(rules.shape[0]),
        A_eq=np.concatenate([means, np.zeros(n_months)])[None, :],
        b_eq=[best_mean],
        bounds=[(None, None)] * n_series + [(0, None)] * n_months,
    )
    if solved.x is None or solved.fun is None or not solved.success:
        raise _solver_error("greatest Omega", solved.message)
    if solved.fun > NEGLIGIBLE:
        return bounds.nearest(solved.x[:n_series] / solved.x[:n_series].sum())

    # Omega is infinite for any portfolio with no month under the threshold. Take the highest mean.
    solved = optimize.linprog(
        -means,
        A_ub=-gains,
        b_ub=np.zeros(n_months),
        A_eq=np.ones((1, n_series)),
        b_eq=[1],
        bounds=list(zip(bounds.low, bounds.high, strict=True)),
    )
    if solved.x is None or not solved.success:
        raise _solver_error("greatest Omega", solved.message)
    return bounds.nearest(solved.x)


def max_airap(
    returns: Floats,
    risk_free: Floats,
    bounds: Bounds,
    risk_aversion: float,
    max_leverage: float | None = None,
) -> Floats:
    """The weights with the greatest certainty equivalent. The rest of 1 is held as cash."""
    excess, power = returns - risk_free[:, None], 1 - risk_aversion

    def loss(weights: Floats) -> tuple[float, Floats]:
        growth = np.maximum(1 + risk_free + excess @ weights, _LEAST_GROWTH / 2)
        logs = np.log(growth)
        # Taken relative to the month that counts most, no power overflows at any risk aversion.
        peak = (power * logs).max()
        shares = np.exp(power * logs - peak)
        total = shares.sum()
        log_equivalent = (peak + np.log(total / len(logs))) / power if power else logs.mean()
        return -100 * float(log_equivalent), -100 * (shares / total / growth) @ excess

    start = bounds.even()
    least, most = (1.0, 1.0) if max_leverage is None else (0.0, max_leverage)
    # A row of `rules` times the weights is at least its floor.
    rules = np.vstack([np.ones_like(start), -np.ones_like(start), bounds.on_shares(), excess])
    floors = np.concatenate(
        [[least, -most], np.zeros(2 * len(start)), _LEAST_GROWTH - 1 - risk_free]
    )

    def is_best(weights: Floats) -> bool:
        """The loss is convex, so no portfolio gains more than its tangent plane promises."""
        slope = -loss(weights)[1]
        reach = float(slope @ bounds.greatest(slope))
        if (rules @ weights < floors - _LEAST_GROWTH / 2).any():
            return False
        if max(least * reach, most * reach) - slope @ weights < _FORGONE:
            return True
        # That corner may be out of reach, as one of its months would take everything.
        corner = optimize.linprog(-slope, -rules, -floors, bounds=(None, None))
        return corner.fun is not None and bool(-corner.fun - slope @ weights < _FORGONE)

    if max_leverage is None:
        solvent = optimize.LinearConstraint(excess, _LEAST_GROWTH - 1 - risk_free, np.inf)
        whole = [_sum_between(len(start), 1, 1), solvent]
        return bounds.nearest(_minimise(loss, start, whole, "greatest AIRAP", bounds, is_best))
    # A plain rule, since setting up a LinearConstraint takes longer than the search itself.
    rule = {"type": "ineq", "fun": lambda w: rules @ w - floors, "jac": lambda _: rules}
    found = _minimise(loss, start * min(most, 1) / 2, [rule], "greatest AIRAP", is_best=is_best)
    leverage = min(float(found.sum()), most)
    return bounds.nearest(found / leverage) * leverage if leverage > RISKLESS else start * 0


def _highest_return(excess: Floats, bounds: Bounds, hurdle: str) -> Floats:
    weights = bounds.greatest(excess)
    if excess @ weights <= NEGLIGIBLE:
        raise NoSolution(f"no portfolio within the bounds beats {hurdle} on average")
    return weights


def _variance(returns: Floats, start: Floats) -> Objective:
    covariance = np.cov(returns, rowvar=False)
    scaled = covariance / max(float(start @ covariance @ start), RISKLESS**2)
    return lambda weights: (float(weights @ scaled @ weights), 2 * scaled @ weights)


def _sum_between(n_series: int, least: float, most: float) -> optimize.LinearConstraint:
    return optimize.LinearConstraint(np.ones(n_series), least, most)


def _minimise(
    objective: Objective,
    start: Floats,
    rules: list[Any],
    goal: str,
    bounds: Bounds | None = None,
    is_best: Callable[[Floats], bool] | None = None,
) -> Floats:
    # At the tightest tolerance the line search can stall on rounding error; then ask for less.
    for tolerance in (1e-14, 1e-11, 1e-8):
        solved = optimize.minimize(
            objective,
            start,
            jac=True,
            method="SLSQP",
            bounds=None if bounds is None else optimize.Bounds(bounds.low, bounds.high),
            constraints=rules,
            options={"ftol": tolerance, "maxiter": 1000},
        )
        if is_best(solved.x) if is_best else solved.success:
            return solved.x
    raise _solver_error(goal, "it stopped short" if solved.success else solved.message)


def _solver_error(goal: str, message: str) -> DataError:
    return DataError(
        f"the solver did not find the {goal} ({message})",
        "Loosen the bounds, or leave out series that are constant or copies of each other",
    )
