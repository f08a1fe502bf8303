"""The result tables of `compare`, other than the scores."""

import polars as pl

from hedgescore.schemas.columns import SERIES_ID
from hedgescore.schemas.links import LINKS
from hedgescore.schemas.scores import RANKS, WINDOW_DATES
from hedgescore.schemas.table import Column, Table

_OTHER_ID = Column("other_id", pl.String, "The other series.", nullable=False)

PAIRS = Table(
    "pairs",
    "Each two series that are compared, on their shared months.",
    ("series_id", "other_id"),
    (
        SERIES_ID,
        _OTHER_ID,
        Column("correlation", pl.Float64, "The correlation of their returns.", "ratio"),
        Column(
            "sharpe_difference", pl.Float64, "The difference in sharpe_ratio_arithmetic.", "ratio"
        ),
        Column(
            "standard_error",
            pl.Float64,
            "The standard error of that difference, allowing for correlation and smoothing.",
            "ratio",
        ),
        Column(
            "p_value",
            pl.Float64,
            "The two-sided p-value of no difference; null where not tested.",
            "share, 0 to 1",
        ),
        Column("differ", pl.Boolean, "Whether p is under 0.05."),
        Column("same_fund", pl.Boolean, "Whether they are records of one fund, and so not tested."),
    ),
)

PLACINGS = Table(
    "placings",
    "Where each prospect would stand among the snapshot's funds, over its own latest months.",
    ("series_id", "peer_group", "measure"),
    (
        SERIES_ID,
        *WINDOW_DATES,
        *RANKS.pick(["peer_group", "measure"]),
        Column("value", pl.Float64, "The measure's value."),
        Column("rank", pl.Int32, "1 is best; null if it is not fit to rank."),
        Column("peer_count", pl.Int32, "How many were ranked, itself included."),
        Column("percentile", pl.Float64, "100 is best.", "percent"),
        Column("reason", pl.String, "Why it has no rank."),
    ),
)

MATCHES = Table(
    "matches",
    "The snapshot's series that a prospect is, or looks like.",
    ("series_id", "other_id"),
    (SERIES_ID, _OTHER_ID, *LINKS.columns[2:]),
)
