"""Collect the decisions, warnings and data issues that come of reading one file."""

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass, field

import polars as pl

from hedgescore.schemas.errors import InputError
from hedgescore.schemas.inputs import COLUMN_LEFT_OUT, ISSUES, Decision


@dataclass
class Notes:
    decisions: list[Decision] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    issues: list[pl.DataFrame] = field(default_factory=list)
    unnamed: list[str] = field(default_factory=list)
    """The series that are called after their file, for want of a name of their own."""
    labels: list[pl.DataFrame] = field(default_factory=list)
    skipped: dict[str, InputError] = field(default_factory=dict)
    """The series that --skip-bad-series leaves out, each with its first fault."""

    def decide(self, topic: str, choice: str, evidence: str, rule: str | None = None) -> None:
        """Record a choice and what settled it."""
        self.decisions.append(Decision(topic, choice, evidence, rule))

    def warn(self, sentence: str) -> None:
        self.warnings.append(sentence)

    def flag(self, kind: str, found: pl.DataFrame, detail: pl.Expr | str) -> None:
        """List an issue for each row of `found`, which has `series_id` and may have `month`."""
        if found.height:
            month = pl.col("month") if "month" in found.columns else pl.lit(None)
            sentence = pl.lit(detail) if isinstance(detail, str) else detail
            issues = found.select("series_id", month=month, kind=pl.lit(kind), detail=sentence)
            self.issues.append(ISSUES.conform(issues))

    def leave_out(self, sentence: str, kind: str = COLUMN_LEFT_OUT) -> None:
        """Warn that a part of the file was not read, and list that as an issue."""
        self.warn(sentence)
        self.flag(kind, pl.DataFrame({"series_id": [None]}), sentence)

    def checkpoint(self) -> Callable[[], None]:
        """Return a function that takes back whatever is noted from now on."""
        now = {name: copy(value) for name, value in vars(self).items()}
        return lambda: vars(self).update(now)


def some(items: Iterable[object], most: int = 4) -> str:
    """List the first few items for a message, and count the rest."""
    every = [str(item) for item in items]
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + rest
