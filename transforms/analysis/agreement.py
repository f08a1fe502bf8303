"""Compare each headline measure's ranking of the funds with the Sharpe ratio's."""

import polars as pl

from hedgescore.schemas.analyses import MEASURE_AGREEMENT, MEASURE_MOVERS
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis.rank_order import (
    best_first_rank,
    rank_correlation,
    signed_measure,
)
from hedgescore.transforms.peers.ranks import rankable_value

MOVERS = 10
_GROUP = ("role", "window_name", "measure")
_SIZE_OF_MOVE = pl.col("places_gained").abs()


def measure_agreement(scores: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Build MEASURE_AGREEMENT: each measure's rank correlation with the Sharpe ratio."""
    found = [
        pairs.group_by(_GROUP).agg(
            rank_correlation=rank_correlation("sharpe", "other"),
            n_series=pl.len(),
            largest_move=_SIZE_OF_MOVE.max(),
        )
        for pairs in _paired_ranks(scores, settings)
    ]
    return pl.concat([MEASURE_AGREEMENT.empty(), *map(MEASURE_AGREEMENT.conform, found)]).sort(
        _GROUP
    )


def measure_movers(scores: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Build MEASURE_MOVERS: the series whose rank differs most from their Sharpe ratio's."""
    found = [
        pairs.with_columns(n_series=pl.len().over(_GROUP))
        .filter(_SIZE_OF_MOVE > 0)
        .sort(-_SIZE_OF_MOVE, "sharpe_rank", "series_id")
        .filter(pl.int_range(pl.len()).over(_GROUP) < MOVERS)
        for pairs in _paired_ranks(scores, settings)
    ]
    return pl.concat([MEASURE_MOVERS.empty(), *map(MEASURE_MOVERS.conform, found)]).sort(
        _GROUP, maintain_order=True
    )


def _paired_ranks(scores: pl.DataFrame, settings: Settings) -> list[pl.DataFrame]:
    """For each measure, both ranks among the series that are fit to rank on both."""
    measures = dict.fromkeys(["sharpe_ratio", *settings.headline_measures])
    ranked = scores.with_columns(
        rankable_value(name, settings).alias(f"fit {name}") for name in measures
    )
    peers = ("role", "window_name")
    return [
        ranked.drop_nulls(["fit sharpe_ratio", f"fit {measure}"])
        .select(
            *peers,
            "series_id",
            "name",
            "skewness",
            "excess_kurtosis",
            measure=pl.lit(measure),
            sharpe=signed_measure("sharpe_ratio"),
            other=signed_measure(measure),
        )
        .with_columns(
            sharpe_rank=best_first_rank(pl.col("sharpe")).over(peers),
            measure_rank=best_first_rank(pl.col("other")).over(peers),
        )
        .with_columns(places_gained=pl.col("sharpe_rank") - pl.col("measure_rank"))
        for measure in settings.headline_measures
        if measure != "sharpe_ratio"
    ]
