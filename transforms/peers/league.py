"""A league table, and an account of everyone who is not in it."""

from dataclasses import dataclass

import polars as pl

from hedgescore.transforms.peers.ranks import RANKABLE, rank_key


@dataclass(frozen=True)
class League:
    ranked: pl.DataFrame
    """Best first, with `rank`."""
    undefined: pl.DataFrame
    """Those who would be ranked but for a null, with `why`; those who never lost come first."""
    left_out: dict[str, int]
    """How many others there are, by reason."""


def league(scores: pl.DataFrame, n_series: int, measure: str) -> League:
    """`scores` holds one window of one peer group, which has `n_series` members."""
    eligible = scores.filter(RANKABLE)
    ranked = eligible.drop_nulls(measure).with_columns(rank=rank_key(measure).rank("min"))
    never_lost = pl.col("worst_month") >= 0
    why = pl.when(never_lost).then(pl.lit("no losing month")).otherwise(pl.lit("undefined"))
    undefined = (
        eligible.filter(pl.col(measure).is_null())
        .with_columns(why=why)
        .sort(never_lost, "annual_return", descending=True, maintain_order=True)
    )
    behind = scores.filter(pl.col("window_end") < pl.col("as_of"))
    left_out = {
        "dead": behind.filter(status="dead").height,
        "yet to report the month": behind.filter(status="stale").height,
        "with gaps in the window": len(scores) - len(behind) - len(eligible),
        "with too short a history": n_series - len(scores),
    }
    return League(
        ranked.sort("rank", "series_id"),
        undefined,
        {reason: count for reason, count in left_out.items() if count},
    )
