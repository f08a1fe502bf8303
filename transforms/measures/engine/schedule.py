"""The order in which steps run."""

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
    """The stages, in their order."""

    of_settings: list[Round]
    of_parts: dict[Cut, dict[str, Step]]
    before: list[Round]
    """What the months' steps need to know of each window, and can be told."""
    of_months: list[Round]
    """All that takes the windows' own months, which are at hand a batch at a time."""
    kept: list[str]
    after: list[Round]
    """The rest, which is done once for all windows, from what was `kept`."""

    @cached_property
    def read_by_batches(self) -> frozenset[str]:
        needs = frozenset(need for each in self.of_months for need in each.needs)
        return needs.difference(*(each.steps for each in self.of_months))

    @cached_property
    def likes_matrices(self) -> bool:
        return any(step.likes_matrices for each in self.of_months for step in each.steps.values())


def is_monthly(name: str) -> bool:
    return name in MONTH_INPUTS or (name in STEPS and STEPS[name].grain == "month")


@cache
def schedule(names: tuple[str, ...], given: frozenset[str]) -> Schedule:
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
    """In the order of their declaration, which keeps related steps together."""
    found, waiting = set(), list(names)
    while waiting:
        if (name := waiting.pop()) not in found and name not in given | MONTH_INPUTS:
            found.add(name)
            waiting.extend(() if STEPS[name].cut else STEPS[name].needs)
    return {name: step for name, step in STEPS.items() if name in found}


def _rounds(steps: dict[str, Step], kept: Iterable[str] = ()) -> list[Round]:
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
