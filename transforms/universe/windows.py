"""Work out which months each window of each series covers."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray


def windows_of(funds: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """List each fund's windows: `series_id`, `window_name`, `window_start` and `window_end`.

    Windows end at a series' `last_month`. A history shorter than a trailing window has no row.
    """
    first, last = month_numbers(funds["first_month"]), month_numbers(funds["last_month"])
    named = {"itd": first, "ytd": np.maximum(first, last // 12 * 12)}
    starts = np.empty((len(funds), len(names)), np.int64)
    for place, name in enumerate(names):
        starts[:, place] = named[name] if name in named else last + 1 - np.int64(name[:-1])
    fund, window = np.nonzero(starts >= first[:, None])
    return pl.DataFrame(
        {
            "series_id": funds["series_id"][fund],
            "window_name": pl.Series(names, dtype=pl.String)[window],
            "window_start": month_ends(starts[fund, window]),
            "window_end": funds["last_month"][fund],
        }
    )


# Vectorised forms of `schemas.months`. Calendar arithmetic is slow, so it is done once for each
# day or month in a column's range, and looked up.

_EPOCH = 1970 * 12


def month_numbers(months: pl.Series) -> NDArray[np.int32]:
    """Convert dates to month numbers, as `index_of` does. The column must have no nulls."""
    days = months.to_physical().to_numpy()
    if not len(days):
        return days
    first = days.min()
    each_day = np.arange(first, days.max() + 1).astype("datetime64[D]")
    numbers = each_day.astype("datetime64[M]").astype(np.int32) + _EPOCH
    return np.asarray(numbers[days - first])


def month_ends(numbers: NDArray[np.int64]) -> pl.Series:
    """Convert month numbers to month-end dates, as `month_at` does."""
    if not len(numbers):
        return pl.Series(dtype=pl.Date)
    first = numbers.min()
    following = (np.arange(first, numbers.max() + 1) + 1 - _EPOCH).astype("datetime64[M]")
    return pl.Series(following.astype("datetime64[D]") - 1).gather(numbers - first)
