"""Returns laid out so that any window of any series is a run of consecutive rows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hedgescore.schemas.universe import Universe

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
_Lookup = Callable[[int], Floats]

LAG_NAMES = ("lag_1", "lag_2", "lag_3")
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

    def histories(self) -> tuple["Spans", Integers, Integers]:
        """The distinct histories that the spans end, a span of each, and each span's history."""
        # An empty history stops where the series before it does, so the stop alone is no key.
        key = np.where(self.stop > self.origin, self.stop, 0)
        _, first, inverse = np.unique(key, return_index=True, return_inverse=True)
        return Spans(self.origin[first], self.origin[first], self.stop[first]), first, inverse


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
        self._month = _month_numbers(universe.returns["month"])
        self._keys = (
            np.repeat(np.arange(len(rows)) * _MONTHS_PER_SERIES, self._lengths) + self._month
        )
        self._returns = universe.returns["ret"].to_numpy()

    def spans(self, windows: pl.DataFrame) -> Spans:
        """The rows of each window, given by `series_id`, `window_start` and `window_end`."""
        numbers = self._numbers(windows["series_id"])
        base = numbers * _MONTHS_PER_SERIES
        first, last = (_month_numbers(windows[edge]) for edge in ("window_start", "window_end"))
        start = np.searchsorted(self._keys, base + first)
        stop = np.searchsorted(self._keys, base + last, side="right")
        return Spans(
            self._origins[np.maximum(numbers, 0)] if len(self._keys) else start,
            start,
            np.maximum(start, stop),
        )

    def column(self, name: str) -> Floats:
        """For each row of the returns: `r`, the rate `f`, the benchmark's `b`, or one of LAG_NAMES,
        which are its excess returns in the months before. NaN is for none."""
        if name in LAG_NAMES:
            return self._lags[LAG_NAMES.index(name)]
        return self._returns if name == "r" else self.risk_free if name == "f" else self._benchmark

    def has_benchmark(self) -> NDArray[np.bool_]:
        return ~np.isnan(self._benchmark)

    def has_lags(self) -> NDArray[np.bool_]:
        """A month that itself has no rate stays in, and so nulls its window."""
        lacks_lags = np.isnan(sum(self._lags[1:], self._lags[0]))
        return np.asarray(self.has_benchmark() & (~lacks_lags | np.isnan(self.risk_free)))

    def has_carried_rate(self, spans: Spans) -> NDArray[np.bool_]:
        rates = self._universe.rates()
        if not rates["is_carried"].any():
            return np.zeros(len(spans.start), dtype=bool)
        is_carried = self._rates(rates.with_columns(ret="is_carried"))(0) == 1
        running = np.cumulative_sum(is_carried, include_initial=True)
        return np.asarray(running[spans.stop] > running[spans.start])

    def _numbers(self, series_ids: pl.Series) -> Integers:
        """Each series' place in the panel, or -1."""
        found = series_ids.to_frame("series_id").join(
            self._known, on="series_id", how="left", maintain_order="left"
        )
        return found["number"].cast(pl.Int64).fill_null(-1).to_numpy()

    @cached_property
    def risk_free(self) -> Floats:
        """For each row of the universe's returns; NaN where there is no rate."""
        return self._of_rate(0)

    @cached_property
    def _benchmark(self) -> Floats:
        return self._of_benchmark(0)

    @cached_property
    def _of_rate(self) -> _Lookup:
        return self._rates(self._universe.rates())

    @cached_property
    def _of_benchmark(self) -> _Lookup:
        used = self._universe.returns_of(self._universe.funds["benchmark"].unique())
        return self._lookup(used.select("month", "ret", benchmark="series_id"), "benchmark")

    @cached_property
    def _lags(self) -> list[Floats]:
        lags = range(1, len(LAG_NAMES) + 1)
        return [self._of_benchmark(lag) - self._of_rate(lag) for lag in lags]

    def _rates(self, rates: pl.DataFrame) -> _Lookup:
        return self._lookup(rates, "rate_currency", nulls_equal=True)

    def _lookup(self, references: pl.DataFrame, key: str, nulls_equal: bool = False) -> _Lookup:
        """For each row, the `ret` that its fund's `key` had so many months before; else NaN."""
        if references.is_empty():
            return lambda _: np.full(len(self._month), np.nan)
        lines = references.select(pl.col(key).unique()).with_row_index("line", 1)

        def line_of(rows: pl.DataFrame) -> Integers:
            found = rows.select(key).join(
                lines, on=key, how="left", nulls_equal=nulls_equal, maintain_order="left"
            )
            return found["line"].cast(pl.Int64).fill_null(0).to_numpy()

        months = _month_numbers(references["month"])
        first = min(months.min(), self._month.min(initial=months[0])) - len(LAG_NAMES)
        last = max(months.max(), self._month.max(initial=0))
        table = np.full((len(lines) + 1, last - first + 1), np.nan)
        table[line_of(references), months - first] = references["ret"].to_numpy()
        funds = self._known.join(
            self._universe.funds.select("series_id", key),
            on="series_id",
            how="left",
            maintain_order="left",
        )
        places = np.repeat(line_of(funds) * table.shape[1] - first, self._lengths) + self._month
        return lambda lag: np.roll(table.ravel(), lag).take(places)


def _month_numbers(months: pl.Series) -> Integers:
    days = months.to_physical().to_numpy()
    if not len(days):
        return days.astype(np.int64)
    # Calendar arithmetic is slow, so it is done once for each day in the range, and looked up.
    calendar = np.arange(days.min(), days.max() + 1).astype("datetime64[D]")
    numbers = calendar.astype("datetime64[M]").astype(np.int64) + 1970 * 12
    return np.asarray(numbers[days - days.min()])
