"""Plan the order in which the steps of the measure graph run."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property

import polars as pl

from hedgescore.transforms.measures.engine.graph import MONTH_INPUTS, STEPS, Step, is_constant
from hedgescore.transforms.measures.engine.parts import Cut

# polars takes this many expressions in one call, and their results still fit the cache.
_AT_ONCE = 12


@dataclass(frozen=True)
class Round:
    """Independent steps that run together: all kernels, or all expressions of one grain."""

    steps: dict[str, Step]
    needs: list[str]
    spent: frozenset[str]
    """Inputs that no later step reads, and that can be freed."""

    @cached_property
    def expressions(self) -> list[pl.Expr]:
        return [step.work for step in self.steps.values() if isinstance(step.work, pl.Expr)]


@dataclass(frozen=True)
class Schedule:
    """An execution plan. Its fields are the stages, in the order in which they run."""

    of_settings: list[Round]
    of_parts: dict[Cut, dict[str, Step]]
    before: list[Round]
    """Per-window steps that the monthly steps need, and that need no months themselves."""
    of_months: list[Round]
    """Steps that read the windows' months, and so run a batch at a time."""
    kept: list[str]
    after: list[Round]
    """Per-window steps that run once for all windows, on the batches' `kept` results."""

    @cached_property
    def read_by_batches(self) -> frozenset[str]:
        needs = frozenset(need for each in self.of_months for need in each.needs)
        return needs.difference(*(each.steps for each in self.of_months))

    @cached_property
    def prefers_sorted_windows(self) -> bool:
        return any(
            step.prefers_sorted_windows for each in self.of_months for step in each.steps.values()
        )


def is_monthly(name: str) -> bool:
    return name in MONTH_INPUTS or (name in STEPS and STEPS[name].grain == "month")


@cache
def schedule(names: tuple[str, ...], given: frozenset[str]) -> Schedule:
    """Plan the steps that `names` need, skipping those that are `given`."""
    pending = _closure(names, given)

    def taken(chosen: Iterable[str]) -> dict[str, Step]:
        wanted = set(chosen)
        return {name: pending.pop(name) for name in list(pending) if name in wanted}

    constants = taken(filter(is_constant, pending))
    of_parts: dict[Cut, dict[str, Step]] = {}
    for name, step in list(pending.items()):
        if step.cut:
            of_parts.setdefault(step.cut, {})[name] = pending.pop(name)
    kernels = (name for name, step in pending.items() if not isinstance(step.work, pl.Expr))
    early = taken(_closure(kernels, given))
    batched: dict[str, Step] = {}
    for name, step in early.items():
        if step.grain == "month" or any(is_monthly(k) or k in batched for k in step.needs):
            batched[name] = step
    before = {name: step for name, step in early.items() if name not in batched}
    wanted = {*names, *(need for step in pending.values() for need in step.needs)}
    kept = sorted(wanted.intersection(batched))
    return Schedule(
        _rounds(constants),
        of_parts,
        _rounds(before),
        _rounds(batched, kept),
        kept,
        _rounds(pending),
    )


def _closure(names: Iterable[str], given: frozenset[str]) -> dict[str, Step]:
    """The steps that `names` depend on, in order of declaration, which keeps related ones close."""
    found, waiting = set(), list(names)
    while waiting:
        if (name := waiting.pop()) not in found and name not in given | MONTH_INPUTS:
            found.add(name)
            waiting.extend(() if STEPS[name].cut else STEPS[name].needs)
    return {name: step for name, step in STEPS.items() if name in found}


def _rounds(steps: dict[str, Step], kept: Iterable[str] = ()) -> list[Round]:
    """Sort steps into rounds. Kernels go first, to sum months while they are in the cache."""
    pending, rounds = dict(steps), []

    def turn(step: Step) -> int:
        return 1 + (step.grain == "window") if isinstance(step.work, pl.Expr) else 0

    while pending:
        ready = {k: step for k, step in pending.items() if pending.keys().isdisjoint(step.needs)}
        first = min(map(turn, ready.values()))
        names = [name for name, step in ready.items() if turn(step) == first]
        chosen = {name: pending.pop(name) for name in names[: _AT_ONCE if first == 1 else None]}
        needs = {need for step in chosen.values() for need in step.needs}
        later = {need for step in pending.values() for need in step.needs}
        rounds.append(Round(chosen, sorted(needs), frozenset(needs.difference(later, kept))))
    return rounds
