"""The one policy that turns a finding into accept, warn, leave out or refuse, and its messages."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import polars as pl

from hedgescore.schemas.inputs import DOUBTFUL_SERIES
from hedgescore.transforms.parsing.cells.grid import quoted
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable
from hedgescore.transforms.parsing.notes import some
from hedgescore.transforms.parsing.units import statistics as s
from hedgescore.transforms.parsing.units.declarations import Profile, Rule, Severity, Term

Action = Literal["accept", "warn", "leave out", "refuse"]

# For each severity: the exceptions, in order, and then the action otherwise.
POLICY: dict[Severity, tuple[list[tuple[Term, Action]], Action]] = {
    "error": ([], "refuse"),
    "unclear": ([(s.rare, "warn")], "refuse"),
    "impossible": ([(s.dispensable, "leave out")], "refuse"),
    "wrong": ([(s.dispensable, "leave out"), (s.units_given, "warn")], "refuse"),
    # In a database, one odd fund is far likelier than a column of something else.
    "ambiguous": ([(s.units_stated | s.database, "warn")], "refuse"),
    "suspect": ([], "warn"),
    "evidence": ([], "accept"),
}
_ALL_UNITS = (
    "Give --units level for prices or NAVs, --units yield or decimal-yield for yields, "
    "or --units percent, decimal or bps for returns; --units-of {series}=UNITS is for one series"
)
_OWN_UNITS = (
    "Give --units-of {series}=UNITS (percent, decimal, level or yield), or --skip-series {series}"
)


@dataclass(frozen=True)
class Finding:
    """A rule that a series meets. `cells` are the rows at fault, if the rule is about some."""

    rule: Rule
    series: Profile
    cells: pl.DataFrame | None = None

    @property
    def action(self) -> Action:
        exceptions, otherwise = POLICY[self.rule.severity]
        return next((action for when, action in exceptions if when.of(self.series)), otherwise)

    @property
    def message(self) -> str:
        return self.rule.cited.format_map(self.series)


def ids_by_message(findings: Sequence[Finding], action: Action) -> list[tuple[Finding, list[str]]]:
    """The findings with an action, one for each message, with the ids of all that share it."""
    alike = defaultdict(list)
    for finding in findings:
        if finding.action == action:
            alike[finding.message].append(finding)
    return [(same[0], [each.series["id"] for each in same]) for same in alike.values()]


def report(findings: Sequence[Finding], table: SeriesTable) -> None:
    """Refuse a file for its findings, or note the series that are left out or in doubt."""
    grid = table.grid
    refused = [finding for finding in findings if finding.action == "refuse"]
    for rule_id in dict.fromkeys(finding.rule.id for finding in refused):
        _refuse([finding for finding in refused if finding.rule.id == rule_id], table)
    for finding, ids in ids_by_message(findings, "leave out"):
        first = quoted(ids[0])
        advice = f"--units-of {first}=UNITS reads it, and --skip-series {first} leaves it out"
        told = f"{grid.place}: {some(ids)} {finding.message}, and was not read"
        grid.notes.leave_out(f"{told}. {advice} for good.")
    for finding, ids in ids_by_message(findings, "warn"):
        first, message = quoted(ids[0]), finding.message
        usual = f"--units-of {first}=UNITS says what it is, and --skip-series {first} leaves it out"
        grid.warn(f"{some(ids)} was read, but {message}. {finding.rule.remedy or usual}.")
        grid.notes.flag(DOUBTFUL_SERIES, pl.DataFrame({"series_id": ids}), f"It {message}.")


def _refuse(findings: Sequence[Finding], table: SeriesTable) -> None:
    """Refuse at the cells of one rule's findings, or else at each series' first that is not 0."""
    by_series = {finding.series["series"]: finding for finding in findings}
    rule, cells = findings[0].rule, findings[0].cells
    is_pooled = any(finding.series["whole_column"] for finding in findings)
    is_refused = pl.col("series").is_in(list(by_series))
    if cells is None:
        cells = table.rows.filter(is_refused).sort(pl.col("number") == 0, maintain_order=True)
        cells = cells.unique("series", keep="first")
    is_partial = len(findings) < table.series.height
    remedy = rule.remedy or (_OWN_UNITS if is_partial and not is_pooled else _ALL_UNITS)
    if is_partial and "{series}" not in remedy:
        remedy += "; or --skip-series {series}, or name the columns to read with --use"
    opening = "" if rule.severity in ("error", "impossible") else "the units are unclear: "
    table.reject(
        cells.filter(is_refused),
        lambda cell: f"{opening}{cell['series_id']!r} {by_series[cell['series']].message}",
        remedy,
        code=rule.id,
    )
