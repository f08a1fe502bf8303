"""Runs the steps that the wanted measures need, each once, over many windows at a time."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
import polars as pl

from hedgescore.transforms.measures.engine.graph import MONTH_INPUTS, needs_of_all
from hedgescore.transforms.measures.engine.layout import Floats, Integers, Layout
from hedgescore.transforms.measures.engine.registry import MEASURES, Scope
from hedgescore.transforms.measures.engine.schedule import Round, Schedule, is_monthly, schedule
from hedgescore.transforms.universe.panel import Panel, Spans

BATCH_MONTHS = 130_000
_MAX_THREADS = 4
_WORTH_SHARING = 20_000  # fewer windows take less time than waking another thread
_NARROWER: tuple[Scope, ...] = ("benchmark", "lagged")


@dataclass(frozen=True)
class _Months:
    """Each window has so many values of each input, from its start."""

    column: Callable[[str], Floats]
    starts: Integers
    lengths: Integers

    def having(self, is_there: np.ndarray) -> "_Months":
        if is_there.all():
            return self
        before = np.cumulative_sum(is_there, include_initial=True)
        starts, stops = before[self.starts], before[self.starts + self.lengths]
        return _Months(lambda name: self.column(name)[is_there], starts, stops - starts)


def compute(panel: Panel, spans: Spans, given: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """The named measures, a row for each span. `given` has the other inputs, a row for each too."""
    if of_history := _in_scope(needs_of_all(names), "history"):
        histories, first_span, history_of_span = spans.histories()
        months = _Months(panel.column, histories.start, histories.lengths)
        parts = [_evaluate(months, months.lengths > 0, given[first_span], of_history)]
        given = given.hstack(_assembled(parts, len(first_span), of_history)[history_of_span])
    months, parts = _Months(panel.column, spans.start, spans.lengths), []
    is_whole = {}
    for scope in _NARROWER:
        if of_scope := _in_scope(names, scope):
            narrow = months.having(panel.has_lags() if scope == "lagged" else panel.has_benchmark())
            is_whole[scope] = narrow.lengths == months.lengths
            parts.append(
                _evaluate(narrow, ~is_whole[scope] & (narrow.lengths > 0), given, of_scope)
            )
    # Where a scope has all of a window's months, its measures share their steps with the others.
    for pattern in product([True, False], repeat=len(is_whole)):
        chosen, together = months.lengths > 0, _in_scope(names, "window")
        for (scope, whole), is_in in zip(is_whole.items(), pattern, strict=True):
            chosen &= whole == is_in
            together += _in_scope(names, scope) * is_in
        parts.append(_evaluate(months, chosen, given, together))
    rest = [name for name in names if name not in of_history]
    return pl.DataFrame([*given, *_assembled(parts, len(given), rest)]).select(names)


def _in_scope(names: Iterable[str], scope: Scope) -> list[str]:
    return sorted(name for name in names if name in MEASURES and MEASURES[name].scope == scope)


_Part = tuple[Integers, dict[str, pl.Series]]
"""Some windows' numbers, and some of their measures."""


def _assembled(parts: Sequence[_Part], count: int, names: Sequence[str]) -> pl.DataFrame:
    """A row for each window; null where no part has the measure."""
    columns: list[pl.Series] = []
    for scope in {MEASURES[name].scope for name in names}:
        own = _in_scope(names, scope)
        having = [(windows, values) for windows, values in parts if own[0] in values]
        places, frames = np.zeros(count, np.int64), []
        frames.append(pl.DataFrame(schema={name: MEASURES[name].dtype for name in own}).clear(1))
        for windows, values in having:
            places[windows] = sum(map(len, frames)) + np.arange(len(windows))
            frames.append(pl.DataFrame({name: values[name] for name in own}))
        columns.extend(pl.concat(frames, rechunk=True)[places])
    return pl.DataFrame(columns)


def _evaluate(months: _Months, chosen: np.ndarray, given: pl.DataFrame, names: list[str]) -> _Part:
    windows = np.flatnonzero(chosen)
    if not (names and len(windows)):
        return windows, {}
    windows = windows[np.argsort(months.lengths[windows], kind="stable")]
    starts, lengths = months.starts[windows], months.lengths[windows]
    plan = schedule(tuple(names), frozenset([*given.columns, "n"]))
    known = {name: given[name].gather(windows) for name in plan.inputs.intersection(given.columns)}
    known["n"] = pl.Series(lengths)
    columns = {name: months.column(name) for name in (plan.inputs & MONTH_INPUTS) - {"position"}}

    def run(batch: slice) -> pl.DataFrame:
        layout = Layout(lengths[batch])
        rows = layout.rows(starts[batch])
        values = {name: pl.Series(column.take(rows)) for name, column in columns.items()}
        if "position" in plan.inputs:
            values["position"] = pl.Series(layout.positions)
        return _of_months(plan, layout, values | {k: v[batch] for k, v in known.items()})

    if plan.kept:
        found = pl.concat(_side_by_side(run, _batches(lengths)), rechunk=True)
        known |= found.to_dict()
    for each in plan.of_windows:
        needs = pl.DataFrame({need: known[need] for need in each.needs})
        select = needs.select if len(windows) > _WORTH_SHARING else needs.select_seq
        known |= select(each.expressions).to_dict()
    return windows, {name: known[name] for name in names}


def _batches(lengths: Integers) -> list[slice]:
    edges = np.flatnonzero(np.diff(np.cumsum(lengths) // BATCH_MONTHS)) + 1
    return [slice(*each) for each in pairwise([0, *edges.tolist(), len(lengths)])]


def _side_by_side(run: Callable[[slice], pl.DataFrame], batches: list[slice]) -> list[pl.DataFrame]:
    """Most steps keep one core busy."""
    if len(batches) == 1:
        return [run(batches[0])]
    with ThreadPoolExecutor(min(pl.thread_pool_size(), _MAX_THREADS)) as pool:
        return list(pool.map(run, batches))


@np.errstate(all="ignore")  # what is undefined is NaN, and ends as null
def _of_months(plan: Schedule, layout: Layout, values: dict[str, pl.Series]) -> pl.DataFrame:
    for each in plan.of_months:
        if not each.expressions:
            for name, step in each.steps.items():
                assert not isinstance(step.work, pl.Expr)
                arrays = (values[need].to_numpy() for need in step.needs)
                values[name] = pl.Series(step.work(layout, *arrays))
        elif is_monthly(next(iter(each.steps))):
            spread = {need: _per_month(need, values[need], layout) for need in each.needs}
            values |= _selected(each, spread)
        else:
            values |= _selected(each, {need: values[need] for need in each.needs})
        for name in each.spent:
            del values[name]
    return pl.DataFrame({name: values[name] for name in plan.kept})


def _selected(each: Round, needs: dict[str, pl.Series]) -> dict[str, pl.Series]:
    return pl.DataFrame(needs).select_seq(each.expressions).to_dict()


def _per_month(name: str, values: pl.Series, layout: Layout) -> pl.Series:
    """A window's value for each of its months. A null becomes NaN, which no sum passes over."""
    return values if is_monthly(name) else pl.Series(np.repeat(values.to_numpy(), layout.lengths))
