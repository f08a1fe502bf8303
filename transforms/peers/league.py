"""A league table, and an account of everyone who is not in it."""

from dataclasses import dataclass

import polars as pl

from hedgescore.schemas.settings import Settings
from hedgescore.transforms.peers.fitness import (
    NEVER_LOST,
    why_no_row,
    why_row_unranked,
    why_value_unranked,
)
from hedgescore.transforms.peers.ranks import rank_key


@dataclass(frozen=True)
class League:
    ranked: pl.DataFrame
    """Best first, with `rank`."""
    unfit: pl.DataFrame
    """Those who would be ranked but for their value, with `why`; any who never lost first."""
    left_out: dict[str, int]
    """How many others there are, by reason."""
    common: list[str]
    """The kinds of caution that all who are ranked have. They are taken out of `ranked`."""


def league(scores: pl.DataFrame, peers: pl.DataFrame, measure: str, settings: Settings) -> League:
    """`scores` holds one window of the `peers`, with `cautions`, a list of kinds."""
    judged = scores.with_columns(out=why_row_unranked(settings), why=why_value_unranked(measure))
    eligible, why = judged.filter(pl.col("out").is_null()), pl.col("why")
    ranked = eligible.filter(why.is_null()).with_columns(rank=rank_key(measure).rank("min"))
    unfit = eligible.drop_nulls("why").sort(
        why != NEVER_LOST, why, rank_key(measure), -pl.col("annual_return"), "series_id"
    )
    absent = peers.join(scores, on="series_id", how="anti").select(out=why_no_row())
    others = pl.concat([judged.select("out").drop_nulls(), absent]).group_by("out").len()
    kinds = ranked["cautions"].explode(empty_as_null=False).drop_nulls().to_frame("kind")
    counts = kinds.group_by("kind", maintain_order=True).len()
    common = counts.filter(pl.col("len") == max(len(ranked), 2))["kind"].to_list()
    own = pl.col("cautions").list.filter(~pl.element().is_in(common))
    return League(
        ranked.with_columns(own).sort("rank", "series_id"),
        unfit,
        dict(others.sort("len", "out", descending=[True, False]).rows()),
        common,
    )
