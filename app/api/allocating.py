"""`allocate` and `add_fund`: portfolio optimisation, and the effect of one more fund."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from hedgescore.api import inputs
from hedgescore.api.analysis_input import FrameOrSnapshot, OneOrMoreNames, analysis_input, as_list
from hedgescore.transforms.analysis.allocation import allocate as allocation
from hedgescore.transforms.analysis.allocation.allocate import AllocationRequest, AllocationResult
from hedgescore.transforms.analysis.allocation.assets import Assets

T = TypeVar("T")
BySeries = Mapping[str, T] | Iterable[tuple[str, T]]


def allocate(
    returns: FrameOrSnapshot,
    series: OneOrMoreNames = None,
    *,
    role: str | None = None,
    strategy: str | None = None,
    months: int | None = None,
    ex_backfill: bool = False,
    min_weight: float = 0.0,
    max_weight: float = 1.0,
    bounds: BySeries[tuple[float, float]] = (),
    max_leverage: float | None = None,
    lookback: int = 36,
    hold: int = 12,
    traditional: OneOrMoreNames = None,
    haircut: float = 0.0,
    tables: OneOrMoreNames = None,
    extras: OneOrMoreNames = None,
    **given: Any,
) -> AllocationResult:
    """Portfolios by six methods, tested out of sample; or what funds add to `traditional` assets.

    The options are those of `hedgescore allocate`, and `tables` is its `--show`. The result has
    `tables`, a frame by name, and `answer`, in words. `extras` names tables to compute besides.
    """
    source = analysis_input(returns, given)
    chosen, held = as_list(series), as_list(traditional)
    if not (chosen or role or strategy):
        others = Assets(source.universe, source.settings).ids_in(held)
        chosen = [each for each in source.default_ids() if each not in others]
    request = AllocationRequest(
        series=chosen,
        role=role,
        strategy=strategy,
        months=months,
        ex_backfill=ex_backfill,
        min_weight=min_weight,
        max_weight=max_weight,
        bounds=_pairs(bounds),
        max_leverage=max_leverage,
        lookback=lookback,
        hold=hold,
        traditional=held,
        haircut=haircut,
        tables=as_list(tables),
    )
    found = allocation.allocate(source.universe, request, source.settings, as_list(extras))
    inputs.warn(found.warnings)
    return found


def add_fund(
    returns: FrameOrSnapshot,
    holdings: BySeries[float],
    fund: str,
    *,
    share: float = 0.1,
    months: int | None = None,
    ex_backfill: bool = False,
    **given: Any,
) -> AllocationResult:
    """The table `addition`: a portfolio, before and after `share` of it moves to one more fund."""
    source = analysis_input(returns, given)
    found = allocation.add_to_holdings(
        source.universe,
        _pairs(holdings),
        fund,
        source.settings,
        share=share,
        months=months,
        ex_backfill=ex_backfill,
    )
    inputs.warn(found.warnings)
    return found


def _pairs(given: BySeries[T]) -> list[tuple[str, T]]:
    return list(given.items() if isinstance(given, Mapping) else given)
