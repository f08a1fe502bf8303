"""The order in which steps run."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property

import polars as pl

from hedgescore.transforms.measures.engine.graph import MONTH_INPUTS, STEPS, Step

# polars takes this many expressions in one call, and their results still fit the cache.
_AT_ONCE = 12


@dataclass(frozen=True)
class Round:
    """Steps that need none of each other: all kernels, or all expressions of one grain."""

    steps: dict[str, Step]
    needs: list[str]
    spent: frozenset[str]
    """What no later step reads."""

    @cached_property
    def expressions(self) -> list[pl.Expr]:
        return [step.work for step in self.steps.values() if isinstance(step.work, pl.Expr)]


@dataclass(frozen=True)
class Schedule:
    inputs: frozenset[str]
    of_months: list[Round]
    """All that takes the months, which are at hand a batch at a time."""
    kept: list[str]
    of_windows: list[Round]
    """The rest, which is done once for all windows, from what was `kept`."""


def is_monthly(name: str) -> bool:
    return name in MONTH_INPUTS or (name in STEPS and STEPS[name].grain == "month")


@cache
def schedule(names: tuple[str, ...], given: frozenset[str]) -> Schedule:
    everything = _closure(names, given)
    kernels = [name for name, step in everything.items() if not isinstance(step.work, pl.Expr)]
    early = _closure(kernels, given)
    late = {name: step for name, step in everything.items() if name not in early}
    wanted = {*names, *(need for step in late.values() for need in step.needs)}
    read = {need for step in everything.values() for need in step.needs}
    kept = sorted(wanted.intersection(early))
    return Schedule(
        frozenset(read - everything.keys()), _rounds(early, kept), kept, _rounds(late, names)
    )


def _closure(names: Iterable[str], given: frozenset[str]) -> dict[str, Step]:
    """In the order of their declaration, which keeps related steps together."""
    found, waiting = set(), list(names)
    while waiting:
        if (name := waiting.pop()) not in found and name not in given | MONTH_INPUTS:
            found.add(name)
            waiting.extend(STEPS[name].needs)
    return {name: step for name, step in STEPS.items() if name in found}


def _rounds(steps: dict[str, Step], kept: Iterable[str]) -> list[Round]:
    """Kernels run as soon as they can, so that months are summed while they are in the cache."""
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
