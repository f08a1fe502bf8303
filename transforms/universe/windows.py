"""Which months each window of each series covers."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from hedgescore.transforms.universe.calendar import month_ends, month_numbers


def windows_of(funds: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """`series_id`, `window_name`, `window_start` and `window_end`, in the order of funds and names.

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
