"""The scored series as arrays, in which any month of any record is found by arithmetic."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hedgescore.schemas.universe import Universe

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


class Records:
    """A record's number is its row in `funds`. Months count those that any record reported."""

    def __init__(self, universe: Universe) -> None:
        returns = universe.returns
        runs = returns["series_id"].rle().struct.unnest()
        is_scored = runs["value"].is_in(universe.funds["series_id"].implode())
        kept = np.repeat(is_scored.to_numpy(), runs["len"].to_numpy())
        self.n_months = runs["len"].filter(is_scored).cast(pl.Int64).to_numpy()
        record = np.repeat(np.arange(len(self.n_months), dtype=np.int32), self.n_months)
        self.rows = returns.select("month", "ret").filter(kept).with_columns(series=record)

        days = self.rows["month"].to_physical().to_numpy()
        days = days - days.min()
        month = np.cumsum(np.bincount(days) > 0)[days] - 1
        stops = np.cumsum(self.n_months)
        self.first: Integers = month[stops - self.n_months]
        self.last: Integers = month[stops - 1]
        spans = self.last - self.first + 1
        self._zero = np.cumsum(spans) - spans - self.first
        self._values = np.full(spans.sum(), np.nan)
        self._values[self._zero[record] + month] = self.rows["ret"].to_numpy()

    def __len__(self) -> int:
        return len(self.first)

    def at(self, records: Integers, months: Integers) -> Floats:
        """Returns, of months between each record's first and last. A gap is NaN."""
        return np.asarray(self._values[self._zero[records] + months])

    def block(self, records: Integers, months: Integers) -> Floats:
        """A row for each record and a column for each month, with NaN where it reported none."""
        each = records[:, None]
        nearest = np.clip(months, self.first[each], self.last[each])
        return np.where(nearest == months, self.at(each, nearest), np.nan)

    def holes(self) -> tuple[Integers, Integers]:
        """The record and the month of each gap, in order."""
        places = np.flatnonzero(np.isnan(self._values))
        records = np.searchsorted(self._zero + self.first, places, side="right") - 1
        return records, places - self._zero[records]

    def pairs(self, ones: Integers, others: Integers) -> Integers:
        """Each distinct pair as one number, whichever record comes first."""
        ones, others = ones.astype(np.int64), others.astype(np.int64)
        codes = np.minimum(ones, others) * len(self) + np.maximum(ones, others)
        return np.unique(codes[ones != others])

    def split(self, pairs: Integers) -> tuple[Integers, Integers]:
        return pairs // len(self), pairs % len(self)
