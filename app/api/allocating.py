"""`allocate` and `add_fund`, on frames or on a snapshot."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from hedgescore.api import inputs
from hedgescore.api.sources import Series, listed, source_of
from hedgescore.transforms.analysis.allocation import allocate as allocation
from hedgescore.transforms.analysis.allocation.allocate import AllocationRequest, AllocationResult
from hedgescore.transforms.analysis.allocation.assets import Assets

T = TypeVar("T")
BySeries = Mapping[str, T] | Iterable[tuple[str, T]]


def allocate(
    returns: Any,
    series: Series = None,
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
    traditional: Series = None,
    haircut: float = 0.0,
    tables: Series = None,
    extras: Series = None,
    **given: Any,
) -> AllocationResult:
    """Portfolios by six methods, tested out of sample; or what funds add to `traditional` assets.

    The options are those of `hedgescore allocate`, and `tables` is its `--show`. The result has
    `tables`, a frame by name, and `answer`, in words. `extras` names tables to compute besides.
    """
    source = source_of(returns, given)
    chosen, held = listed(series), listed(traditional)
    if not (chosen or role or strategy):
        others = Assets(source.universe, source.settings).ids_in(held)
        chosen = [each for each in source.everyone() if each not in others]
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
        tables=listed(tables),
    )
    found = allocation.allocate(source.universe, request, source.settings, listed(extras))
    inputs.warn(found.warnings)
    return found


def add_fund(
    returns: Any,
    holdings: BySeries[float],
    fund: str,
    *,
    share: float = 0.1,
    months: int | None = None,
    ex_backfill: bool = False,
    **given: Any,
) -> AllocationResult:
    """The table `addition`: a portfolio, before and after `share` of it moves to one more fund."""
    source = source_of(returns, given)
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
