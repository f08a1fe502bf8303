"""Run the audit on two universes. As a script, write the checks' table into the manual."""

import re
from pathlib import Path

from hedgescore.schemas.settings import Settings
from hedgescore.transforms.snapshot.checks import CHECKS, Comparison
from hedgescore.transforms.snapshot.gate import judge

MANUAL = Path(__file__).parents[3] / "docs" / "audit.md"


def audited(old, new, **settings):
    """Each check's row, by name. The baseline had the default settings."""
    given = Comparison(old, new, Settings(**settings), Settings(), ["riskfree"])
    return {name: judge(check, {None: given}) for name, check in CHECKS.items()}


def failed(old, new, **settings):
    rows = audited(old, new, **settings).items()
    return {name: row["detail"] for name, row in rows if row["result"] == "failed"}


def current_manual():
    head = "| check | measures | unit | limit | if it fails |\n|-|-|-|-|-|\n"
    rows = "".join(
        f"| `{c.name}` | {c.meaning} | {c.unit} | {c.limit:g} | {c.remedy} |\n"
        for c in CHECKS.values()
    )
    return re.sub(rf"{re.escape(head)}(\|.*\n)*", head + rows, MANUAL.read_text(encoding="utf-8"))


if __name__ == "__main__":
    MANUAL.write_text(current_manual(), encoding="utf-8")
