"""NumPy kernels that sum, sort and accumulate within each of many windows laid end to end.

polars spends longer on each small group than on its months. Here windows of one length lie side by
side as the rows of a matrix, which NumPy sums, sorts or accumulates in one call.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from hedgescore.transforms.array_types import Booleans, Floats, Integers
from hedgescore.transforms.universe.panel import RowIndex


class Layout:
    """Non-empty windows in one flat array. Sorting them by length speeds up BY_MATRIX kernels."""

    def __init__(self, lengths: Integers) -> None:
        self.lengths = lengths
        self.starts = np.cumsum(lengths) - lengths

    @cached_property
    def positions(self) -> Integers:
        return self.rows(np.zeros_like(self.starts))

    def rows(self, firsts: Integers) -> Integers:
        """The row numbers of all windows' months, given each window's first row."""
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

    def centred_where(self, values: Floats, holds: Booleans) -> Floats:
        """Subtract the mean of the months where `holds`; the other months become 0."""
        weights = holds.astype(np.float64)
        means = self.total(values * weights) / np.maximum(self.total(weights), 1)
        return (values - np.repeat(means, self.lengths)) * weights

    def mean_of_first(self, values: Floats, counts: Integers) -> Floats:
        """The mean of each window's first values, computed so that it cannot exceed the last."""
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
        """Rank the values within each window, from 1. Ties get their average rank."""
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

    def over_runs(self, combine: np.ufunc, values: Floats, holds: Booleans) -> Floats:
        """Reduce each run of months where `holds` into its first month; the others get 0."""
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
    """The inverse of a permutation."""
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return places
