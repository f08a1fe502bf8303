"""The types of a home's status: its runs, feeds, disk use and concerns."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel

Command = Literal["run", "ingest", "score", "backfill", "serve"]
ConcernKind = Literal[
    "failed", "broken", "late", "gate", "held", "refused", "left out", "overdue", "disk"
]

RUNNING, FAILED, KILLED, CANCELLED = "Running", "Failed", "Killed", "Cancelled"


class Run(BaseModel):
    command: Command
    started: datetime
    ended: datetime | None = None
    state: str = RUNNING
    message: str = ""
    error: str | None = None
    """The kind of its failure. A message would differ from night to night."""
    n_series_left_out: int = 0


class RunLog(BaseModel):
    """A home's record of its runs and sent alerts. If it is lost, the next run rebuilds it."""

    running: dict[str, Run] = {}
    """By the name of the lock that each holds."""
    last: dict[Command, Run] = {}
    losses: list[str] = []
    """Why the gate closed, the last time that a run came to it."""
    told: dict[str, list[str]] = {}
    """For each concern's key, a mark of each receiver that has had it."""

    def end(self, run: Run) -> None:
        if run.state == CANCELLED and run.command in self.last:
            return  # it settles nothing, so a failure before it still stands
        if run.command == "run" and not run.error:
            self.last.clear()  # a whole night makes good any failure before it
        self.last[run.command] = run


@dataclass(frozen=True)
class Feed:
    """A vendor's expected files: when the last came, and when the next is due."""

    match: str
    due_every_days: int
    last_received: date | None
    due_by: date | None
    is_overdue: bool


@dataclass(frozen=True)
class Concern:
    """Something in a home that needs a person, with the command that settles it."""

    kind: ConcernKind
    subject: str
    detail: str
    command: str | None
    """What settles it, if a command can."""
    occasion: str = ""
    """What tells it from an earlier concern of this kind and subject."""

    @property
    def key(self) -> str:
        return f"{self.kind}|{self.subject}|{self.occasion}"


@dataclass(frozen=True)
class DiskUsage:
    """The space that a home uses, has free and will need, in bytes."""

    used: dict[str, int]
    free: int
    needed: int
    """What the next snapshot and warehouse are likely to take."""


@dataclass(frozen=True)
class HomeStatus:
    last_run: Run | None
    running: list[Run]
    month: str | None
    snapshot: str | None
    feeds: list[Feed]
    disk: DiskUsage
    concerns: list[Concern]
