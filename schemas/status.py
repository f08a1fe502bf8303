"""The types of a home's status: its runs, feeds and disk use."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel

from hedgescore.schemas.concerns import Concern

Command = Literal["run", "ingest", "score", "backfill", "serve"]

RUNNING, FAILED, KILLED, CANCELLED = "Running", "Failed", "Killed", "Cancelled"


class Run(BaseModel):
    command: Command
    started: datetime
    ended: datetime | None = None
    state: str = RUNNING
    message: str = ""
    error: str | None = None
    """The kind of its failure. A message would differ from night to night."""


class RunLog(BaseModel):
    """A home's record of its runs and sent alerts. If it is lost, the next run rebuilds it."""

    running: dict[str, Run] = {}
    """By the name of the lock that each holds."""
    last: dict[Command, Run] = {}
    losses: list[str] = []
    """Why the gate closed, the last time that a run came to it."""
    gate_closed: datetime | None = None
    copying: dict[str, tuple[datetime, datetime]] = {}
    """For each file that is still being written, when a run first and last found it so."""
    told: dict[str, list[str]] = {}
    """For each concern's key, a mark of each receiver that has had it."""

    def end(self, run: Run) -> None:
        if run.state == CANCELLED and run.command in self.last:
            return  # it settles nothing, so a failure before it still stands
        if run.command == "run" and not run.error:
            self.last.clear()  # a whole night makes good any failure before it
        self.last[run.command] = run


@dataclass(frozen=True)
class FeedSchedule:
    """A vendor's expected files: when the last came, and when the next is due."""

    match: str
    due_every_days: int
    last_received: date | None
    due_by: date | None
    is_overdue: bool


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
    feeds: list[FeedSchedule]
    disk: DiskUsage
    concerns: list[Concern]
    """All that stand, accepted or not."""
