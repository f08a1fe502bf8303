"""Windows cut into parts that several of them share, so that a month is worked on only once."""

import numpy as np

from hedgescore.transforms.measures.engine.layout import Layout
from hedgescore.transforms.universe.panel import Floats, Integers


class Pieces:
    """Windows that end together are nested: each is a piece of its own, and then the next shorter.

    The pieces come in the order of their rows. No window is empty.
    """

    def __init__(self, starts: Integers, lengths: Integers) -> None:
        stops = starts + lengths
        key = stops * (lengths.max() + 1) - lengths
        _, distinct, self._piece_of_window = np.unique(key, return_index=True, return_inverse=True)
        self.starts, stops = starts[distinct], stops[distinct]
        has_inner = np.append(stops[:-1] == stops[1:], False)
        self.lengths = np.where(has_inner, np.roll(self.starts, -1), stops) - self.starts
        # A piece's inner window starts with the piece after it.
        self._outwards = []
        level = np.flatnonzero(~has_inner)
        while len(level := level[has_inner[level - 1]] - 1):
            self._outwards.append(level)

    def total(self, of_piece: Floats) -> Floats:
        return self._summed(of_piece)[self._piece_of_window]

    def covariation(self, within: Floats, count: Floats, one: Floats, other: Floats) -> Floats:
        """From each piece's own, and its count and totals. What a piece adds is its distance from
        the rest (Chan, Golub and LeVeque), which is as stable as centring the whole window."""
        outer = np.concatenate([np.zeros(0, np.int64), *self._outwards])
        own, rest = count[outer], self._summed(count)[outer + 1]
        apart = [each[outer] / own - self._summed(each)[outer + 1] / rest for each in (one, other)]
        between = np.zeros(len(within))
        between[outer] = np.where(own * rest, apart[0] * apart[1] * own * rest / (own + rest), 0)
        return self.total(within + between)

    def _summed(self, of_piece: Floats) -> Floats:
        totals = of_piece.astype(np.float64)
        for level in self._outwards:
            totals[level] += totals[level + 1]
        return totals


class Years:
    """The full twelve months counted back from each window's end; a shorter window is one year."""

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
