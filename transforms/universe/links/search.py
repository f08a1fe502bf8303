"""Search for duplicate funds: the pairs of series whose returns say that they are one fund.

Only a few pairs are worth comparing. A record's returns in a window, less their mean and scaled to
length 1, are a point, and two points are √(2 − 2·correlation) apart. So a k-d tree of a window
finds the correlated records. The windows are laid so that any 24 months hold one whole, wherever
they begin.
"""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hedgescore.transforms.array_types import Booleans, Floats, Integers
from hedgescore.transforms.intake.quality import duplicate_stretches
from hedgescore.transforms.universe.links.similarity import (
    FLAT,
    HAS_ODD_MONTH,
    IS_CORRELATED,
    MIN_CORRELATION,
    MIN_SHARED_MONTHS,
    ReturnArrays,
    pair_similarity,
)

_STRIDE = 6
_WINDOW = MIN_SHARED_MONTHS - _STRIDE + 1
# Part of an overlap can be less correlated than the whole. A short overlap has only the windows
# at its ends, which are some record's first or last; a long one has many chances.
_AT_AN_END, _MIDWAY, _CROWDED = 0.95, 0.98, 0.99
# A missing month is imputed, which lowers a record's correlation with its duplicate.
_MAX_GAPS, _WITH_GAPS = 2, 0.85
_NEIGHBOURS, _NEIGHBOURS_IN_A_CROWD = 12, 3
# The tree may pass over a branch that is not this much nearer than the radius. A true neighbour
# is off in every month, so seldom far off in the few that the tree divides by.
_SLACK = 2.0

PairBatches = Iterator[tuple[Integers, Integers]]


def near_pairs(records: ReturnArrays) -> PairBatches:
    """Yield candidate pairs that are highly correlated in some window, found by k-d trees."""
    is_long = records.n_months >= MIN_SHARED_MONTHS
    for number, start in enumerate(range(0, records.last.max() - _WINDOW + 2, _STRIDE)):
        before, after = start - records.first, records.last - (start + _WINDOW - 1)
        members = np.flatnonzero(is_long & (before >= 0) & (after >= 0))
        returns = records.at(members[:, None], start + np.arange(_WINDOW))
        holes = np.isnan(returns).sum(axis=1)
        moves = np.fmax.reduce(returns, axis=1) - np.fmin.reduce(returns, axis=1) > FLAT
        usable = moves & (holes <= _MAX_GAPS)
        if usable.sum() < 2:
            continue
        members, is_whole = members[usable], holes[usable] == 0
        at_an_end = np.minimum(before, after)[members] < _STRIDE
        asking = {
            _WITH_GAPS: ~is_whole,
            _AT_AN_END: is_whole & at_an_end,
            _MIDWAY: is_whole & ~at_an_end & (number % (_WINDOW // _STRIDE) == 0),
        }
        for ones, others in _neighbours(_points(returns[usable]), asking):
            yield members[ones], members[others]


def has_dense_gaps(records: ReturnArrays) -> Booleans:
    """Flag the records with so many gaps close together that the window search skips them."""
    series, month = records.holes()
    is_close = month[_MAX_GAPS:] - month[:-_MAX_GAPS] < _WINDOW
    is_own = series[_MAX_GAPS:] == series[:-_MAX_GAPS]
    return np.isin(np.arange(len(records)), series[_MAX_GAPS:][is_close & is_own])


def _points(returns: Floats) -> Floats:
    """Scale each record to a unit vector. Gaps are imputed by beta, only to guide the search."""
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


def _neighbours(points: Floats, asking: dict[float, Booleans]) -> PairBatches:
    """Yield the nearest neighbours of the points in `asking`, which is keyed by correlation."""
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
    # In a dense cluster the nearest may all be one clique, so one member is paired with all.
    for leader in np.flatnonzero(is_crowded):
        if is_crowded[leader]:
            around = firsts[tree.query_ball_point(points[leader], _radius(_CROWDED))]
            is_crowded[around] = False
            yield np.full(len(around), leader), around


# Records with long or many gaps, which may fill no window

_BLOCK = 256
_NEAREST = 12
_SINGLE_PRECISION = 0.001

_Singles = NDArray[np.float32]


def gapped_pairs(records: ReturnArrays) -> PairBatches:
    """Yield candidate pairs for records with dense gaps, by correlating whole blocks of them."""
    is_long = records.n_months >= MIN_SHARED_MONTHS
    is_ragged = is_long & has_dense_gaps(records)
    if not is_ragged.any():
        return
    gapped = [_SeriesBlock(records, part) for part in _contemporary_blocks(records, is_ragged)]
    for number, one in enumerate(gapped):
        for other in gapped[number:]:
            yield from one.correlated_with(other)
    for part in _contemporary_blocks(records, is_long & ~is_ragged):
        other = _SeriesBlock(records, part)
        for one in gapped:
            yield from one.correlated_with(other)


def _contemporary_blocks(records: ReturnArrays, chosen: Booleans) -> list[Integers]:
    """Split the chosen records into blocks that cover about the same months."""
    found = np.flatnonzero(chosen)
    found = found[np.lexsort((records.last[found], records.first[found] // 36))]
    return [found[at : at + _BLOCK] for at in range(0, len(found), _BLOCK)]


class _SeriesBlock:
    def __init__(self, records: ReturnArrays, members: Integers) -> None:
        self.members = members
        self.start, self.stop = records.first[members].min(), records.last[members].max() + 1
        returns = records.block(members, np.arange(self.start, self.stop))
        returns -= np.nanmean(returns, axis=1, keepdims=True)
        returns /= np.maximum(np.nanstd(returns, axis=1, keepdims=True), FLAT)
        self._values = np.nan_to_num(returns).astype(np.float32)
        self._reported = (~np.isnan(returns)).astype(np.float32)

    def _between(self, start: int, stop: int) -> tuple[_Singles, _Singles]:
        months = slice(start - self.start, stop - self.start)
        return self._values[:, months], self._reported[:, months]

    def correlated_with(self, other: "_SeriesBlock") -> PairBatches:
        start, stop = max(self.start, other.start), min(self.stop, other.stop)
        if stop - start < MIN_SHARED_MONTHS:
            return
        (x, in_x), (y, in_y) = self._between(start, stop), other._between(start, stop)
        n, sum_x, sum_y = in_x @ in_y.T, x @ in_y.T, in_x @ y.T
        spread = (n * (x * x @ in_y.T) - sum_x**2) * (n * (in_x @ (y * y).T) - sum_y**2)
        together = n * (x @ y.T) - sum_x * sum_y
        least = (MIN_CORRELATION - _SINGLE_PRECISION) ** 2
        near = (
            (n >= MIN_SHARED_MONTHS) & (spread > FLAT) & (together * abs(together) > least * spread)
        )
        row, column = np.nonzero(near)
        # In a dense cluster, each record of either block keeps only its best matches.
        order = np.argsort(spread[near] / together[near] ** 2, kind="stable")
        row, column = row[order], column[order]
        kept = np.minimum(_occurrence_numbers(row), _occurrence_numbers(column)) < _NEAREST
        yield self.members[row[kept]], other.members[column[kept]]


def _occurrence_numbers(values: Integers) -> Integers:
    """Count, for each value, its earlier occurrences."""
    order = np.argsort(values, kind="stable")
    counts = np.empty_like(order)
    counts[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return counts


# The candidates that pass the rule of correlation or of equal returns

# Among more duplicates than this, enough pairs are listed to connect them, but not every pair.
MAX_CLUSTER = 64


def detect_duplicates(records: ReturnArrays) -> pl.DataFrame:
    """Find the pairs that are correlated or have equal returns, with their `pair_similarity`."""
    equal = _distinct_pairs(records, _equal_pairs(records))
    near = _distinct_pairs(records, chain(near_pairs(records), gapped_pairs(records)))

    def passing(pairs: Integers) -> pl.DataFrame:
        has_equal_returns = pl.Series(np.isin(pairs, equal))
        found = pair_similarity(records, pairs).with_columns(has_equal_returns=has_equal_returns)
        return found.filter(IS_CORRELATED | HAS_ODD_MONTH | pl.col("has_equal_returns"))

    compared = np.union1d(equal, near)
    found = passing(compared)
    # A pair that the search missed is often found through a third record.
    within = _distinct_pairs(records, map(_all_pairs, _clusters(records, found["pair"].to_numpy())))
    return pl.concat([found, passing(np.setdiff1d(within, compared))])


def _distinct_pairs(records: ReturnArrays, found: Iterable[tuple[Integers, Integers]]) -> Integers:
    pairs = [records.pairs(ones, others) for ones, others in found]
    return np.unique(np.concatenate([np.empty(0, np.int64), *pairs]))


def _all_pairs(members: Integers) -> tuple[Integers, Integers]:
    ones, others = np.triu_indices(len(members), 1)
    return members[ones], members[others]


def _equal_pairs(records: ReturnArrays) -> PairBatches:
    sharing = duplicate_stretches(records.rows).group_by("print").agg(pl.col("series").sort())
    for each in sharing["series"].unique().to_list():
        members = np.array(each)
        yield _all_pairs(members) if len(members) <= MAX_CLUSTER else (members[:-1], members[1:])


def _clusters(records: ReturnArrays, pairs: Integers) -> list[Integers]:
    """Find the connected components of 3 to MAX_CLUSTER records."""
    from scipy.sparse import coo_array, csgraph  # slow to import

    graph = coo_array((np.ones(len(pairs)), records.split(pairs)), shape=(len(records),) * 2)
    _, labels = csgraph.connected_components(graph, directed=False)
    sizes = np.bincount(labels)[labels]
    members = np.flatnonzero((sizes > 2) & (sizes <= MAX_CLUSTER))
    members = members[np.argsort(labels[members], kind="stable")]
    return np.split(members, np.flatnonzero(np.diff(labels[members])) + 1)
