"""Write a run's summary to Prefect's UI, and choose its final state."""

import re
from typing import Any

from prefect.artifacts import create_markdown_artifact
from prefect.client.schemas.objects import State
from prefect.states import Completed

from hedgescore.flows.monitoring.run_result import RunResult


def summarise_run(result: RunResult) -> State[Any]:
    """Write the summary, and return a final state whose name shows if the run needs attention."""
    headline = result.headline
    lines = ["# hedgescore", headline or "nothing to do"]
    for title, items in result.sections.items():
        if items:
            lines += [
                f"## {title}",
                "\n".join(f"- {_escape_markdown(item)}" for item in items[:200]),
            ]
    create_markdown_artifact("\n\n".join(lines), key="hedgescore-summary", description=headline)
    return Completed(name=result.state, message=headline, data=result)


def _escape_markdown(text: str) -> str:
    return re.sub(
        r"[\\`*_\[\]<>&!#|~]", lambda found: f"&#{ord(found[0])};", " ".join(text.split())
    )
