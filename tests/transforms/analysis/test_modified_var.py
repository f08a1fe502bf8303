import itertools

import numpy as np
import pytest
from scipy import stats

from hedgescore.transforms.analysis.allocation.modified_var import is_at_edge, min_modified_var
from hedgescore.transforms.analysis.allocation.optimisers import NoSolution, WeightLimits
from tests.transforms.analysis.synthetic import modified_quantile, noise

PAIRS = np.array([p for p in itertools.product(range(51), repeat=2) if sum(p) <= 50]) / 50
GRID = np.column_stack([PAIRS, 1 - PAIRS.sum(axis=1)])
FREE = WeightLimits().bounds("abc")


def var(earned):
    quantile = modified_quantile(earned, stats.norm.ppf(0.025))
    return -(earned.mean(axis=0) + quantile * earned.std(axis=0))


def is_valid(earned):
    z = np.linspace(stats.norm.ppf(0.01), 0, 200)[:, None]
    return (np.diff(modified_quantile(earned, z), axis=0) > 0).all(axis=0)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("most", [1, 0.5])
def test_no_valid_point_of_a_grid_beats_it(seed, most):
    returns = 0.005 + np.random.default_rng(seed).standard_t(3, (36, 3)) * [0.01, 0.015, 0.02]
    weights = min_modified_var(returns, WeightLimits(0, most).bounds("abc"))
    others = returns @ GRID[GRID.max(axis=1) <= most].T
    assert weights.sum() == pytest.approx(1)
    assert 0 <= weights.min() <= weights.max() <= most
    assert is_valid(returns @ weights)
    # It keeps a margin from the edge, which may cost a fraction of a basis point.
    assert var(returns @ weights) <= var(others)[is_valid(others)].min() + 2e-5


def test_a_crash_that_breaks_the_expansion_does_not_pass_for_safety():
    returns = noise(3, (240, 3), 0.006, [0.005, 0.03, 0.04])
    returns[100, 0] = -0.4
    others = returns @ GRID.T
    assert GRID[var(others).argmin(), 0] == 1  # the trap
    weights = min_modified_var(returns, FREE)
    assert weights == pytest.approx(
        GRID[np.where(is_valid(others), var(others), 1).argmin()], abs=0.03
    )


def test_a_portfolio_that_only_validity_holds_back_is_marked():
    returns = noise(3, (36, 3), 0.005, 0.008)
    assert not is_at_edge(returns @ min_modified_var(returns, FREE))
    returns[5, 1] = 0.3
    earned = returns @ min_modified_var(returns, FREE)
    assert is_valid(earned)
    assert is_at_edge(earned)


def test_there_is_none_where_all_crash_together_or_one_never_moves():
    returns = noise(4, (120, 3), 0.006, 0.01)
    with pytest.raises(NoSolution, match="no variance"):
        min_modified_var(returns * [0, 1, 1], FREE)
    returns[50] = -0.5
    with pytest.raises(NoSolution, match="expansion is valid"):
        min_modified_var(returns, FREE)
