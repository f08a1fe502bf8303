"""Returns laid out so that any window of any series is a run of consecutive rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hedgescore.schemas.universe import Universe

Integers = NDArray[np.int64]

_MONTHS_PER_SERIES = 10_000 * 12


@dataclass(frozen=True)
class Spans:
    """Windows as row numbers: from `start` up to `stop`, of a series that begins at `origin`."""

    origin: Integers
    start: Integers
    stop: Integers

    @property
    def lengths(self) -> Integers:
        return self.stop - self.start

    def __getitem__(self, part: slice) -> "Spans":
        return Spans(self.origin[part], self.start[part], self.stop[part])

    def histories(self) -> tuple["Spans", Integers, Integers]:
        """The distinct histories that the spans end, a span of each, and each span's history."""
        # An empty history stops where the series before it does, so the stop alone is no key.
        key = np.where(self.stop > self.origin, self.stop, 0)
        _, first, inverse = np.unique(key, return_index=True, return_inverse=True)
        return Spans(self.origin[first], self.origin[first], self.stop[first]), first, inverse

    def batches(self, months: int) -> Iterator[slice]:
        """Consecutive parts that each hold about so many months."""
        batch = np.cumsum(self.lengths) // months
        edges = [0, *(np.flatnonzero(np.diff(batch)) + 1), len(batch)]
        return (slice(start, stop) for start, stop in pairwise(edges))


def series_rows(returns: pl.DataFrame) -> pl.DataFrame:
    """Each `series_id` of sorted returns, with its rows: from `start` up to `stop`."""
    stop = pl.col("len").cast(pl.Int64).cum_sum()
    runs = returns["series_id"].rle().struct.unnest()
    return runs.select(series_id="value", start=stop - pl.col("len"), stop=stop)


class Panel:
    """A universe's returns, each month beside its risk-free and benchmark returns."""

    def __init__(self, universe: Universe) -> None:
        self._universe = universe
        rows = series_rows(universe.returns)
        self._known = rows.select("series_id").with_row_index("number")
        self._origins = rows["start"].to_numpy()
        self._lengths = rows["stop"].to_numpy() - self._origins
        self._series = np.repeat(np.arange(len(rows)), self._lengths)
        self._month = _month_numbers(universe.returns["month"])
        self._keys = self._series * _MONTHS_PER_SERIES + self._month
        self._returns = universe.returns["ret"].to_numpy()

    def spans(self, windows: pl.DataFrame) -> Spans:
        """The rows of each window, given by `series_id`, `window_start` and `window_end`."""
        base = self._numbers(windows["series_id"]) * _MONTHS_PER_SERIES
        first, last = (_month_numbers(windows[edge]) for edge in ("window_start", "window_end"))
        start = np.searchsorted(self._keys, base + first)
        stop = np.searchsorted(self._keys, base + last, side="right")
        return Spans(np.searchsorted(self._keys, base), start, np.maximum(start, stop))

    def months(self, spans: Spans, with_references: bool = True) -> pl.DataFrame:
        """A row per month of each span: `window`, `position`, `r`, and `f` (NaN where there is no
        rate) and `b` (null where there is no benchmark return)."""
        lengths = spans.lengths
        firsts = (np.cumsum(lengths) - lengths).astype(np.int32)
        position = np.arange(lengths.sum(), dtype=np.int32) - np.repeat(firsts, lengths)
        rows = np.repeat(spans.start, lengths) + position
        columns = [
            pl.Series("window", np.repeat(np.arange(len(lengths), dtype=np.uint32), lengths)),
            pl.Series("position", position),
            pl.Series("r", self._returns[rows]),
        ]
        if with_references:
            columns.append(pl.Series("f", self._risk_free[rows]))
            columns.append(pl.Series("b", self._benchmark[rows], nan_to_null=True))
        return pl.DataFrame(columns)

    def count(self, spans: Spans, among: pl.Series) -> Integers:
        """How many months of each span are among the given ones."""
        if among.is_empty():
            return np.zeros_like(spans.start)
        running = np.cumulative_sum(
            np.isin(self._month, _month_numbers(among)), include_initial=True
        )
        return np.asarray(running[spans.stop] - running[spans.start], dtype=np.int64)

    def _numbers(self, series_ids: pl.Series) -> Integers:
        """Each series' place in the panel, or -1."""
        found = series_ids.to_frame("series_id").join(
            self._known, on="series_id", how="left", maintain_order="left"
        )
        return found["number"].cast(pl.Int64).fill_null(-1).to_numpy()

    @cached_property
    def _risk_free(self) -> NDArray[np.float64]:
        rates = self._universe.risk_free
        by_month = np.full(_MONTHS_PER_SERIES, np.nan)
        by_month[_month_numbers(rates["month"])] = rates["ret"].to_numpy()
        return by_month[self._month]

    @cached_property
    def _benchmark(self) -> NDArray[np.float64]:
        funds = self._universe.funds
        fund, its_benchmark = self._numbers(funds["series_id"]), self._numbers(funds["benchmark"])
        benchmark_of = np.full(len(self._lengths), -1)
        benchmark_of[fund[fund >= 0]] = its_benchmark[fund >= 0]
        used, slot = np.unique(benchmark_of, return_inverse=True)
        month = self._month - self._month.min(initial=_MONTHS_PER_SERIES)
        table = np.full((len(used), month.max(initial=0) + 1), np.nan)
        for line, series in enumerate(used):
            if series >= 0:
                rows = slice(self._origins[series], self._origins[series] + self._lengths[series])
                table[line, month[rows]] = self._returns[rows]
        return np.asarray(table[slot[self._series], month], dtype=np.float64)


def _month_numbers(months: pl.Series) -> Integers:
    days = months.to_physical().to_numpy()
    if not len(days):
        return days.astype(np.int64)
    # Calendar arithmetic is slow, so it is done once for each day in the range, and looked up.
    calendar = np.arange(days.min(), days.max() + 1).astype("datetime64[D]")
    numbers = calendar.astype("datetime64[M]").astype(np.int64) + 1970 * 12
    return np.asarray(numbers[days - days.min()])
