"""What a run did, for its caller and for Prefect's UI."""

import re
from dataclasses import dataclass, field
from typing import Any

from prefect.artifacts import create_markdown_artifact
from prefect.client.schemas.objects import State
from prefect.states import Completed

from hedgescore.sql.inbox.quarantine import Refusal


@dataclass
class Outcome:
    """Files are given by their names, and snapshots by their folders under snapshots/."""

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


def conclude(outcome: Outcome) -> State[Any]:
    """Leave a summary, and end in a state whose name shows a night that needs a look."""
    sections = {
        "Held back": outcome.losses,
        "Published": outcome.published,
        "Up to date": outcome.up_to_date,
        "Refused": [refusal.message for refusal in outcome.refused],
        "Series left out": outcome.skipped,
        "Still being copied": outcome.waiting,
        "Stored": outcome.stored,
    }
    counts = {title: len(items) for title, items in sections.items()}
    counts["Already stored"] = len(outcome.unchanged)
    headline = ", ".join(f"{title.lower()}: {count}" for title, count in counts.items() if count)
    lines = ["# hedgescore", headline or "nothing to do"]
    for title, items in sections.items():
        if items:
            lines += [f"## {title}", "\n".join(f"- {_as_text(item)}" for item in items[:200])]
    create_markdown_artifact("\n\n".join(lines), key="hedgescore-summary", description=headline)
    if outcome.losses:
        name = "GateClosed"
    elif outcome.refused or outcome.skipped:
        name = "InputRefused"
    else:
        name = "Completed" if outcome.stored or outcome.published else "NothingNew"
    return Completed(name=name, message=headline, data=outcome)


def _as_text(text: str) -> str:
    return re.sub(
        r"[\\`*_\[\]<>&!#|~]", lambda found: f"&#{ord(found[0])};", " ".join(text.split())
    )
