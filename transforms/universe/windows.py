"""Which months each window of each series covers."""

from collections.abc import Sequence

import polars as pl

from hedgescore.schemas.months import index_month, month_index


def windows_of(funds: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """`series_id`, `window_name`, `window_start` and `window_end`, in the order of funds and names.

    Windows end at a series' `last_month`. A history shorter than a trailing window has no row.
    """
    first, last = month_index(pl.col("first_month")), month_index(pl.col("last_month"))
    windows = pl.DataFrame(
        {
            "window_name": list(names),
            "months": [int(name[:-1]) if name[0].isdigit() else None for name in names],
        },
        schema={"window_name": pl.String, "months": pl.Int32},
    )
    start = (
        pl.when(pl.col("window_name") == "itd")
        .then("first")
        .when(pl.col("window_name") == "ytd")
        .then(pl.max_horizontal("first", pl.col("last") // 12 * 12))
        .otherwise(pl.col("last") - pl.col("months") + 1)
    )
    return (
        funds.select("series_id", window_end="last_month", first=first, last=last)
        .join(windows, how="cross", maintain_order="left_right")
        .with_columns(start=start)
        .filter(pl.col("start") >= pl.col("first"))
        .select(
            "series_id",
            "window_name",
            index_month(pl.col("start")).alias("window_start"),
            "window_end",
        )
    )
