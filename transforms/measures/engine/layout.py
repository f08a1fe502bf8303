"""Many windows' months laid end to end, and what is done to each window by itself.

polars spends longer on each small group than on its months. Here windows of one length lie side by
side as the rows of a matrix, which NumPy sums, sorts or accumulates in one call.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hedgescore.transforms.universe.panel import Floats, Integers, RowIndex


class Layout:
    """No window is empty. The kernels BY_MATRIX are fastest with the windows in order of length."""

    def __init__(self, lengths: Integers) -> None:
        self.lengths = lengths
        self.starts = np.cumsum(lengths) - lengths

    @cached_property
    def positions(self) -> Integers:
        return self.rows(np.zeros_like(self.starts))

    def rows(self, firsts: Integers) -> Integers:
        """For each window, the numbers that count up from its own in `firsts`."""
        rows = np.repeat(firsts - self.starts, self.lengths)
        rows += np.arange(len(rows))
        return rows

    def rows_or_slice(self, firsts: Integers) -> RowIndex:
        """`rows`, as a slice where each window follows the one before, which saves a copy."""
        if np.array_equal(firsts - firsts[0], self.starts):
            return slice(firsts[0], firsts[-1] + self.lengths[-1])
        return self.rows(firsts)

    def reduce(self, combine: np.ufunc, values: Floats) -> Floats:
        return np.asarray(combine.reduceat(values, self.starts))

    def total(self, values: Floats) -> Floats:
        return self.reduce(np.add, values.astype(np.float64, copy=False))

    def total_of_products(self, one: Floats, other: Floats) -> Floats:
        return self.total(one * other)

    def total_of_lagged_products(self, lag: int, values: Floats) -> Floats:
        products = np.empty_like(values)
        np.multiply(values[lag:], values[:-lag], out=products[lag:])
        for position in range(lag):
            products[self.starts[self.lengths > position] + position] = 0
        return self.total(products)

    def centred(self, values: Floats) -> Floats:
        means = np.repeat(self.total(values) / self.lengths, self.lengths)
        return np.subtract(values, means, out=means)

    def centred_where(self, values: Floats, holds: NDArray[np.bool_]) -> Floats:
        """About the mean of the months in which something holds; 0 in the others."""
        weights = holds.astype(np.float64)
        means = self.total(values * weights) / np.maximum(self.total(weights), 1)
        return (values - np.repeat(means, self.lengths)) * weights

    def mean_of_first(self, values: Floats, counts: Integers) -> Floats:
        """Taken from the last of them, so that no mean of ascending values is above it."""
        firsts, last = Layout(counts), self.pick(values, counts - 1)
        below = np.repeat(last, counts) - values[firsts.rows(self.starts)]
        return last - firsts.total(below) / counts

    def pick(self, values: Floats, positions: Integers) -> Floats:
        return values[self.starts + positions]

    def running(self, combine: np.ufunc, values: Floats) -> Floats:
        result = np.empty_like(values)
        for given, found in self._matrices(values, result):
            combine.accumulate(given, axis=1, out=found)
        return result

    def ascending(self, values: Floats) -> Floats:
        result = values.copy()
        for (matrix,) in self._matrices(result):
            matrix.sort(axis=1)
        return result

    def ranks(self, values: Floats) -> Floats:
        """From 1. Ties share their mean."""
        order = np.empty(len(values), np.int64)
        for given, found in self._matrices(values, order):
            found[:] = given.argsort(axis=1)
        order += np.repeat(self.starts, self.lengths)
        in_order, ranks = values.take(order), self.positions.astype(np.float64) + 1
        ties_next = np.append(in_order[1:] == in_order[:-1], False)
        ties_next[self.starts - 1] = False
        if len(tied := np.flatnonzero(ties_next | np.roll(ties_next, 1))):
            counts = np.diff(np.flatnonzero(~ties_next[tied]), prepend=-1)
            ranks[tied] = np.repeat(Layout(counts).total(ranks[tied]) / counts, counts)
        in_order[order] = ranks
        return in_order

    def over_runs(self, combine: np.ufunc, values: Floats, holds: NDArray[np.bool_]) -> Floats:
        """For each run of months in which something holds: the result, in its first; else 0."""
        changes = np.diff(holds, prepend=False)
        changes[self.starts] = True
        firsts, result = np.flatnonzero(changes), np.zeros(len(values))
        result[firsts] = np.where(holds[firsts], combine.reduceat(values, firsts), 0)
        return result

    BY_MATRIX = (running, ascending, ranks)

    def _matrices(self, *arrays: np.ndarray) -> Iterator[list[np.ndarray]]:
        for start, stop, length in self._blocks:
            yield [array[start:stop].reshape(-1, length) for array in arrays]

    @cached_property
    def _blocks(self) -> list[tuple[int, int, int]]:
        firsts = np.flatnonzero(np.diff(self.lengths, prepend=0))
        edges = pairwise([*self.starts[firsts].tolist(), int(self.lengths.sum())])
        return [(*each, n) for each, n in zip(edges, self.lengths[firsts].tolist(), strict=True)]


def inverse(order: Integers) -> Integers:
    """The places that undo a reordering."""
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return places
