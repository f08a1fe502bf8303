"""Returns laid out so that any window of any series is a run of consecutive rows."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hedgescore.schemas.universe import Universe
from hedgescore.transforms.array_types import Booleans, Floats, Integers
from hedgescore.transforms.parsing.sorted_rows import places_among, series_rows
from hedgescore.transforms.universe.windows import month_numbers

RowIndex = Integers | slice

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
        """Return the distinct histories, the index of a span of each, and each span's history."""
        # An empty history stops where the series before it does, so the stop alone is no key.
        key = np.where(self.stop > self.origin, self.stop, 0)
        _, first, inverse = np.unique(key, return_index=True, return_inverse=True)
        return Spans(self.origin[first], self.origin[first], self.stop[first]), first, inverse


@dataclass(frozen=True)
class _Reference:
    """A flat table of monthly reference returns (NaN if missing), and each row's index in it."""

    returns: Floats
    places: NDArray[np.int32]

    def at(self, rows: RowIndex, lag: int = 0) -> Floats:
        return np.roll(self.returns, lag).take(self.places[rows])

    def has(self, lags: Iterable[int] = (0,)) -> Booleans:
        """For each row, whether there is a return so many months before, for all of `lags`."""
        is_there = np.all([np.roll(~np.isnan(self.returns), lag) for lag in lags], axis=0)
        return np.asarray(is_there[self.places])


class Panel:
    """A universe's returns, each month beside its risk-free and benchmark returns."""

    def __init__(self, universe: Universe) -> None:
        self._universe = universe
        rows = series_rows(universe.returns)
        self._ids = rows["series_id"]
        self._origins = rows["start"].to_numpy()
        self._lengths = rows["stop"].to_numpy() - self._origins
        self._month = month_numbers(universe.returns["month"])
        self._returns = universe.returns["ret"].to_numpy()

    def spans(self, windows: pl.DataFrame) -> Spans:
        """The rows of each window, given by `series_id`, `window_start` and `window_end`."""
        if not len(self._ids):
            return Spans(*np.zeros((3, len(windows)), np.int64))
        found = places_among(windows["series_id"], self._ids)
        series = found.cast(pl.Int64).fill_null(0).to_numpy()
        first, last = (month_numbers(windows[edge]) for edge in ("window_start", "window_end"))
        start, stop = self._first_rows(series, first), self._first_rows(series, last + 1)
        origin, is_known = self._origins[series], found.is_not_null().to_numpy()
        return Spans(*(is_known * rows for rows in (origin, start, np.maximum(start, stop))))

    def _first_rows(self, series: Integers, months: NDArray[np.int32]) -> Integers:
        """Each series' first row in or after a month, or else the row after its last."""
        begins, ends = self._month[self._origins], self._month[self._origins + self._lengths - 1]
        rows = self._origins[series] + (months - begins[series]).clip(0, self._lengths[series])
        if (has_gap := (ends - begins >= self._lengths)[series]).any():
            keys = (series * _MONTHS_PER_SERIES + months)[has_gap]
            rows[has_gap] = np.searchsorted(self._keys, keys)
        return np.asarray(rows)

    @cached_property
    def _keys(self) -> Integers:
        return (
            np.repeat(np.arange(len(self._ids)) * _MONTHS_PER_SERIES, self._lengths) + self._month
        )

    def read(self, name: str, rows: RowIndex) -> Floats:
        """Read `r` and its rate `f`, the benchmark `b` and its rate `g`, or a lag of b − g.

        NaN is none.
        """
        if name in LAG_NAMES:
            lag = LAG_NAMES.index(name) + 1
            return self._benchmark.at(rows, lag) - self._benchmark_rate.at(rows, lag)
        if name == "r":
            return self._returns[rows]
        if name == "b":
            return self._benchmark.at(rows)
        return (self._rate if name == "f" else self._benchmark_rate).at(rows)

    def has_benchmark(self) -> Booleans:
        return self._benchmark.has()

    def has_lags(self) -> Booleans:
        """Flag the rows fit for a lagged regression. One with no rate stays, to null its window."""
        lags = range(1, len(LAG_NAMES) + 1)
        is_lagged = self._benchmark.has(lags) & self._benchmark_rate.has(lags)
        return self.has_benchmark() & (is_lagged | ~self._rate.has())

    def has_carried_rate(self, spans: Spans) -> Booleans:
        rates = self._universe.rates().filter("is_carried")
        if rates.is_empty():
            return np.zeros(len(spans.start), dtype=bool)
        carried = np.flatnonzero(self._rates(rates).has())
        return np.asarray(carried.searchsorted(spans.stop) > carried.searchsorted(spans.start))

    @cached_property
    def _funds(self) -> pl.DataFrame:
        """Each series' benchmark and rate currencies; null for a series that is not scored."""
        funds = self._universe.funds
        places = places_among(self._ids, funds["series_id"])
        keys = ("benchmark", "rate_currency", "benchmark_rate_currency")
        return pl.DataFrame([funds[key][places] for key in keys])

    @cached_property
    def _rate(self) -> _Reference:
        return self._rates(self._universe.rates())

    @cached_property
    def _benchmark_rate(self) -> _Reference:
        if self._funds["benchmark_rate_currency"].equals(self._funds["rate_currency"]):
            return self._rate
        return self._rates(self._universe.rates(), "benchmark_rate_currency")

    @cached_property
    def _benchmark(self) -> _Reference:
        keys = self._funds["benchmark"]
        used = np.flatnonzero(self._ids.is_in(keys.implode()).to_numpy())
        lines = np.repeat(np.arange(len(used)), self._lengths[used])
        rows = self._origins[used][lines] + np.arange(len(lines)) - lines.searchsorted(lines)
        line_of_series = places_among(keys, self._ids[used])
        return self._laid_out(lines, self._month[rows], self._returns[rows], line_of_series)

    def _rates(self, rates: pl.DataFrame, key: str = "rate_currency") -> _Reference:
        given, wanted = rates["rate_currency"].fill_null(""), self._funds[key].fill_null("")
        currencies = given.unique(maintain_order=True)
        lines, months = places_among(given, currencies).to_numpy(), month_numbers(rates["month"])
        line_of_series = places_among(wanted, currencies)
        return self._laid_out(lines, months, rates["ret"].to_numpy(), line_of_series)

    def _laid_out(
        self, lines: np.ndarray, months: np.ndarray, returns: Floats, line_of_series: pl.Series
    ) -> _Reference:
        """Build a table with a line for each reference, and a last, empty one for no reference."""
        first = self._month.min(initial=_MONTHS_PER_SERIES) - len(LAG_NAMES)
        width, empty = self._month.max(initial=first) - first + 1, int(lines.max(initial=0)) + 1
        table = np.full((empty + 1, width), np.nan)
        is_used = (months >= first) & (months < first + width)
        table[lines[is_used], months[is_used] - first] = returns[is_used]
        offsets = line_of_series.cast(pl.Int32).fill_null(empty).to_numpy() * width - first
        places = np.repeat(offsets, self._lengths)
        places += self._month
        return _Reference(table.ravel(), places)
