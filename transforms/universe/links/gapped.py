"""Pairs worth comparing for records with long or many gaps, which may fill no window."""

import numpy as np
from numpy.typing import NDArray

from hedgescore.transforms.universe.links.likeness import FLAT, LEAST_CORRELATION, LEAST_MONTHS
from hedgescore.transforms.universe.links.records import Flags, Integers, Records
from hedgescore.transforms.universe.links.search import Found, ragged

_BLOCK = 256
_NEAREST = 12
_SINGLE_PRECISION = 0.001

_Singles = NDArray[np.float32]


def gapped_pairs(records: Records) -> Found:
    """Each such record meets all that overlap it, by products of matrices."""
    is_long = records.n_months >= LEAST_MONTHS
    is_ragged = is_long & ragged(records)
    if not is_ragged.any():
        return
    gapped = [_Block(records, part) for part in _parts(records, is_ragged)]
    for number, one in enumerate(gapped):
        for other in gapped[number:]:
            yield from one.meet(other)
    for part in _parts(records, is_long & ~is_ragged):
        other = _Block(records, part)
        for one in gapped:
            yield from one.meet(other)


def _parts(records: Records, chosen: Flags) -> list[Integers]:
    """Blocks of records that lived at about the same time."""
    found = np.flatnonzero(chosen)
    found = found[np.lexsort((records.last[found], records.first[found] // 36))]
    return [found[at : at + _BLOCK] for at in range(0, len(found), _BLOCK)]


class _Block:
    def __init__(self, records: Records, members: Integers) -> None:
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

    def meet(self, other: "_Block") -> Found:
        start, stop = max(self.start, other.start), min(self.stop, other.stop)
        if stop - start < LEAST_MONTHS:
            return
        (x, in_x), (y, in_y) = self._between(start, stop), other._between(start, stop)
        n, sum_x, sum_y = in_x @ in_y.T, x @ in_y.T, in_x @ y.T
        spread = (n * (x * x @ in_y.T) - sum_x**2) * (n * (in_x @ (y * y).T) - sum_y**2)
        together = n * (x @ y.T) - sum_x * sum_y
        least = (LEAST_CORRELATION - _SINGLE_PRECISION) ** 2
        near = (n >= LEAST_MONTHS) & (spread > FLAT) & (together * abs(together) > least * spread)
        row, column = np.nonzero(near)
        # In a crowd, each record of either block keeps its best few.
        order = np.argsort(spread[near] / together[near] ** 2, kind="stable")
        row, column = row[order], column[order]
        kept = np.minimum(_earlier_alike(row), _earlier_alike(column)) < _NEAREST
        yield self.members[row[kept]], other.members[column[kept]]


def _earlier_alike(values: Integers) -> Integers:
    """How many times each value has come before."""
    order = np.argsort(values, kind="stable")
    counts = np.empty_like(order)
    counts[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return counts
