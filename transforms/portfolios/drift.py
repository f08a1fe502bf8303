"""A portfolio month by month, from its weights and its holdings' returns."""

from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hedgescore.schemas.months import index_month, index_of, month_index
from hedgescore.schemas.portfolios import HOLDINGS

_Floats = NDArray[np.float64]


def drifted(
    weights: pl.DataFrame, returns: pl.DataFrame, rate: pl.DataFrame, as_of: date
) -> pl.DataFrame:
    """HOLDINGS, from one portfolio's WEIGHTS, the RETURNS of its holdings, and its RISK_FREE."""
    assets = weights.select("series_id", "name").unique().sort("series_id", nulls_last=True)
    assets = assets.with_row_index("asset")
    first = index_of(weights["date"].sort()[0])
    shape = index_of(as_of) - first + 1, len(assets)

    def matrix(rows: pl.DataFrame, day: str, value: str, default: float) -> _Floats:
        cells = rows.join(assets, on="series_id", nulls_equal=True).select(
            "asset", value, at=month_index(pl.col(day)) - first
        )
        cells = cells.filter(pl.col("at").is_between(0, shape[0] - 1))
        values = np.full(shape, default, dtype=np.float64)
        values[cells["at"].to_numpy(), cells["asset"].to_numpy()] = cells[value].to_numpy()
        return values

    given = matrix(weights, "date", "weight", 0)
    earned = matrix(pl.concat([returns, rate], how="diagonal"), "month", "ret", np.nan)
    dates = {index_of(day) - first: day for day in weights["date"].unique()}
    is_held, opening, parts, closing = _walk(given, earned, set(dates))
    at, asset = np.nonzero(is_held)
    starts = sorted(dates)
    figures = {"weight": opening, "ret": earned, "contribution": parts, "end_weight": closing}
    return HOLDINGS.conform(
        assets[asset].with_columns(
            *(pl.Series(name, each[at, asset], nan_to_null=True) for name, each in figures.items()),
            portfolio=pl.lit(weights["portfolio"][0]),
            month=index_month(pl.lit(pl.Series(at + first))),
            date=pl.Series([dates[each] for each in starts]).gather(
                np.searchsorted(starts, at) - 1
            ),
        )
    )


def _walk(
    given: _Floats, earned: _Floats, rebalances: set[int]
) -> tuple[NDArray[np.bool_], _Floats, _Floats, _Floats]:
    """By month and asset: whether it is held, its opening weight, its part and its closing weight.

    NaN is unknown. One missing return makes all that follows unknown, until the next weights.
    """
    is_held = np.zeros(given.shape, dtype=bool)
    opening, parts, closing = (np.full(given.shape, np.nan) for _ in range(3))
    weight, held = given[0], given[0] != 0
    for at in range(1, len(given)):
        is_held[at], opening[at] = held, weight
        gains = np.where(held, weight * earned[at], 0)
        ret = gains.sum()
        if ret <= -1 + 1e-12:
            # Leverage can lose more than there is. The owner loses all, and holds nothing more.
            parts[at], closing[at], held = gains / -ret, 0, np.zeros_like(held)
        elif np.isfinite(ret):
            parts[at], closing[at] = gains, (weight + gains) / (1 + ret)
        # A holding that has lost everything has nothing left to report on.
        weight, held = closing[at], held & (earned[at] != -1)
        if at in rebalances:
            weight, held = given[at], given[at] != 0
    return is_held, opening, parts, closing
