"""Concerns: what stays wrong in a home until a person acts. Each kind is declared here, once."""

import hashlib
from dataclasses import dataclass
from datetime import datetime
from typing import Literal


@dataclass(frozen=True)
class ConcernKind:
    """A kind of concern. The declaration feeds exit codes, states, alerts and the manual."""

    stage: Literal["files", "scores", "home"]
    """The work that it is a fault of, which decides the commands that exit with 3 on it."""
    title: str
    """The subject of its alert."""
    meaning: str
    remedy: str
    state: str = "NeedsAttention"
    """The Prefect state of a run that ends with it. Of several, the first kind's is taken."""


# fmt: off
CONCERN_KINDS = {
    "failed": ConcernKind(
        "home", "a run failed",
        "A command failed, or was killed.",
        "That command, or `run`, ends without failing.",
    ),
    "gate": ConcernKind(
        "scores", "the gate closed",
        "A run published nothing, as too much would have changed.",
        "A run passes the gate, or is forced through.", "GateClosed",
    ),
    "refused": ConcernKind(
        "files", "a file was refused",
        "A file cannot be read, so nothing of it is stored.",
        "The file is stored or removed.", "InputRefused",
    ),
    "held": ConcernKind(
        "files", "a file is held",
        "A file was read, and waits for a person's word.",
        "The file is stored or removed.", "InputRefused",
    ),
    "left out": ConcernKind(
        "files", "series were left out",
        "A series of a stored file could not be read.",
        "A later file brings what was lost, or this one is read again or retracted.",
        "InputRefused",
    ),
    "missing month": ConcernKind(
        "files", "a feed lacks a month",
        "Over a tenth of a feed's series lack a month, though later ones have come; "
        "or a feed of several funds is over three months behind the others.",
        "A file brings the month.",
    ),
    "overdue": ConcernKind(
        "home", "a feed is overdue",
        "No file has matched a rule within its `due_every_days`.",
        "The next such file is stored.", "FeedOverdue",
    ),
    "inbox": ConcernKind(
        "files", "the inbox is not mounted",
        "The inbox has lost all its folders, as a bare mount point has.",
        "It is mounted, or `hedgescore init` makes the folders again.",
    ),
    "stalled": ConcernKind(
        "files", "a copy has stalled",
        "Every run has found a file still being written, for over a day and a half.",
        "A run takes the file, or finds it gone.",
    ),
    "benchmark": ConcernKind(
        "scores", "a benchmark has ended",
        "A benchmark ends more than two months before its living funds do.",
        "A longer series, or another benchmark, is scored.",
    ),
    "rate": ConcernKind(
        "scores", "the risk-free rate is wrong",
        "A risk-free series ends more than two months before its living funds do; or such series "
        "are stored, and funds are scored against 0 because none is chosen.",
        "A longer series, or the one that `risk_free` names, is scored.",
    ),
    "exchange rate": ConcernKind(
        "scores", "an exchange rate is missing",
        "A return or a portfolio's amount is left out, as no rate converts it to base_currency.",
        "Rates for those months are scored.",
    ),
    "portfolio": ConcernKind(
        "scores", "a portfolio lacks returns",
        "A portfolio holds a dead fund, or a month of it has waited for more than two months.",
        "The return, or weights without the holding, are scored.",
    ),
    "snapshot": ConcernKind(
        "scores", "a snapshot is lost",
        "A snapshot that was neither pruned nor withdrawn is gone, or damaged.",
        "It is put back, or its folder is deleted and its month scored again.",
    ),
    "broken": ConcernKind(
        "home", "the home needs mending",
        "The store or the warehouse is missing, or the home cannot be read.",
        "What was lost is made again.",
    ),
    "late": ConcernKind(
        "home", "no run has started",
        "No `run` has started within `run_due_every_days`, if that is set.",
        "A `run` starts.",
    ),
    "disk": ConcernKind(
        "home", "the disk is nearly full",
        "There is no room for another warehouse and three snapshots.",
        "Room is made.",
    ),
}
# fmt: on


@dataclass(frozen=True)
class Acceptance:
    """The record that a person has seen a concern, and lets it stand."""

    id: str
    kind: str
    detail: str
    by: str
    at: datetime
    reason: str
    lapsed: datetime | None = None
    """When a night found the concern gone. If it comes back, that is a new occasion."""


@dataclass(frozen=True)
class Concern:
    """Something in a home that needs a person, with the command that settles it."""

    kind: str
    """A key of CONCERN_KINDS."""
    subject: str
    detail: str
    command: str | None = None
    """What settles it, if a command can."""
    occasion: str = ""
    """What tells it from an earlier concern of this kind and subject."""
    feed: str | None = None
    place: str | None = None
    """The file, as the ledger has it, or the snapshot that it was found in."""
    raised: datetime | None = None
    """When the last run that ended this way did so. An earlier acceptance does not cover it."""
    accepted: Acceptance | None = None

    @property
    def key(self) -> str:
        return f"{self.kind}|{self.subject}|{self.occasion}"

    @property
    def id(self) -> str:
        return hashlib.sha256(self.key.encode(errors="backslashreplace")).hexdigest()[:8]

    @property
    def label(self) -> str:
        return f"{self.id}, feed {self.feed}" if self.feed else self.id
