"""Each series' deepest drawdown episodes."""

import polars as pl

from hedgescore.schemas.scores import DRAWDOWNS
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.measures.drawdown import depth_at, share_of_peak


def deepest_drawdowns(universe: Universe, count: int) -> pl.DataFrame:
    """Build the DRAWDOWNS table: the `count` deepest episodes of each series' whole history."""
    series, month, depth = pl.col("series"), pl.col("month"), pl.col("depth")
    wealth = pl.col("wealth")
    months = (
        universe.returns_of(universe.funds["series_id"])
        .with_columns(series=pl.col("series_id").rle_id().set_sorted())
        .with_columns(wealth=(1 + pl.col("ret")).cum_prod().over(series))
        .with_columns(peak=wealth.cum_max().over(series))
        .with_columns(depth=depth_at(share_of_peak(wealth, pl.col("peak"))))
        .with_columns(
            episode=(series * 2 + (depth > 0)).rle_id(),
            next_month=pl.when(series.shift(-1) == series).then(month.shift(-1)),
        )
    )
    episodes = (
        months.filter(depth > 0)
        .group_by("episode", maintain_order=True)
        .agg(
            pl.col("series_id", "series").first(),
            start=month.first(),
            trough=month.get(depth.arg_max()),
            recovery=pl.col("next_month").last(),
            depth=depth.max(),
            length=pl.len(),
        )
    )
    return DRAWDOWNS.conform(
        episodes.with_columns(depth_rank=(-depth.round(12)).rank("ordinal").over(series))
        .filter(pl.col("depth_rank") <= count)
        .sort("series", "depth_rank")
    )
