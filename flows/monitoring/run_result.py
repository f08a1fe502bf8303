"""The result of a run: the files that it stored or refused, and the snapshots that it published."""

from dataclasses import dataclass, field

from hedgescore.schemas.concerns import CONCERN_KINDS, Concern
from hedgescore.sql.inbox.quarantine import Refusal


@dataclass
class RunResult:
    """A run's outcome. Files are listed by name, and snapshots by folder under snapshots/."""

    stored: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    waiting: list[str] = field(default_factory=list)
    refused: list[Refusal] = field(default_factory=list)
    published: list[str] = field(default_factory=list)
    up_to_date: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    """Why each series was left out of a file that was stored."""
    losses: list[str] = field(default_factory=list)
    """Why the gate closed, if it did."""
    is_gate_authoritative: bool = False
    """Whether it came to the gate on the home's own settings, as the next night will."""
    overdue: list[str] = field(default_factory=list)
    """A sentence on each feed whose file is late."""
    pruned: list[str] = field(default_factory=list)
    concerns: list[Concern] = field(default_factory=list)
    """The concerns about the run's own work that stand at its end, and are not accepted."""

    @property
    def needs_attention(self) -> bool:
        return bool(self.concerns)

    @property
    def state(self) -> str:
        if self.concerns:
            return CONCERN_KINDS[self.concerns[0].kind].state
        return "Completed" if self.stored or self.published else "NothingNew"

    @property
    def sections(self) -> dict[str, list[str]]:
        return {
            "Concerns": [f"[{concern.label}] {concern.detail}" for concern in self.concerns],
            "Published": self.published,
            "Up to date": self.up_to_date,
            "Still being copied": self.waiting,
            "Stored": self.stored,
            "Pruned": self.pruned,
        }

    @property
    def headline(self) -> str:
        listed = self.sections | {"Already stored": self.unchanged}
        return ", ".join(f"{key.lower()}: {len(items)}" for key, items in listed.items() if items)
