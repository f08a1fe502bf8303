"""The few pairs of records that are worth comparing.

A record's returns in a window, less their mean and scaled to length 1, are a point, and two points
are √(2 − 2·correlation) apart. So a k-d tree of a window finds the correlated records. The windows
are laid so that any 24 months hold one whole, wherever they begin.
"""

from collections.abc import Iterator

import numpy as np

from hedgescore.transforms.universe.links.likeness import FLAT, LEAST_MONTHS
from hedgescore.transforms.universe.links.records import Floats, Integers, Records

_STRIDE = 6
_WINDOW = LEAST_MONTHS - _STRIDE + 1
# Part of an overlap can be less correlated than the whole. A short overlap has only the windows
# at its ends, which are some record's first or last; a long one has many chances.
_AT_AN_END, _MIDWAY, _CROWDED = 0.95, 0.98, 0.99
_NEIGHBOURS = 12
# The tree may pass over a branch that is not this much nearer than the radius. A true neighbour
# is off in every month, so seldom far off in the few that the tree divides by.
_SLACK = 1.0

Found = Iterator[tuple[Integers, Integers]]


def near_pairs(records: Records) -> Found:
    is_long = records.n_months >= LEAST_MONTHS
    for number, start in enumerate(range(0, records.last.max() - _WINDOW + 2, _STRIDE)):
        before, after = start - records.first, records.last - (start + _WINDOW - 1)
        members = np.flatnonzero(is_long & (before >= 0) & (after >= 0))
        members, points = _points(members, records.at(members[:, None], start + np.arange(_WINDOW)))
        if len(members) > 1:
            at_an_end = np.minimum(before, after)[members] < _STRIDE
            midway = ~at_an_end & (number % (_WINDOW // _STRIDE) == 0)
            for ones, others in _neighbours(points, {_AT_AN_END: at_an_end, _MIDWAY: midway}):
                yield members[ones], members[others]


def _points(members: Integers, returns: Floats) -> tuple[Integers, Floats]:
    centred = returns - returns.mean(axis=1, keepdims=True)
    length = np.linalg.norm(centred, axis=1)
    usable = length > FLAT  # and not NaN
    return members[usable], centred[usable] / length[usable, None]


def _radius(correlation: float) -> float:
    return float(np.sqrt(2 - 2 * correlation))


def _neighbours(points: Floats, asking: dict[float, np.ndarray]) -> Found:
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
    is_crowded = np.zeros(len(points), dtype=bool)
    for correlation, asks in asking.items():
        askers = np.flatnonzero(asks)
        distances, found = tree.query(
            points[askers], _NEIGHBOURS, _SLACK, distance_upper_bound=_radius(correlation)
        )
        row, column = np.nonzero(np.isfinite(distances))
        yield askers[row], firsts[np.asarray(found)[row, column]]
        is_crowded[askers] = np.asarray(distances)[:, -1] < _radius(_CROWDED)
    # In a crowd the nearest may all be of one clique, so one member meets everyone around.
    for leader in np.flatnonzero(is_crowded):
        if is_crowded[leader]:
            around = firsts[tree.query_ball_point(points[leader], _radius(_CROWDED))]
            is_crowded[around] = False
            yield np.full(len(around), leader), around
