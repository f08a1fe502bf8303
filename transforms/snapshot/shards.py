"""Split a universe into shards of about equal work, each of which fits in memory."""

import polars as pl

from hedgescore.schemas.months import month_index

SHARD_MONTHS = 400_000
_MONTHS_TO_COPY_A_FUND = 15


def shard_ranges(funds: pl.DataFrame, reusable: pl.Series) -> list[tuple[str, str]]:
    """The first and last `series_id` of each shard. A reusable series costs only its copying."""
    series_id = pl.col("series_id")
    months = month_index(pl.col("last_month")) - month_index(pl.col("first_month")) + 1
    measured = pl.when(series_id.is_in(reusable.implode())).then(0).otherwise(months)
    work = (measured + _MONTHS_TO_COPY_A_FUND).cast(pl.Int64)
    # An even number, since two threads share them.
    count = pl.when(work.sum() > SHARD_MONTHS / 8).then((work.sum() / SHARD_MONTHS / 2).ceil() * 2)
    shard = (work.cum_sum() - work) * count.otherwise(1).cast(pl.Int64) // work.sum()
    ranges = funds.group_by(shard.alias("shard"), maintain_order=True).agg(
        first=series_id.first(), last=series_id.last()
    )
    return list(zip(ranges["first"], ranges["last"], strict=True))
