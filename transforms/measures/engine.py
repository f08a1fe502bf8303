"""Runs the steps that the wanted measures need, each once, over many windows at a time."""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from hedgescore.transforms.measures.graph import MONTH_INPUTS, STEPS, needs_of_all
from hedgescore.transforms.measures.registry import MEASURES, Scope
from hedgescore.transforms.panel import Panel, Spans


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
        values = values.hstack(_evaluate(_shared_with_benchmark(months), given, of_benchmark))
    return values.select(names)


def _in_scope(names: Iterable[str], scope: Scope) -> list[str]:
    return [name for name in names if name in MEASURES and MEASURES[name].scope == scope]


def _shared_with_benchmark(months: pl.DataFrame) -> pl.DataFrame:
    if not months["b"].has_nulls():
        return months
    shared = months.drop_nulls("b")
    return shared.with_columns(position=pl.int_range(pl.len(), dtype=pl.Int32).over("window"))


def _evaluate(months: pl.DataFrame, given: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """The named steps for each row of `given`; null for a window that has no months."""
    if not names:
        return pl.DataFrame()
    lengths = np.bincount(months["window"].to_numpy(), minlength=given.height)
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
    done = set(MONTH_INPUTS) | set(windows.columns)
    pending = _still_needed(names, done)
    while pending:
        ready = [name for name in pending if done.issuperset(STEPS[name].needs)]
        # Reductions wait for all else that is ready, so that few passes over the months do.
        kind = min((STEPS[name].kind for name in ready), key=_ORDER.index)
        batch = {name: STEPS[name] for name in ready if STEPS[name].kind == kind}
        work = [s.work.alias(name) for name, s in batch.items() if isinstance(s.work, pl.Expr)]
        if kind != "derive":
            months = _spread(months, windows, {need for s in batch.values() for need in s.needs})
        if kind == "derive":
            windows = windows.with_columns(work)
        elif kind == "monthly":
            months = months.with_columns(work)
        elif kind == "reduce":
            windows = windows.hstack(
                months.group_by("window", maintain_order=True).agg(work).drop("window")
            )
        for name, step in batch.items():
            if not isinstance(step.work, pl.Expr):
                inputs = (months[need].to_numpy() for need in step.needs)
                solution = step.work(windows["n"].to_numpy(), *inputs)
                windows = windows.with_columns(pl.Series(name, solution))
        done.update(batch)
        pending = [name for name in pending if name not in batch]
    return windows.select(names)


_ORDER = ("derive", "monthly", "reduce", "solve")


def _still_needed(names: Iterable[str], done: set[str]) -> list[str]:
    found: dict[str, None] = {}
    waiting = list(names)
    while waiting:
        if (name := waiting.pop()) not in done and name not in found:
            found[name] = None
            waiting.extend(STEPS[name].needs)
    return list(found)


def _spread(months: pl.DataFrame, windows: pl.DataFrame, needs: set[str]) -> pl.DataFrame:
    """Repeat, for each of a window's months, those of its values that a step needs."""
    absent = sorted(needs.difference(months.columns))
    if not absent:
        return months
    # A sum passes over nulls and would give 0; NaN stays undefined to the end.
    values = windows.select(absent).with_columns(pl.col(pl.Float64).fill_null(np.nan))
    return months.hstack(values[months["window"]])
