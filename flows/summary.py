"""What a run leaves in Prefect's UI."""

import re
from typing import Any

from prefect.artifacts import create_markdown_artifact
from prefect.client.schemas.objects import State
from prefect.states import Completed

from hedgescore.flows.outcome import Outcome


def conclude(outcome: Outcome) -> State[Any]:
    """Leave a summary, and end in a state whose name shows a night that needs a look."""
    headline = outcome.headline
    lines = ["# hedgescore", headline or "nothing to do"]
    for title, items in outcome.sections.items():
        if items:
            lines += [f"## {title}", "\n".join(f"- {_as_text(item)}" for item in items[:200])]
    create_markdown_artifact("\n\n".join(lines), key="hedgescore-summary", description=headline)
    return Completed(name=outcome.state, message=headline, data=outcome)


def _as_text(text: str) -> str:
    return re.sub(
        r"[\\`*_\[\]<>&!#|~]", lambda found: f"&#{ord(found[0])};", " ".join(text.split())
    )
