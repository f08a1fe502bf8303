import itertools

import numpy as np
import pytest

from hedgescore.schemas.errors import DataError, SettingsError
from hedgescore.transforms.analysis.allocation import optimisers
from hedgescore.transforms.analysis.allocation.optimisers import NoSolution, WeightLimits
from tests.transforms.analysis.synthetic import noise

RATE = 0.001
RATES = np.full(120, RATE)
SHOCKS = noise(8, (120, 3), 0, [0.02, 0.035, 0.05]) + noise(9, (120, 1), 0, 0.008)
SHOCKS[[10, 70], 0] -= 0.08  # crashes, so that the criteria disagree
RETURNS = SHOCKS - SHOCKS.mean(axis=0) + [0.005, 0.007, 0.009]
MEANS, INVERSE = RETURNS.mean(axis=0), np.linalg.inv(np.cov(RETURNS.T))
PAIRS = np.array(list(itertools.product(np.linspace(0, 1, 201), repeat=2)))
GRID = np.column_stack([PAIRS, 1 - PAIRS.sum(axis=1)])


def bounds(least=0.0, most=1.0, **by_series):
    return WeightLimits(least, most, by_series).bounds("abc")


def omega(r):
    return np.maximum(r - 0.002, 0).sum(axis=0) / np.maximum(0.002 - r, 0).sum(axis=0)


def equivalent(r, aversion):
    if aversion == 1:
        return np.exp(np.log1p(r).mean(axis=0))
    return ((1 + r) ** (1 - aversion)).mean(axis=0) ** (1 / (1 - aversion))


CRITERIA = {
    "variance": (lambda b: optimisers.min_variance(RETURNS, b), lambda r: -r.std(axis=0)),
    "sharpe": (
        lambda b: optimisers.tangency(RETURNS, RATE, b),
        lambda r: (r.mean(axis=0) - RATE) / r.std(axis=0),
    ),
    "omega": (lambda b: optimisers.max_omega(RETURNS, 0.002, b), omega),
    **{
        f"airap at {c}": (
            lambda b, c=c: optimisers.max_airap(RETURNS, RATES, b, c),
            lambda r, c=c: equivalent(r, c),
        )
        for c in (0, 1, 4, 61)
    },
}


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("allowed", [bounds(), bounds(0.25, 0.4), bounds(a=(0, 0.1), c=(0.5, 0.5))])
def test_no_point_of_a_grid_beats_the_optimum_and_the_best_is_beside_it(criterion, allowed):
    solve, merit = CRITERIA[criterion]
    weights = solve(allowed)
    grid = GRID[((allowed.low - 1e-9 <= GRID) & (allowed.high + 1e-9 >= GRID)).all(axis=1)]
    merits = merit(RETURNS @ grid.T)
    assert weights.sum() == pytest.approx(1, abs=1e-12)
    assert ((allowed.low <= weights) & (weights <= allowed.high)).all()
    assert merit(RETURNS @ weights) >= merits.max() - 1e-10
    assert weights == pytest.approx(grid[merits.argmax()], abs=0.02)


def test_with_slack_bounds_the_closed_forms_hold():
    free, ones = bounds(-2, 3), np.ones(3)
    safest, tangent = INVERSE @ ones, INVERSE @ (MEANS - RATE)
    assert optimisers.min_variance(RETURNS, free) == pytest.approx(safest / safest.sum(), abs=1e-6)
    assert optimisers.tangency(RETURNS, RATE, free) == pytest.approx(
        tangent / tangent.sum(), abs=1e-6
    )
    a, b, c = ones @ INVERSE @ ones, ones @ INVERSE @ MEANS, MEANS @ INVERSE @ MEANS
    earned = RETURNS @ optimisers.frontier(RETURNS, free, 21)[:5].T
    mean = earned.mean(axis=0)
    assert earned.var(axis=0, ddof=1) == pytest.approx(
        (a * mean**2 - 2 * b * mean + c) / (a * c - b**2)
    )


def test_the_frontier_ends_at_the_richest_allowed_portfolio():
    assert optimisers.frontier(RETURNS, bounds(0.1, 0.6), 5)[-1] == pytest.approx([0.1, 0.3, 0.6])
    assert optimisers.frontier(RETURNS, bounds(0, 1 / 3), 5) == pytest.approx(
        np.full((1, 3), 1 / 3)
    )


@pytest.mark.parametrize(("aversion", "cap"), [(4, 10), (4, 1.5), (30, 2), (61, 2)])
def test_leverage_is_the_best_on_a_grid_up_to_its_cap(aversion, cap):
    weights = optimisers.max_airap(RETURNS, RATES, bounds(0, 0.5), aversion, cap)
    shares = GRID[((GRID >= 0) & (GRID <= 0.5)).all(axis=1)][::37]
    grid = np.vstack([shares * leverage for leverage in np.linspace(0, min(cap, 5), 51)])
    merits = equivalent(RATE + (RETURNS - RATE) @ grid.T, aversion)
    assert equivalent(RATE + (RETURNS - RATE) @ weights, aversion) >= merits.max() - 1e-10
    assert weights.sum() == pytest.approx(grid[merits.argmax()].sum(), abs=0.1)
    assert weights.max() <= 0.5 * weights.sum() + 1e-12 <= 0.5 * cap + 1e-9


@pytest.mark.parametrize("aversion", [0.5, 1, 6, 61])
def test_a_bet_with_two_outcomes_is_levered_as_the_closed_form_says(aversion):
    up, down = 0.012, 0.01
    returns = RATE + np.tile([[up], [-down]], (60, 1))
    odds = (up / down) ** (1 / aversion)
    best = (1 + RATE) * (odds - 1) / (up + odds * down)
    found = optimisers.max_airap(returns, RATES, WeightLimits().bounds("a"), aversion, 10)
    assert found == pytest.approx([min(best, 10)], rel=1e-5)


def test_a_solver_that_stops_short_is_not_believed(monkeypatch):
    def idle(objective, start, **options):
        return optimisers.optimize.OptimizeResult(x=start, success=True)

    monkeypatch.setattr(optimisers.optimize, "minimize", idle)
    with pytest.raises(DataError, match="stopped short"):
        optimisers.max_airap(RETURNS, RATES, bounds(), 61, 2)


def test_when_everything_loses_there_is_no_best_ratio_and_a_free_investor_holds_cash():
    losers = RETURNS - 0.02
    with pytest.raises(NoSolution, match="risk-free rate"):
        optimisers.tangency(losers, RATE, bounds())
    with pytest.raises(NoSolution, match="minimum acceptable return"):
        optimisers.max_omega(losers, 0, bounds())
    assert optimisers.max_airap(losers, RATES, bounds(), 4, 2).tolist() == [0, 0, 0]


def test_of_the_portfolios_that_never_lose_omega_takes_the_richest():
    returns = np.tile([[0.01, 0.10], [0.01, -0.03]], (12, 1))
    assert optimisers.max_omega(returns, 0, WeightLimits().bounds("ab")) == pytest.approx(
        [0.75, 0.25]
    )


def test_a_riskless_series_above_the_rate_leaves_no_tangency():
    with pytest.raises(NoSolution, match="no variance"):
        optimisers.tangency(RETURNS * [0, 1, 1] + [0.004, 0, 0], RATE, bounds())


def test_a_copy_of_a_series_changes_nothing():
    twice = optimisers.min_variance(RETURNS[:, [0, 1, 1]], bounds())
    once = optimisers.min_variance(RETURNS[:, :2], WeightLimits().bounds("ab"))
    assert twice[0] == pytest.approx(once[0], abs=1e-6)


def test_even_weights_give_way_to_the_bounds():
    assert bounds(a=(0, 0.1)).even() == pytest.approx([0.1, 0.45, 0.45])


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"max_weight": 0.3}, "sum to 90.00%.*Raise them"),
        ({"min_weight": 0.4}, "sum to 120.00%.*Lower them"),
        ({"max_weight": 25}, "write 25% as 0.25"),
        ({"by_series": {"b": (0.5, 0.2)}}, "'b' cannot be held between 0.5 and 0.2"),
        ({"by_series": {"z": (0, 1)}}, "'z' is not among"),
        ({"max_leverage": 0}, "leverage"),
    ],
)
def test_limits_that_cannot_be_met_are_refused(limits, message):
    with pytest.raises(SettingsError, match=message):
        WeightLimits(**limits).bounds("abc")
