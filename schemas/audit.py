"""The audit tables: deliveries, restatements, data issues, snapshots, checks and score history."""

from dataclasses import dataclass
from typing import Literal, get_args

import polars as pl

from hedgescore.schemas.columns import AS_OF, FEED, MONTH, ROLE, SERIES_ID
from hedgescore.schemas.inputs import ISSUES
from hedgescore.schemas.table import Column, Table

DELIVERY_ID = Column("delivery_id", pl.Int32, "The delivery's number.", nullable=False)
FILE_NAME = Column("file_name", pl.String, "The file's name.")
RECEIVED = Column("received", pl.Date, "The day on which the delivery counts as known.")
VERSION = Column("version", pl.Int32, "The snapshot's version within its as_of.", nullable=False)
KNOWN_AT = Column("known_at", pl.Date, "Only what was received by this day counts; null for all.")

SnapshotKind = Literal["nightly", "backfill", "point in time", "rerun"]
KIND = Column(
    "kind",
    pl.String,
    "nightly: scored as the newest month; backfill: with hindsight; point in time: on what had "
    "been received then.",
    values=get_args(SnapshotKind),
)
OVERRIDES = Column(
    "overrides", pl.String, "The --benchmark and --risk-free that shaped it, as JSON; else null."
)


@dataclass(frozen=True)
class HistoryTable:
    """A table that has the columns of `scores`, and these labels of each row's snapshot."""

    name: str
    description: str
    key: tuple[str, ...]
    labels: tuple[Column, ...]


SCORE_HISTORY = HistoryTable(
    "score_history",
    "The scores of every as_of, in the newest version of each.",
    ("as_of",),
    (VERSION, KNOWN_AT, KIND, OVERRIDES),
)
POINT_IN_TIME = HistoryTable(
    "scores_point_in_time",
    "The scores of each as_of on what had been received then, from backfill --point-in-time.",
    ("as_of",),
    SCORE_HISTORY.labels,
)
RERUNS = HistoryTable(
    "scores_known_at",
    "The scores of reruns on earlier knowledge, the newest version of each.",
    ("as_of", "known_at"),
    (VERSION, KNOWN_AT),
)
HISTORIES = (SCORE_HISTORY, POINT_IN_TIME, RERUNS)

DELIVERIES = Table(
    "deliveries",
    "Every reading of a file that was stored. Refused and held files are in arrivals.",
    ("delivery_id",),
    (
        DELIVERY_ID,
        FILE_NAME,
        Column("content_hash", pl.String, "Its SHA-256, which names its copy in archive/."),
        ROLE,
        RECEIVED,
        Column("ingested_at", pl.Datetime, "When it was stored, in UTC."),
        Column("n_series", pl.Int32, "The number of series in it."),
        Column("n_values", pl.Int64, "The number of monthly returns, or weights, in it."),
        Column("first_month", pl.Date, "Its earliest month."),
        Column("last_month", pl.Date, "Its newest month."),
        Column("options", pl.String, "The reading options that were in force, as JSON."),
        Column("decisions", pl.String, "Each choice made in reading it, and why, as JSON."),
        Column(
            "status",
            pl.String,
            "Only accepted ones count. The table arrivals lists retracted parts.",
            values=("accepted", "retracted", "replaced"),
        ),
        Column("retracted_on", pl.Date, "The day from which it no longer counts."),
        Column("retraction_reason", pl.String, "Why it was retracted."),
        Column("arrival_id", pl.Int32, "Its file, in the table arrivals.", nullable=False),
        Column("replaced_by", pl.Int32, "The delivery that is its file's newest reading."),
        FEED,
    ),
)

RESTATEMENTS = Table(
    "restatements",
    "Each return that a later delivery changed.",
    ("series_id", "month", "delivery_id"),
    (
        SERIES_ID,
        MONTH,
        Column("old_ret", pl.Float64, "The return that was replaced.", "decimal"),
        Column("new_ret", pl.Float64, "The return that replaced it.", "decimal"),
        Column("old_delivery_id", pl.Int32, "The last delivery that gave the old return."),
        DELIVERY_ID,
        Column("old_received", pl.Date, "When that delivery was received."),
        RECEIVED,
    ),
)

DATA_ISSUES = Table(
    "data_issues",
    "Data quality findings: suspicious values, gaps in the references, and refused files.",
    (),
    (
        *ISSUES.columns,
        Column("delivery_id", pl.Int32, "The delivery concerned, if there is one."),
        FILE_NAME,
    ),
)

SNAPSHOTS = Table(
    "snapshots",
    "Every snapshot in the home.",
    ("path",),
    (
        AS_OF,
        VERSION,
        Column(
            "status",
            pl.String,
            "latest is in scores; latest and current are in score_history; rerun is in "
            "scores_known_at.",
            values=("latest", "current", "superseded", "rerun", "withdrawn"),
        ),
        KNOWN_AT,
        Column("created_at", pl.Datetime, "When it was published, in UTC."),
        Column("n_series", pl.Int64, "The number of funds, indices and portfolios scored."),
        Column("identity", pl.String, "The hash of its inputs, settings and code."),
        Column("code_version", pl.String, "The release, and a hash of the code that scores."),
        Column("path", pl.String, "Its folder, under snapshots/."),
        KIND,
        OVERRIDES,
    ),
)

AUDIT = Table(
    "audit",
    "The checks made before each publication, newest first, and those that now hold one back.",
    (),
    (
        Column("check_name", pl.String, "The check; see docs/audit.md.", nullable=False),
        Column("value", pl.Float64, "What it measured, at its worst.", nullable=False, minimum=0),
        Column("limit_value", pl.Float64, "The most that passes.", nullable=False, minimum=0),
        Column("unit", pl.String, "The unit of both.", values=("share", "months")),
        Column(
            "result",
            pl.String,
            "tolerated is over the limit, but for few funds or not newly; forced had --force.",
            nullable=False,
            values=("passed", "tolerated", "failed", "forced"),
        ),
        Column("detail", pl.String, "What was found, with examples.", nullable=False),
        AS_OF,
        KNOWN_AT,
        Column("audited_at", pl.Datetime, "When it was first found, in UTC.", nullable=False),
        Column("compared_with", pl.String, "The path of the snapshot compared with, if any."),
        Column("identity", pl.String, "That of what was audited, as in snapshots.", nullable=False),
    ),
)
