"""The ledger's types: files as found, decisions on them, deliveries and retractions."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal, get_args

import polars as pl

from hedgescore.schemas.audit import FILE_NAME
from hedgescore.schemas.columns import FEED
from hedgescore.schemas.inputs import ParsedFile
from hedgescore.schemas.knowledge import IdAlias
from hedgescore.schemas.table import Column, Table

IntakeDecision = Literal[
    "stored",
    "unchanged",
    "copy",
    "held",
    "refused",
    "deferred",
    "retracted",
    "partly retracted",
    "removed",
]
HoldCode = Literal[
    "rescale",
    "rewrite",
    "outdated",
    "repeated",
    "new_ids",
    "renamed",
    "blanked",
    "sold",
    "role",
    "identity",
    "id_clash",
    "retraction",
    "reverted",
    "options",
]
"""Why a file is held; docs/deliveries.md explains each."""
OptionValues = dict[str, Any]
"""The reading options that are given, as JSON values."""

ARRIVALS = Table(
    "arrivals",
    "Each file that ever came, with a row for each decision on it.",
    ("entry_id",),
    (
        Column("entry_id", pl.Int32, "The order of the decisions.", nullable=False),
        Column(
            "arrival_id",
            pl.Int32,
            "The file's number, which it keeps when moved, copied or read again.",
            nullable=False,
        ),
        FILE_NAME,
        Column("place", pl.String, "Its path, from the home if it is in the inbox."),
        Column("content_hash", pl.String, "Its SHA-256; null if it could not be opened."),
        Column("received", pl.Date, "The day on which it first came.", nullable=False),
        Column("written_on", pl.Date, "The day on which it had last been written to."),
        Column("decided_at", pl.Datetime, "When this was decided, in UTC."),
        Column(
            "decision",
            pl.String,
            "What became of it; see docs/deliveries.md.",
            nullable=False,
            values=get_args(IntakeDecision),
        ),
        Column("detail", pl.String, "The reason for the decision, with any remedy."),
        Column("delivery_id", pl.Int32, "The delivery that has its returns, if there is one."),
        Column("needs_attention", pl.Boolean, "Whether it is held or refused, and still there."),
        Column("code", pl.String, "The kind of refusal or hold; see docs/deliveries.md."),
        FEED,
    ),
)


@dataclass(frozen=True)
class LedgerEntry:
    """One decision on a file. `rules` are the options of its place, `flags` those of a command."""

    arrival_id: int
    file_name: str
    place: str | None
    """None for a decision that a command took on a delivery, or that a format 1 store had."""
    content_hash: str | None
    received: date
    written_on: date | None = None
    decision: IntakeDecision = "deferred"
    detail: str | None = None
    cause: str | None = None
    """A HoldCode, or the code of the error that refused it. Earlier releases left most null."""
    delivery_id: int | None = None
    role: str | None = None
    rules: OptionValues = field(default_factory=dict)
    flags: OptionValues = field(default_factory=dict)
    reader: str | None = None
    """The version of the code that read it."""
    was_named: bool = False
    feed: str | None = None

    @property
    def options(self) -> OptionValues:
        return self.rules | self.flags

    @property
    def needs_attention(self) -> bool:
        return self.decision in ("held", "refused")

    @property
    def is_delivered(self) -> bool:
        """Whether it says that the file, at this place, is what its delivery holds."""
        return self.decision in ("stored", "unchanged")


@dataclass(frozen=True)
class ScannedFile:
    """A file that a run has found."""

    place: str
    file_name: str
    content_hash: str | None
    written_on: date | None
    rules: OptionValues
    is_named: bool = False
    """Whether the command is about this very file: it names it alone, or names it with flags."""
    is_alone: bool = False
    """Whether the command names no other file, as a shell's `*.csv` would."""
    is_untouched: bool = False
    """Whether it has not been written to since it was last seen here."""


@dataclass(frozen=True)
class IngestRequest:
    """The options that a command gives for the files that it ingests."""

    today: date
    reader: str
    flags: OptionValues = field(default_factory=dict)
    received: date | None = None
    accept_restatement: bool = False
    is_nightly: bool = False
    """Whether it is `run`, which may name the same file every night."""

    @property
    def has_flags(self) -> bool:
        return bool(self.flags or self.received or self.accept_restatement)


@dataclass(frozen=True)
class Delivery:
    """A reading of a file that is ready to store. Its `entry` lacks only the delivery's number."""

    entry: LedgerEntry
    parsed: ParsedFile
    continued: dict[str, str] = field(default_factory=dict)
    """The stored series that each of the file's unnamed ones continues."""
    retractions: pl.DataFrame | None = None
    """The parts that were retracted from its earlier reading, in the ids of this one."""
    aliases: tuple[IdAlias, ...] = ()


@dataclass(frozen=True)
class Retraction:
    """The withdrawal of a delivery, or of one series, one month or one value in it."""

    delivery_id: int
    retracted_on: date
    reason: str | None = None
    series_id: str | None = None
    month: date | None = None

    @property
    def is_whole(self) -> bool:
        return self.series_id is None and self.month is None
