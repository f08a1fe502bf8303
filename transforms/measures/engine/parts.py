"""Split overlapping windows into shared parts, so that each month is processed only once."""

from collections.abc import Iterator
from itertools import accumulate, pairwise

import numpy as np

from hedgescore.transforms.array_types import Floats, Integers
from hedgescore.transforms.measures.engine.layout import Layout, inverse


class Pieces:
    """Disjoint pieces of nested windows: each is its own piece plus the next shorter window.

    The pieces come in the order of their rows. No window is empty.
    """

    def __init__(self, starts: Integers, lengths: Integers) -> None:
        stops = starts + lengths
        key = stops * (lengths.max() + 1) - lengths
        _, distinct, piece_of_window = np.unique(key, return_index=True, return_inverse=True)
        self.starts, stops = starts[distinct], stops[distinct]
        has_inner = np.append(stops[:-1] == stops[1:], False)
        self.lengths = np.where(has_inner, np.roll(self.starts, -1), stops) - self.starts
        # Level 0 has the innermost pieces. Each later one has the pieces just before those of the
        # last, and the deepest nests come first, so that it lines up with the start of the last.
        innermost = np.flatnonzero(~has_inner)
        depths = np.diff(innermost, prepend=-1)
        order = np.argsort(-depths, kind="stable")
        levels = [innermost[order[: np.sum(depths > k)]] - k for k in range(depths.max())]
        self._level_starts = list(accumulate(map(len, levels[:-1])))
        self._by_level = np.concatenate(levels)
        self._of_window = inverse(self._by_level)[piece_of_window]

    def total(self, of_piece: Floats) -> Floats:
        totals = self._in_levels(of_piece)
        for own, rest in self._outwards(totals):
            own += rest
        return np.asarray(totals[0].take(self._of_window))

    def covariation(self, within: Floats, count: Floats, one: Floats, other: Floats) -> Floats:
        """Merge the pieces' sums of products by Chan, Golub and LeVeque's stable update."""
        arrays = self._in_levels(within, count, one, other)
        for own, rest in self._outwards(arrays):
            n_own, n_rest = own[1], rest[1]
            apart = own[2:] / n_own - rest[2:] / n_rest
            weight = n_own * n_rest / (n_own + n_rest)
            own[0] += np.where(weight > 0, apart[0] * apart[1] * weight, 0)
            own += rest
        return np.asarray(arrays[0].take(self._of_window))

    def _in_levels(self, *of_piece: Floats) -> Floats:
        return np.array([each.take(self._by_level) for each in of_piece], np.float64)

    def _outwards(self, arrays: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Views of each level's pieces, and of the windows inside them."""
        for inner, outer in pairwise(np.split(arrays, self._level_starts, axis=1)):
            yield outer, inner[:, : outer.shape[1]]


class Years:
    """The 12-month blocks counted back from each window's end. A shorter window is one block."""

    def __init__(self, starts: Integers, lengths: Integers) -> None:
        stops = starts + lengths
        ends, end_of_window = np.unique(stops * 13 + np.minimum(lengths, 12), return_inverse=True)
        counts, most = np.maximum(lengths // 12, 1), np.zeros(len(ends), np.int64)
        np.maximum.at(most, end_of_window, counts)
        years = Layout(most)
        self.lengths = np.repeat(ends % 13, most)
        self.starts = np.repeat(ends // 13, most) - 12 * years.positions - self.lengths
        self._of_windows = Layout(counts)
        self._years = self._of_windows.rows(years.starts[end_of_window])

    def mean(self, of_year: Floats) -> Floats:
        return self._of_windows.total(of_year[self._years]) / self._of_windows.lengths


Cut = type[Pieces] | type[Years]
