"""The engine's entry point: compute each measure over the months that its scope covers."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import polars as pl

from hedgescore.transforms.measures.engine.evaluation import WindowMonths, evaluate
from hedgescore.transforms.measures.engine.graph import needs_of_all, setting
from hedgescore.transforms.measures.engine.registry import MEASURES, Scope
from hedgescore.transforms.universe.panel import Panel, Spans

_NARROWER: tuple[Scope, ...] = ("benchmark", "lagged")


def compute(
    panel: Panel,
    spans: Spans,
    given: pl.DataFrame,
    settings: Mapping[str, float],
    names: Sequence[str],
) -> pl.DataFrame:
    """Compute the named measures, a row for each span. `given` has each span's other inputs."""
    constants = {setting(key).meta.output_name(): value for key, value in settings.items()}

    def measured(
        months: WindowMonths, chosen: np.ndarray, known: pl.DataFrame, wanted: list[str]
    ) -> pl.DataFrame:
        """Null for the windows that are not chosen."""
        if not (wanted and chosen.any()):
            nothing = pl.repeat(None, len(chosen))
            return pl.select(nothing.cast(MEASURES[name].dtype).alias(name) for name in wanted)
        if chosen.all():
            return pl.DataFrame(evaluate(months, known, constants, wanted))
        found = evaluate(months.of(chosen), known.filter(chosen), constants, wanted)
        return pl.DataFrame(found)[pl.Series(np.cumsum(chosen) - 1).set(pl.Series(~chosen), None)]

    if of_history := _in_scope(needs_of_all(names), "history"):
        histories, first_span, history_of_span = spans.histories()
        months = WindowMonths(panel.read, histories.start, histories.lengths)
        found = measured(months, months.lengths > 0, given[first_span], of_history)
        given = given.hstack(found[history_of_span])
    months = WindowMonths(panel.read, spans.start, spans.lengths)
    is_filled, together, corrections = months.lengths > 0, _in_scope(names, "window"), []
    # Where a scope has all of a window's months, its measures share their steps with the others.
    for scope in _NARROWER:
        if of_scope := _in_scope(names, scope):
            narrow = months.having(panel.has_lags() if scope == "lagged" else panel.has_benchmark())
            is_whole = is_filled & (narrow.lengths == months.lengths)
            together += of_scope * bool(is_whole.any())
            if not (is_whole.any() and np.array_equal(is_whole, is_filled)):
                apart = measured(narrow, ~is_whole & (narrow.lengths > 0), given, of_scope)
                corrections.append((pl.Series(is_whole), apart))
    columns = given.to_dict() | measured(months, is_filled, given, together).to_dict()
    for whole, apart in corrections:
        columns |= {own.name: columns.get(own.name, own).zip_with(whole, own) for own in apart}
    return pl.DataFrame({name: columns[name] for name in names})


def _in_scope(names: Iterable[str], scope: Scope) -> list[str]:
    return sorted(name for name in names if name in MEASURES and MEASURES[name].scope == scope)
