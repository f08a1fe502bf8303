"""A feed: the files that come from one source, and what they have been like."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from hedgescore.schemas.columns import FEED, ROLE
from hedgescore.schemas.inputs import Decision
from hedgescore.schemas.ledger import LedgerEntry
from hedgescore.schemas.table import Column, Table

FEEDS = Table(
    "feeds",
    "Each source of files, and what its deliveries have been like; see docs/feeds.md.",
    ("feed",),
    (
        FEED.required(),
        ROLE,
        Column("source", pl.String, "The prefix of its ids, if it has one."),
        Column("units", pl.String, "The units of its last delivery; null if they were mixed."),
        Column("columns", pl.String, "The layout and the columns of its last delivery."),
        Column("n_series", pl.Int64, "The number of series that it has had."),
        Column("ids", pl.String, "Their ids, with commas between."),
        Column(
            "style",
            pl.String,
            "What came with its last new month; null until a second delivery brings one.",
            values=("full history", "increments"),
        ),
        Column("newest_month", pl.Date, "The newest month that it has delivered."),
        Column("n_deliveries", pl.Int64, "The number of its deliveries that count."),
        Column("first_received", pl.Date, "When its first delivery came."),
        Column("last_received", pl.Date, "When its last delivery came."),
        Column("last_file", pl.String, "The name of its last delivery's file."),
    ),
)


@dataclass(frozen=True)
class Precedent:
    """The earlier delivery of a feed that shows how to read its next file."""

    entry: LedgerEntry
    decisions: tuple[Decision, ...]
    last_month: date | None
    only_series: str | None = None
