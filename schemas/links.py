"""The tables of deduplication: links between records of one fund, and where they disagree."""

import polars as pl

from hedgescore.schemas.columns import MONTH, SERIES_ID
from hedgescore.schemas.table import Column, Table
from hedgescore.schemas.universe import FUNDS

OTHER_ID = Column("other_id", pl.String, "The other series, whose id sorts later.", nullable=False)

LINKS = Table(
    "links",
    "Pairs of series that are one fund, or look as if they might be. A row for each pair.",
    ("series_id", "other_id"),
    (
        SERIES_ID,
        OTHER_ID,
        Column(
            "relation",
            pl.String,
            "same deduplicates them to one fund; levered and review change nothing.",
            nullable=False,
            values=("same", "levered", "review"),
        ),
        Column(
            "basis",
            pl.String,
            "What the link rests on; forced and continues are settings.",
            nullable=False,
            values=("correlation", "but_one_month", "equal_returns", "forced", "continues"),
        ),
        Column(
            "review_reason",
            pl.String,
            "Why it is only for review; see docs/links.md.",
            values=("forbidden", "index", "cash_like", "managers_differ", "chain"),
        ),
        Column("n_shared_months", pl.Int32, "Months that both reported.", "months", False, 0),
        Column(
            "correlation",
            pl.Float64,
            "Their correlation over the shared months.",
            "ratio",
            True,
            -1,
            1,
        ),
        Column(
            "correlation_ex_month",
            pl.Float64,
            "The lowest correlation that leaving out one month gives.",
            "ratio",
            minimum=-1,
            maximum=1,
        ),
        Column(
            "volatility_ratio",
            pl.Float64,
            "The volatility of series_id over that of other_id, in the shared months.",
            "ratio",
            minimum=0,
        ),
        Column(
            "disagreeing_month",
            pl.Date,
            "The one month without which they are correlated; null if they are with it.",
        ),
    ),
)

DISAGREEMENTS = Table(
    "disagreements",
    "Months in which two sources give one fund different returns.",
    ("series_id", "other_id", "month"),
    (
        FUNDS["fund_group"],
        SERIES_ID,
        OTHER_ID,
        MONTH,
        Column("ret", pl.Float64, "The return of series_id.", "decimal", nullable=False),
        Column("other_ret", pl.Float64, "The return of other_id.", "decimal", nullable=False),
    ),
)
