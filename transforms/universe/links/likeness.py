"""How alike two records are, over all the months that both reported."""

import numpy as np
import polars as pl

from hedgescore.transforms.universe.links.records import Floats, Integers, Records

LEAST_MONTHS = 24
LEAST_CORRELATION = 0.99
# Lower, as true share classes lose a little with their largest month too.
LEAST_CORRELATION_EX_MONTH = 0.98
# Below this standard deviation, the differences between months are arithmetic noise.
FLAT = 1e-9

IS_CORRELATED = (
    (pl.col("n_shared_months") >= LEAST_MONTHS)
    & (pl.col("correlation") >= LEAST_CORRELATION)
    & (pl.col("correlation_ex_month") >= LEAST_CORRELATION_EX_MONTH)
).fill_null(False)

_BATCH_MONTHS = 100_000  # fits the processor's cache


def likeness(records: Records, pairs: Integers) -> pl.DataFrame:
    """`pair`, the numbers of LINKS, and the `least_deviation` of the two. Undefined is null."""
    ones, others = records.split(pairs)
    start = np.maximum(records.first[ones], records.first[others])
    span = np.maximum(np.minimum(records.last[ones], records.last[others]) - start + 1, 0)
    edges = np.flatnonzero(np.diff(np.cumsum(span) // _BATCH_MONTHS)) + 1
    batches = zip(*(np.split(each, edges) for each in (ones, others, start, span)), strict=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        found = np.hstack([_compare(records, *batch) for batch in batches])
    count, correlation, ex_month, one, other = (pl.Series(row, nan_to_null=True) for row in found)
    return pl.select(
        pair=pl.Series(pairs, dtype=pl.Int64),
        n_shared_months=count.cast(pl.Int32),
        correlation=correlation.clip(-1, 1),
        correlation_ex_month=ex_month.clip(-1, 1),
        volatility_ratio=pl.when(other > FLAT).then(one / other),
        least_deviation=pl.min_horizontal(one, other),
    )


def _compare(
    records: Records, ones: Integers, others: Integers, start: Integers, span: Integers
) -> Floats:
    pair = np.repeat(np.arange(len(span)), span)
    month = np.arange(len(pair)) - (np.cumsum(span) - span - start)[pair]
    x, y = records.at(ones[pair], month), records.at(others[pair], month)
    shared = ~np.isnan(x + y)
    pair, x, y = pair[shared], x[shared], y[shared]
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
    ex_month = each(np.minimum, np.where(moves, xy_less / np.sqrt(xx_less * yy_less), 0))
    ex_month[np.isnan(correlation) | (n < 4)] = np.nan
    return np.stack([n, correlation, ex_month, one, other])
