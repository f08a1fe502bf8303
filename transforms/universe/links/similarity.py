"""Measure how alike two series are, over all the months that both reported."""

import numpy as np
import polars as pl

from hedgescore.schemas.universe import Universe
from hedgescore.transforms.array_types import Floats, Integers


class ReturnArrays:
    """The scored series' returns as NumPy arrays, for fast look-up by record and month.

    A record's number is its row in `funds`. Only months that some record reported are numbered.
    """

    def __init__(self, universe: Universe) -> None:
        returns = universe.returns
        runs = returns["series_id"].rle().struct.unnest()
        is_scored = runs["value"].is_in(universe.funds["series_id"].implode())
        kept = np.repeat(is_scored.to_numpy(), runs["len"].to_numpy())
        self.n_months = runs["len"].filter(is_scored).cast(pl.Int64).to_numpy()
        record = np.repeat(np.arange(len(self.n_months), dtype=np.int32), self.n_months)
        self.rows = returns.select("month", "ret").filter(kept).with_columns(series=record)

        self.months = self.rows["month"].unique().sort()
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
        """Look up returns, NaN in a gap. Each month must lie within its record's span."""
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
        """Encode each distinct unordered pair as one integer, which `split` decodes."""
        ones, others = ones.astype(np.int64), others.astype(np.int64)
        codes = np.minimum(ones, others) * len(self) + np.maximum(ones, others)
        return np.unique(codes[ones != others])

    def split(self, pairs: Integers) -> tuple[Integers, Integers]:
        return pairs // len(self), pairs % len(self)


# Similarity

MIN_SHARED_MONTHS = 24
MIN_CORRELATION = 0.99
# Lower, as true share classes lose a little with their largest month too.
MIN_CORRELATION_EX_MONTH = 0.98
# Below this standard deviation, the differences between months are arithmetic noise.
FLAT = 1e-9

IS_CORRELATED = (
    (pl.col("n_shared_months") >= MIN_SHARED_MONTHS)
    & (pl.col("correlation") >= MIN_CORRELATION)
    & (pl.col("correlation_ex_month") >= MIN_CORRELATION_EX_MONTH)
).fill_null(False)
HAS_ODD_MONTH = pl.col("disagreeing_month").is_not_null()

_BATCH_MONTHS = 100_000  # fits the processor's cache


def pair_similarity(records: ReturnArrays, pairs: Integers) -> pl.DataFrame:
    """Compute each pair's shared months, correlations and volatility ratio; null if undefined.

    A pair may be correlated but for one `disagreeing_month`, which makes most of the shortfall.
    Its `scale` is then the volatility ratio without that month.
    """
    found = _measured(records, pairs, np.full(len(pairs), -1))
    best = pl.col("best_correlation")
    is_spoilt = (best >= MIN_CORRELATION) & (1 - pl.col("correlation") > 2 * (1 - best))
    spoilt = found.filter(~IS_CORRELATED, is_spoilt)
    months = spoilt["worst_month"].cast(pl.Int64)
    mended = _measured(records, spoilt["pair"].to_numpy(), months.to_numpy())
    mended = mended.with_columns(disagreeing_month=records.months.gather(months))
    mended = mended.filter(IS_CORRELATED).select(
        "pair", "disagreeing_month", scale="volatility_ratio"
    )
    return found.join(mended, on="pair", how="left", maintain_order="left")


def _measured(records: ReturnArrays, pairs: Integers, left_out: Integers) -> pl.DataFrame:
    ones, others = records.split(pairs)
    start = np.maximum(records.first[ones], records.first[others])
    span = np.maximum(np.minimum(records.last[ones], records.last[others]) - start + 1, 0)
    edges = np.flatnonzero(np.diff(np.cumsum(span) // _BATCH_MONTHS)) + 1
    given = ones, others, start, span, left_out
    batches = zip(*(np.split(each, edges) for each in given), strict=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        found = np.hstack([_compare(records, *batch) for batch in batches])
    count, correlation, ex_month, one, other, best, worst_month = (
        pl.Series(row, nan_to_null=True) for row in found
    )
    return pl.select(
        pair=pl.Series(pairs, dtype=pl.Int64),
        n_shared_months=count.cast(pl.Int32),
        correlation=correlation.clip(-1, 1),
        correlation_ex_month=ex_month.clip(-1, 1),
        volatility_ratio=pl.when(other > FLAT).then(one / other),
        least_deviation=pl.min_horizontal(one, other),
        best_correlation=best,
        worst_month=worst_month,
    )


def _compare(
    records: ReturnArrays,
    ones: Integers,
    others: Integers,
    start: Integers,
    span: Integers,
    left_out: Integers,
) -> Floats:
    pair = np.repeat(np.arange(len(span)), span)
    month = np.arange(len(pair)) - (np.cumsum(span) - span - start)[pair]
    x, y = records.at(ones[pair], month), records.at(others[pair], month)
    shared = ~np.isnan(x + y) & (month != left_out[pair])
    pair, month, x, y = pair[shared], month[shared], x[shared], y[shared]
    n = np.bincount(pair, minlength=len(span))

    def each(reduction: np.ufunc, values: Floats) -> Floats:
        result = np.full(len(n), np.nan)
        result[n > 0] = reduction.reduceat(values, (np.cumsum(n) - n)[n > 0])
        return result

    x, y = x - (each(np.add, x) / n)[pair], y - (each(np.add, y) / n)[pair]
    products = x * x, y * y, x * y
    xx, yy, xy = (each(np.add, product) for product in products)
    one, other = np.sqrt(xx / (n - 1)), np.sqrt(yy / (n - 1))
    correlation = np.where((n > 2) & (np.minimum(one, other) > FLAT), xy / np.sqrt(xx * yy), np.nan)

    weight = (n / (n - 1))[pair]
    xx_less, yy_less, xy_less = (
        whole[pair] - weight * part for whole, part in zip((xx, yy, xy), products, strict=True)
    )
    # If one month is all that a record moved, nothing is left to correlate without it.
    moves = np.minimum(xx_less / xx[pair], yy_less / yy[pair]) > FLAT
    less = np.where(moves, xy_less / np.sqrt(xx_less * yy_less), 0)
    ex_month, best = each(np.minimum, less), each(np.maximum, less)
    worst_month = each(np.maximum, np.where(less == best[pair], month, 0))
    ex_month[np.isnan(correlation) | (n < 4)] = np.nan
    return np.stack([n, correlation, ex_month, one, other, best, worst_month])
