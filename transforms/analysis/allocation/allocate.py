"""Run an allocation request: choose the series, optimise, backtest and collect warnings."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from hedgescore.schemas.biases import ALL
from hedgescore.schemas.errors import HedgescoreError, SettingsError, suggest
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.analysis.allocation import portfolios
from hedgescore.transforms.analysis.allocation.assets import Assets, CommonHistory, common_history
from hedgescore.transforms.analysis.allocation.gains import (
    describe_gains,
    diversification_gains,
    with_haircut,
)
from hedgescore.transforms.analysis.allocation.optimisers import WeightLimits
from hedgescore.transforms.analysis.allocation.portfolios import add_fund, walk_forward
from hedgescore.transforms.analysis.selection import current_peers, listed_only
from hedgescore.transforms.biases.survivorship import biases
from hedgescore.transforms.universe.links.deduplicate import deduplicate_funds

IN_SAMPLE = ("weights", "portfolios", "frontier", "assets")
OF_GAINS = ("gains", "gain_weights")
TABLES = (*IN_SAMPLE, "correlations", "walk_forward", *OF_GAINS)


@dataclass(frozen=True)
class AllocationRequest:
    """The options of `hedgescore allocate`. Series go by id or name.

    `tables` are those that must be given. With none, they are `gains` if there are `traditional`
    assets, and else `weights`, `portfolios` and, where the history allows, `walk_forward`.
    """

    series: Sequence[str] = ()
    role: str | None = None
    strategy: str | None = None
    months: int | None = None
    ex_backfill: bool = False
    min_weight: float = 0.0
    max_weight: float = 1.0
    bounds: Sequence[tuple[str, tuple[float, float]]] = ()
    max_leverage: float | None = None
    lookback: int = 36
    hold: int = 12
    traditional: Sequence[str] = ()
    haircut: float = 0.0
    tables: Sequence[str] = ()


@dataclass
class AllocationResult:
    """The result of `allocate` or `add_fund`.

    Attributes:
        tables: The frames that were asked for, by name.
        extras: Other frames that were computed, by name.
        answer: With traditional assets, whether adding the funds paid, in paragraphs.
        notes: Which months and series were used.
        warnings: Reasons to doubt the result. The Python API also issues each as a warning.
    """

    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    extras: dict[str, pl.DataFrame] = field(default_factory=dict)
    answer: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def allocate(
    universe: Universe, request: AllocationRequest, settings: Settings, extras: Sequence[str] = ()
) -> AllocationResult:
    """Build the portfolios and test them, or test whether the funds add to traditional assets."""
    default = ["gains"] if request.traditional else ["weights", "portfolios", "walk_forward"]
    asked = list(request.tables or default)
    wanted = {*asked, *extras}
    _check(request, wanted)
    found, assets = AllocationResult(), Assets(universe, settings)
    usable = listed_only(universe) if request.ex_backfill else universe
    traditional = assets.ids_in(request.traditional)
    funds = _funds(usable, assets, request, traditional, found)
    history = _history(usable, [*traditional, *funds], request.months, found)
    found.warnings += [
        f"{d}." for d in assets.warnings_for(history.series_ids, funds if traditional else ())
    ]
    # A cap meant for single funds would leave too little to hold without them.
    own = dict.fromkeys(traditional, (0.0, 1.0)) | assets.by_id(request.bounds, "bounds")
    limits = WeightLimits(request.min_weight, request.max_weight, own, request.max_leverage)
    history = with_haircut(history, traditional, request.haircut)

    tables = {"correlations": portfolios.correlations(history)} if "correlations" in wanted else {}
    if wanted & set(IN_SAMPLE):
        built = portfolios.in_sample_portfolios(history, limits, settings)
        tables |= {name: getattr(built, name) for name in IN_SAMPLE}
        found.warnings += [f"{caveat}." for caveat in built.caveats]
    walk = limits, settings, request.lookback, request.hold
    if "walk_forward" in wanted:
        try:
            tables["walk_forward"] = walk_forward(history, *walk)
        except HedgescoreError as error:
            if request.tables:
                raise
            found.warnings.append(f"{error} Until then, these portfolios are untested.")
    if traditional:
        study = diversification_gains(history, traditional, *walk)
        tables |= {"gains": study.gains, "gain_weights": study.weights}
        found.answer = describe_gains(
            study.gains, request.haircut, _survivorship(universe, settings)
        )
        found.notes.append(f"Traditional: {', '.join(traditional)}. Funds: {len(funds)} series.")
    shown = {name: tables.pop(name) for name in dict.fromkeys(asked) if name in tables}
    return replace(found, tables=shown, extras=tables)


def add_to_holdings(
    universe: Universe,
    holdings: Sequence[tuple[str, float]],
    fund: str,
    settings: Settings,
    *,
    share: float = 0.1,
    months: int | None = None,
    ex_backfill: bool = False,
) -> AllocationResult:
    """Score the holdings before and after `share` of them moves to `fund`, as table `addition`."""
    found, assets = AllocationResult(), Assets(universe, settings)
    weights, added = assets.by_id(holdings, "holdings"), assets.id_of(fund)
    usable = listed_only(universe) if ex_backfill else universe
    history = _history(usable, [*weights, added], months, found)
    found.warnings += [f"{warning}." for warning in assets.warnings_for(history.series_ids)]
    return replace(found, tables={"addition": add_fund(history, weights, added, share, settings)})


def _check(request: AllocationRequest, wanted: set[str]) -> None:
    for name in wanted - set(TABLES):
        raise SettingsError(f"tables: there is no table {name!r}", suggest(name, TABLES))
    if not request.traditional and (request.haircut or wanted & set(OF_GAINS)):
        raise SettingsError(
            "traditional: a haircut and the tables of gains need assets to add the funds to",
            "Name them, as in --traditional STOCKS,BONDS",
        )


def _funds(
    usable: Universe,
    assets: Assets,
    request: AllocationRequest,
    traditional: list[str],
    found: AllocationResult,
) -> list[str]:
    """The named series, and the current ones of the role or strategy that are not traditional."""
    chosen = [assets.id_of(name) for name in request.series]
    for name in set(chosen) & set(traditional):
        raise SettingsError(f"traditional: {name!r} is also named as a fund", "Name it once")
    if request.role or request.strategy:
        current, notes = current_peers(usable, request.role, request.strategy, request.months)
        found.notes += notes
        chosen += [each for each in current if each not in traditional]
    if not chosen:
        raise SettingsError("series: no fund is chosen", "Name some, or give a role or a strategy")
    return list(dict.fromkeys(chosen))


def _history(
    usable: Universe, ids: list[str], months: int | None, found: AllocationResult
) -> CommonHistory:
    history = common_history(usable, ids, months)
    used = history.months
    found.notes.append(f"{len(used)} common months, from {used[0]:%Y-%m} to {used[-1]:%Y-%m}.")
    found.warnings += [f"{caveat}." for caveat in history.caveats]
    return history


def _survivorship(universe: Universe, settings: Settings) -> float | None:
    """The survivorship bias over all funds and years; None if no fund is dead."""
    universe = deduplicate_funds(universe, settings)
    if not universe.funds.filter(role="fund", is_survivor=False).height:
        return None
    overall = biases(universe, settings).filter(strategy=ALL, period=ALL)
    bias: float | None = overall["survivorship_bias"].item()
    return bias
