"""Evaluate the steps of the measure graph over many windows, in parallel batches."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise

import numpy as np
import polars as pl

from hedgescore.transforms.array_types import Floats, Integers
from hedgescore.transforms.measures.engine.graph import MONTH_INPUTS, Step
from hedgescore.transforms.measures.engine.layout import Layout, inverse
from hedgescore.transforms.measures.engine.schedule import Round, Schedule, is_monthly, schedule
from hedgescore.transforms.threads import submit_or_defer
from hedgescore.transforms.universe.panel import RowIndex

BATCH_MONTHS = 180_000
_MAX_THREADS = 4
_MIN_VALUES_TO_PARALLELISE = 1_000_000  # fewer take less time than waking a thread
_FILLERS = [pl.lit(False).alias(f"filler {k}") for k in range(16)]

_Values = dict[str, pl.Series]
_Constants = dict[str, float]


@dataclass(frozen=True)
class WindowMonths:
    """The monthly inputs of some windows: a reader, and each window's first row and length."""

    read: Callable[[str, RowIndex], Floats]
    starts: Integers
    lengths: Integers

    def of(self, windows: np.ndarray) -> "WindowMonths":
        return WindowMonths(self.read, self.starts[windows], self.lengths[windows])

    def having(self, is_there: np.ndarray) -> "WindowMonths":
        """Restrict each window to the rows that `is_there` marks."""
        absent = np.flatnonzero(~is_there)
        edges = (self.starts, self.starts + self.lengths)
        starts, stops = (edge - np.searchsorted(absent, edge) for edge in edges)
        present = cache(lambda: np.flatnonzero(is_there))
        return WindowMonths(
            lambda name, rows: self.read(name, present()[rows]), starts, stops - starts
        )


@np.errstate(all="ignore")  # what is undefined is NaN, and ends as null
def evaluate(
    months: WindowMonths, given: pl.DataFrame, constants: _Constants, names: Sequence[str]
) -> _Values:
    """Compute the named steps for one or more non-empty windows. `given` has a row for each."""
    plan = schedule(tuple(names), frozenset([*given.columns, *constants, "n"]))
    known = given.to_dict() | {"n": pl.Series(months.lengths)}
    for cut, steps in plan.of_parts.items():
        parts = cut(months.starts, months.lengths)
        needs = sorted({need for step in steps.values() for need in step.needs})
        of_parts = WindowMonths(months.read, parts.starts, parts.lengths)
        found = evaluate(of_parts, pl.DataFrame(), constants, needs)
        known |= {name: _run_kernel(step, parts, found, constants) for name, step in steps.items()}
    for each in plan.of_settings:
        numbers = {need: pl.Series([constants[need]]) for need in each.needs}
        constants = constants | {
            k: v.item() for k, v in _run_expressions(each, numbers, {}).items()
        }
    for each in plan.before:
        known |= _run_expressions(each, known, constants, parallel=True)
    if plan.kept:
        known |= _in_batches(plan, months, known, constants)
    for each in plan.after:
        known |= _run_expressions(each, known, constants, parallel=True)
    return {name: known[name] for name in names}


def _in_batches(
    plan: Schedule, months: WindowMonths, known: _Values, constants: _Constants
) -> _Values:
    known = {name: known[name] for name in plan.read_by_batches.intersection(known)}
    if plan.prefers_sorted_windows:
        order = np.argsort(months.lengths.astype(np.int32), kind="stable")
        months, known = months.of(order), {name: each[order] for name, each in known.items()}
    inputs = plan.read_by_batches & MONTH_INPUTS

    @np.errstate(all="ignore")
    def run(batch: slice) -> pl.DataFrame:
        layout = Layout(months.lengths[batch])
        rows = layout.rows_or_slice(months.starts[batch])
        values = {name: pl.Series(months.read(name, rows)) for name in inputs - {"position"}}
        values |= {name: each[batch] for name, each in known.items()}
        if "position" in inputs:
            values["position"] = pl.Series(layout.positions)
        return _evaluate_batch(plan, layout, values, constants)

    found = pl.concat(_in_parallel(run, _batches(months.lengths)), rechunk=True)
    return (found[inverse(order)] if plan.prefers_sorted_windows else found).to_dict()


def _batches(lengths: Integers) -> list[slice]:
    edges = np.flatnonzero(np.diff(np.cumsum(lengths) // BATCH_MONTHS)) + 1
    return [slice(*each) for each in pairwise([0, *edges.tolist(), len(lengths)])]


def _in_parallel(run: Callable[[slice], pl.DataFrame], batches: list[slice]) -> list[pl.DataFrame]:
    """Run the batches on threads, since most steps use only one core."""
    if len(batches) == 1:
        return [run(batches[0])]
    pool = ThreadPoolExecutor(min(pl.thread_pool_size(), _MAX_THREADS))
    try:
        results = [submit_or_defer(pool, partial(run, batch)) for batch in batches]
        return [result() for result in results]
    finally:
        pool.shutdown(cancel_futures=True)


def _evaluate_batch(
    plan: Schedule, layout: Layout, values: _Values, constants: _Constants
) -> pl.DataFrame:
    for each in plan.of_months:
        if not each.expressions:
            for name, step in each.steps.items():
                values[name] = _run_kernel(step, layout, values, constants)
        elif is_monthly(next(iter(each.steps))):
            spread = {k: _per_month(k, values[k], layout) for k in each.needs if k in values}
            values |= _run_expressions(each, spread, constants)
        else:
            values |= _run_expressions(each, values, constants)
        for name in each.spent.difference(constants):
            del values[name]
    return pl.DataFrame({name: values[name] for name in plan.kept})


def _run_kernel(step: Step, windows: object, values: _Values, constants: _Constants) -> pl.Series:
    assert not isinstance(step.work, pl.Expr)
    needs = (constants[k] if k in constants else values[k].to_numpy() for k in step.needs)
    return pl.Series(step.work(windows, *needs))


def _run_expressions(
    each: Round, values: _Values, constants: _Constants, parallel: bool = False
) -> _Values:
    needs = pl.DataFrame({need: values[need] for need in each.needs if need not in constants})
    if literals := {need: pl.lit(constants[need]) for need in each.needs if need in constants}:
        needs = needs.with_columns_seq(**literals)
    if parallel and len(needs) * len(each.steps) > _MIN_VALUES_TO_PARALLELISE:
        return needs.select(each.expressions).to_dict()
    # With fewer expressions than threads, polars wakes one for each side of every operator.
    idle = _FILLERS[len(each.steps) : pl.thread_pool_size()]
    return dict(zip(each.steps, needs.select_seq([*each.expressions, *idle]), strict=False))


def _per_month(name: str, values: pl.Series, layout: Layout) -> pl.Series:
    """Repeat a window's value for each of its months. Null becomes NaN, so sums propagate it."""
    return values if is_monthly(name) else pl.Series(np.repeat(values.to_numpy(), layout.lengths))
