"""The few pairs of records that are worth comparing.

A record's returns in a window, less their mean and scaled to length 1, are a point, and two points
are √(2 − 2·correlation) apart. So a k-d tree of a window finds the correlated records. The windows
are laid so that any 24 months hold one whole, wherever they begin.
"""

from collections.abc import Iterator

import numpy as np

from hedgescore.transforms.universe.links.likeness import FLAT, LEAST_MONTHS
from hedgescore.transforms.universe.links.records import Flags, Floats, Integers, Records

_STRIDE = 6
_WINDOW = LEAST_MONTHS - _STRIDE + 1
# Part of an overlap can be less correlated than the whole. A short overlap has only the windows
# at its ends, which are some record's first or last; a long one has many chances.
_AT_AN_END, _MIDWAY, _CROWDED = 0.95, 0.98, 0.99
# A month that one record lacks is guessed, which puts it further from its like.
_MOST_HOLES, _WITH_HOLES = 2, 0.85
_NEIGHBOURS, _NEIGHBOURS_IN_A_CROWD = 12, 3
# The tree may pass over a branch that is not this much nearer than the radius. A true neighbour
# is off in every month, so seldom far off in the few that the tree divides by.
_SLACK = 2.0

Found = Iterator[tuple[Integers, Integers]]


def near_pairs(records: Records) -> Found:
    is_long = records.n_months >= LEAST_MONTHS
    for number, start in enumerate(range(0, records.last.max() - _WINDOW + 2, _STRIDE)):
        before, after = start - records.first, records.last - (start + _WINDOW - 1)
        members = np.flatnonzero(is_long & (before >= 0) & (after >= 0))
        returns = records.at(members[:, None], start + np.arange(_WINDOW))
        holes = np.isnan(returns).sum(axis=1)
        moves = np.fmax.reduce(returns, axis=1) - np.fmin.reduce(returns, axis=1) > FLAT
        usable = moves & (holes <= _MOST_HOLES)
        if usable.sum() < 2:
            continue
        members, is_whole = members[usable], holes[usable] == 0
        at_an_end = np.minimum(before, after)[members] < _STRIDE
        asking = {
            _WITH_HOLES: ~is_whole,
            _AT_AN_END: is_whole & at_an_end,
            _MIDWAY: is_whole & ~at_an_end & (number % (_WINDOW // _STRIDE) == 0),
        }
        for ones, others in _neighbours(_points(returns[usable]), asking):
            yield members[ones], members[others]


def ragged(records: Records) -> Flags:
    """Whether each record lacks so many months close together that windows pass it over."""
    series, month = records.holes()
    is_close = month[_MOST_HOLES:] - month[:-_MOST_HOLES] < _WINDOW
    is_own = series[_MOST_HOLES:] == series[:-_MOST_HOLES]
    return np.isin(np.arange(len(records)), series[_MOST_HOLES:][is_close & is_own])


def _points(returns: Floats) -> Floats:
    """A hole is filled from the record's beta to all the others. That only guides the search."""
    is_hole = np.isnan(returns)
    points = np.nan_to_num(returns - np.nanmean(returns, axis=1, keepdims=True))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    market, rows = points.mean(axis=0), np.flatnonzero(is_hole.any(axis=1))
    known = np.where(is_hole[rows], np.nan, market)
    moves = market - np.nanmean(known, axis=1, keepdims=True)
    beta = (points[rows] * moves).sum(axis=1) / (np.nanvar(known, axis=1) * _WINDOW + FLAT)
    filled = points[rows] + is_hole[rows] * beta[:, None] * moves
    filled -= filled.mean(axis=1, keepdims=True)
    points[rows] = filled / np.linalg.norm(filled, axis=1, keepdims=True)
    return np.asarray(points)


def _radius(correlation: float) -> float:
    return float(np.sqrt(2 - 2 * correlation))


def _neighbours(points: Floats, asking: dict[float, Flags]) -> Found:
    """For the points that ask, the nearest few that have so high a correlation."""
    from scipy.spatial import KDTree  # slow to import, and most commands link nothing

    # A tree cannot divide equal points, and would go through them all for each.
    _, firsts, like = np.unique(
        (points @ np.sqrt(np.arange(2, _WINDOW + 2))).round(12),
        return_index=True,
        return_inverse=True,
    )
    yield np.arange(len(points)), firsts[like]
    tree = KDTree(points[firsts], leafsize=16, balanced_tree=False)
    # In the tree's own order, each search finds in the cache what the last one read.
    in_turn = np.argsort(np.argsort(tree.indices)[like], kind="stable")
    is_crowded = np.zeros(len(points), dtype=bool)
    for correlation, asks in asking.items():
        askers = in_turn[asks[in_turn]]
        distances, found = tree.query(
            points[askers], _NEIGHBOURS, _SLACK, distance_upper_bound=_radius(correlation)
        )
        is_crowded[askers] = np.asarray(distances)[:, -1] < _radius(_CROWDED)
        is_near = np.isfinite(distances)
        is_near[is_crowded[askers], _NEIGHBOURS_IN_A_CROWD:] = False
        row, column = np.nonzero(is_near)
        yield askers[row], firsts[np.asarray(found)[row, column]]
    # In a crowd the nearest may all be of one clique, so one member meets everyone around.
    for leader in np.flatnonzero(is_crowded):
        if is_crowded[leader]:
            around = firsts[tree.query_ball_point(points[leader], _radius(_CROWDED))]
            is_crowded[around] = False
            yield np.full(len(around), leader), around
