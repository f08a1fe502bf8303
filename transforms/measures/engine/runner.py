"""Runs the steps that the wanted measures need, each once, over many windows at a time."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import get_args

import numpy as np
import polars as pl
import pyarrow as pa

from hedgescore.transforms.measures.engine.graph import (
    MONTH_INPUTS,
    STEPS,
    Kind,
    Step,
    needs_of_all,
)
from hedgescore.transforms.measures.engine.registry import MEASURES, Scope
from hedgescore.transforms.universe.panel import LAG_NAMES, Integers, Panel, Spans


def compute(panel: Panel, spans: Spans, given: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """The named measures, a row for each span. `given` has the other inputs, a row for each too."""
    needed = needs_of_all(names)
    if of_history := _in_scope(needed, "history"):
        histories, first_span, history_of_span = spans.histories()
        values = _evaluate(panel.months(histories), given[first_span], of_history)
        given = given.hstack(values[history_of_span])
    months = panel.months(spans, with_references=bool(needed & {"f", "b"}))
    values = given.hstack(_evaluate(months, given, _in_scope(names, "window")))
    if of_benchmark := _in_scope(names, "benchmark"):
        values = values.hstack(_evaluate(_having(months, ["b"]), given, of_benchmark))
    if of_lags := _in_scope(names, "lagged"):
        lagged = _having(months.hstack(panel.lags(spans)), ["b", *LAG_NAMES])
        values = values.hstack(_evaluate(lagged, given, of_lags))
    return values.select(names)


def _in_scope(names: Iterable[str], scope: Scope) -> list[str]:
    return [name for name in names if name in MEASURES and MEASURES[name].scope == scope]


def _having(months: pl.DataFrame, inputs: list[str]) -> pl.DataFrame:
    if not any(months[name].has_nulls() for name in inputs):
        return months
    shared = months.drop_nulls(inputs)
    return shared.with_columns(position=pl.int_range(pl.len(), dtype=pl.Int32).over("window"))


def _evaluate(months: pl.DataFrame, given: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """The named steps for each row of `given`; null for a window that has no months."""
    if not names:
        return pl.DataFrame()
    edges = np.arange(given.height + 1, dtype=np.uint32)
    lengths = np.diff(np.searchsorted(months["window"].to_numpy(), edges))
    filled = lengths > 0
    if not filled.any():
        return pl.DataFrame(schema={name: MEASURES[name].dtype for name in names}).clear(len(given))
    if not filled.all():
        renumbered = pl.Series(np.cumsum(filled) - 1)
        months = months.with_columns(window=renumbered.gather(months["window"]).cast(pl.UInt32))
        values = _evaluate(months, given.filter(filled), names)
        return values.select(pl.all().gather(renumbered.set(pl.Series(~filled), None)))
    months = months.with_columns(pl.col("window").set_sorted())
    return _run(months, given.with_columns(n=pl.Series(lengths)), names)


def _run(months: pl.DataFrame, windows: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    lengths = windows["n"].to_numpy()
    for kind, steps in _schedule(tuple(names), MONTH_INPUTS.union(windows.columns)):
        work = [step.work for step in steps.values() if isinstance(step.work, pl.Expr)]
        if kind == "derive":
            windows = windows.with_columns(work)
            continue
        months = _spread(months, windows, {need for step in steps.values() for need in step.needs})
        if kind == "monthly":
            months = months.with_columns(work)
        elif kind == "sum":
            windows = windows.hstack(_sums(months.select(work), lengths))
        elif kind == "reduce":
            reductions = months.group_by("window", maintain_order=True).agg(work)
            windows = windows.hstack(reductions.drop("window"))
        else:
            windows = windows.hstack([_solve(name, months, lengths) for name in steps])
    return windows.select(names)


@cache
def _schedule(names: tuple[str, ...], given: frozenset[str]) -> list[tuple[Kind, dict[str, Step]]]:
    """The steps in rounds of one kind each. Sums wait for all else, so that few rounds do."""
    pending: dict[str, Step] = {}
    waiting = list(names)
    while waiting:
        if (name := waiting.pop()) not in given and name not in pending:
            pending[name] = STEPS[name]
            waiting.extend(STEPS[name].needs)
    rounds = []
    while pending:
        ready = [name for name, step in pending.items() if pending.keys().isdisjoint(step.needs)]
        kind = min((pending[name].kind for name in ready), key=get_args(Kind).index)
        rounds.append(
            (kind, {name: pending.pop(name) for name in ready if STEPS[name].kind == kind})
        )
    return rounds


def _sums(values: pl.DataFrame, lengths: Integers) -> pl.DataFrame:
    # Each window's months as a list, with no copy: that sums four times faster than a group_by.
    offsets = pa.array(np.cumulative_sum(lengths, include_initial=True))
    lists = [
        pl.Series(v.name, pa.LargeListArray.from_arrays(offsets, v.to_arrow())) for v in values
    ]
    return pl.DataFrame(lists).select(pl.all().list.sum())


def _solve(name: str, months: pl.DataFrame, lengths: Integers) -> pl.Series:
    step = STEPS[name]
    assert not isinstance(step.work, pl.Expr)
    return pl.Series(name, step.work(lengths, *(months[need].to_numpy() for need in step.needs)))


def _spread(months: pl.DataFrame, windows: pl.DataFrame, needs: set[str]) -> pl.DataFrame:
    """Repeat, for each of a window's months, those of its values that a step needs."""
    absent = sorted(needs.difference(months.columns))
    if not absent:
        return months
    # A sum passes over nulls and would give 0; NaN stays undefined to the end.
    values = windows.select(absent).with_columns(pl.col(pl.Float64).fill_null(np.nan))
    return months.hstack(values[months["window"]])
