"""Ranks within peer groups."""

from collections.abc import Sequence

import polars as pl

from hedgescore.schemas.errors import SettingsError
from hedgescore.schemas.scores import RANKS
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.peers.fitness import fit_value
from hedgescore.transforms.scores.measuring import known_measures


def rankable_measures(names: Sequence[str], place: str) -> list[str]:
    for name in known_measures(names, place):
        if MEASURES[name].better is None:
            raise SettingsError(
                f"{place}: {name} cannot be ranked, as neither higher nor lower is better. "
                "Choose another; `hedgescore measures` gives each one's direction."
            )
    return list(names)


def rank_key(measure: str) -> pl.Expr:
    """Least for the best value, and rounded so that noise in the last digits breaks no tie."""
    value = pl.col(measure).cast(pl.Float64).round(12).round_sig_figs(11)
    return -value if MEASURES[measure].better == "higher" else value


def rank_scores(scores: pl.DataFrame, measures: Sequence[str], settings: Settings) -> pl.DataFrame:
    """RANKS: funds against funds and indices against indices, overall and within a strategy."""
    values = (fit_value(name, settings) for name in measures)
    rankable = scores.select("series_id", "role", "strategy", "window_name", *values).filter(
        pl.any_horizontal(pl.col(measures).is_not_null())
    )
    entries = pl.concat(
        [
            rankable.with_columns(peer_group=pl.lit("all")),
            rankable.drop_nulls("strategy").with_columns(peer_group="strategy"),
        ]
    ).with_columns(peers=pl.struct("role", "window_name", "peer_group").rank("dense"))
    rank, count = pl.col("rank"), pl.col("peer_count")
    percentile = pl.when(count > 1).then(100.0 * (count - rank) / (count - 1)).otherwise(100.0)
    return pl.concat(
        RANKS.conform(
            entries.with_columns(
                measure=pl.lit(name),
                value=pl.col(name),
                rank=rank_key(name).rank("min").over("peers"),
                peer_count=pl.col(name).count().over("peers"),
            )
            .drop_nulls("value")
            .with_columns(percentile=percentile.clip(0, 100))
        )
        for name in measures
    )
