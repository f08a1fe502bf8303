"""`schemas.months` for long columns. Calendar arithmetic is slow, so it is done once for each day
or month in a column's range, and looked up."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

_EPOCH = 1970 * 12


def month_numbers(months: pl.Series) -> NDArray[np.int32]:
    """`index_of` each date. The column has no nulls."""
    days = months.to_physical().to_numpy()
    if not len(days):
        return days
    first = days.min()
    each_day = np.arange(first, days.max() + 1).astype("datetime64[D]")
    numbers = each_day.astype("datetime64[M]").astype(np.int32) + _EPOCH
    return np.asarray(numbers[days - first])


def month_ends(numbers: NDArray[np.int64]) -> pl.Series:
    """`month_at` each number."""
    if not len(numbers):
        return pl.Series(dtype=pl.Date)
    first = numbers.min()
    following = (np.arange(first, numbers.max() + 1) + 1 - _EPOCH).astype("datetime64[M]")
    return pl.Series(following.astype("datetime64[D]") - 1).gather(numbers - first)
