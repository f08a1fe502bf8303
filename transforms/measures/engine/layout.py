"""Many windows' months laid end to end, and what is done to each window by itself.

polars spends longer on each small group than on its months. Here windows of one length lie side by
side as the rows of a matrix, which NumPy sums, sorts or accumulates in one call.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


class Layout:
    """No window is empty. It is fastest with the windows in order of length."""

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

    def reduce(self, combine: np.ufunc, values: Floats) -> Floats:
        return np.asarray(combine.reduceat(values, self.starts))

    def total(self, values: Floats) -> Floats:
        return self.reduce(np.add, values.astype(np.float64, copy=False))

    def pick(self, values: Floats, positions: Integers) -> Floats:
        return values[self.starts + positions]

    def running(self, combine: np.ufunc, values: Floats) -> Floats:
        result = np.empty_like(values)
        for given, found in self._matrices(values, result):
            combine.accumulate(given, axis=1, out=found)
        return result

    def running_in_years(self, combine: np.ufunc, values: Floats) -> Floats:
        """Afresh in each twelve months, counted back from the end; a shorter window is one year."""
        result = values.copy()
        for (matrix,) in self._matrices(result):
            year = min(12, matrix.shape[1])
            years = matrix[:, matrix.shape[1] % year :].reshape(len(matrix), -1, year)
            combine.accumulate(years, axis=2, out=years)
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
        is_new = np.diff(values[order], prepend=0.0) != 0
        is_new[self.starts] = True
        ranks = self.positions + 1.0
        if not is_new.all():
            firsts = np.flatnonzero(is_new)
            counts = np.diff(firsts, append=len(values))
            ranks = np.repeat(ranks[firsts] + (counts - 1) / 2, counts)
        result = np.empty_like(ranks)
        result[order] = ranks
        return result

    def over_runs(self, combine: np.ufunc, values: Floats, holds: NDArray[np.bool_]) -> Floats:
        """For each run of months in which something holds: the result, in its first; else 0."""
        changes = np.diff(holds, prepend=False)
        changes[self.starts] = True
        firsts, result = np.flatnonzero(changes), np.zeros(len(values))
        result[firsts] = np.where(holds[firsts], combine.reduceat(values, firsts), 0)
        return result

    def _matrices(self, *arrays: np.ndarray) -> Iterator[list[np.ndarray]]:
        for start, stop, length in self._blocks:
            yield [array[start:stop].reshape(-1, length) for array in arrays]

    @cached_property
    def _blocks(self) -> list[tuple[int, int, int]]:
        firsts = np.flatnonzero(np.diff(self.lengths, prepend=0))
        edges = pairwise([*self.starts[firsts].tolist(), int(self.lengths.sum())])
        return [(*each, n) for each, n in zip(edges, self.lengths[firsts].tolist(), strict=True)]
