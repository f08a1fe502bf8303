"""The result of reading a file: its returns, fund master, decisions and data issues."""

from dataclasses import dataclass, field

import polars as pl

from hedgescore.schemas.columns import (
    AUM,
    CURRENCY,
    MANAGER,
    MONTH,
    NAME,
    RET,
    SERIES_ID,
    STRATEGY,
)
from hedgescore.schemas.currencies import QUOTES
from hedgescore.schemas.options import Role
from hedgescore.schemas.portfolios import GIVEN_WEIGHTS
from hedgescore.schemas.table import Column, Table

RETURNS = Table(
    "returns",
    "Monthly returns of every series, as last reported.",
    ("series_id", "month"),
    (SERIES_ID, MONTH, RET, AUM),
)

SERIES_FACTS = Table(
    "series_facts",
    "What a file of returns says about its series.",
    ("series_id",),
    (SERIES_ID, NAME, MANAGER, STRATEGY, CURRENCY),
)

ROW_LABELS = Table(
    "row_labels",
    "The cells of a series' row that could name it, where a file has rows for its series.",
    (),
    (
        SERIES_ID,
        Column("id_column", pl.String, "The header over its id, in lower-case letters and digits."),
        Column("column", pl.String, "The header over the cell."),
        Column("label", pl.String, "The cell's text, without any source."),
    ),
)

MASTER = Table(
    "master",
    "The fund master.",
    ("series_id",),
    (
        *SERIES_FACTS.columns,
        Column("date_added", pl.Date, "The day that the vendor listed the fund."),
        Column("status", pl.String, "As the master has it.", values=("live", "dead")),
        Column("date_dead", pl.Date, "The day that the master gives for the fund's exit."),
        Column("exit_reason", pl.String, "Why the fund left the database."),
        Column("benchmark", pl.String, "The series that the fund is measured against."),
        Column("target_beta", pl.Float64, "The beta that the investor asked for.", "ratio"),
        Column("forecast_tracking_error", pl.Float64, "Ex ante, a year.", "decimal", minimum=0),
        Column("duration", pl.Float64, "The fund's duration.", "years"),
        Column("benchmark_duration", pl.Float64, "Its benchmark's duration.", "years"),
    ),
)

ISSUES = Table(
    "issues",
    "Data that is suspicious but possible.",
    (),
    (
        Column("series_id", pl.String, "The series concerned; null for a whole file."),
        Column("month", pl.Date, "The month concerned, if there is one."),
        Column("kind", pl.String, "The kind of issue; see docs/data-issues.md.", nullable=False),
        Column("detail", pl.String, "What was found, in a sentence.", nullable=False),
    ),
)

# The kind of issue for a series that was left out of its file because it could not be read.
SKIPPED_SERIES = "skipped_series"
# The kind of issue for a column that is plainly not what the rest of its table is.
COLUMN_LEFT_OUT = "column_left_out"
# The kinds of issue for what was kept, but may be no fund's returns, or no month's.
DOUBTFUL_SERIES = "doubtful_series"
DOUBTFUL_PERIOD = "doubtful_period"


@dataclass(frozen=True)
class Decision:
    """One choice made in reading a file, such as its units, and what settled it."""

    topic: str
    choice: str
    evidence: str
    rule: str | None = None
    """The id of the reading rule that settled it, if one did."""


@dataclass(frozen=True)
class ParsedFile:
    """A file that was read whole.

    `facts` has a row per series: the columns of SERIES_FACTS, or, for a master, `series_id` and
    those columns of MASTER that the file has. A master has no `returns`.
    """

    role: Role
    returns: pl.DataFrame
    facts: pl.DataFrame
    decisions: tuple[Decision, ...] = ()
    issues: pl.DataFrame = field(default_factory=ISSUES.empty)
    warnings: tuple[str, ...] = ()
    unnamed: tuple[str, ...] = ()
    """The ids that come from the file's name, as their series have no name of their own."""
    master: pl.DataFrame | None = None
    """A master that came beside the returns: `series_id`, and its columns of MASTER."""
    weights: pl.DataFrame = field(default_factory=GIVEN_WEIGHTS.empty)
    """Of a file of portfolios, whose `facts` has their names, and which has no `returns`."""
    labels: pl.DataFrame = field(default_factory=ROW_LABELS.empty)
    quotes: pl.DataFrame = field(default_factory=QUOTES.empty)
    """Of a file of exchange rates, whose `facts` has their pairs, and which has no `returns`."""
