"""`hedgescore allocate`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hedgescore import console
from hedgescore.commands.analyses import shared
from hedgescore.commands.flags import FormatOption, HomeOption
from hedgescore.schemas.errors import HedgescoreError, SettingsError

if TYPE_CHECKING:
    from hedgescore.schemas.universe import Universe
    from hedgescore.transforms.analysis.allocation.common_months import History


class Part(StrEnum):
    weights = "weights"
    portfolios = "portfolios"
    walk_forward = "walk_forward"
    frontier = "frontier"
    assets = "assets"
    correlations = "correlations"


_LIMITS, _WALK, _ADD = "Limits", "Walk-forward", "Adding one fund to a given portfolio"


def allocate(
    series: shared.SeriesArgument = None,
    role: shared.RoleOption = None,
    strategy: shared.StrategyOption = None,
    months: Annotated[
        int | None, typer.Option(min=1, help="Use only the latest so many months.")
    ] = None,
    ex_backfill: Annotated[
        bool, typer.Option("--ex-backfill", help="Leave out backfilled months.")
    ] = False,
    show: Annotated[
        list[Part] | None,
        typer.Option(help="A table to print; repeat for more. Else the first three; csv has one."),
    ] = None,
    chart: Annotated[Path | None, typer.Option(help="Draw the frontier in this HTML file.")] = None,
    min_weight: Annotated[
        float, typer.Option(help="For each series; below 0 is short.", rich_help_panel=_LIMITS)
    ] = 0.0,
    max_weight: Annotated[
        float, typer.Option(help="For each series, such as 0.25.", rich_help_panel=_LIMITS)
    ] = 1.0,
    bound: Annotated[
        list[str] | None,
        typer.Option(metavar="ID=MIN:MAX", help="For one series.", rich_help_panel=_LIMITS),
    ] = None,
    max_leverage: Annotated[
        float | None,
        typer.Option(help="Let max_airap invest from 0 to this multiple.", rich_help_panel=_LIMITS),
    ] = None,
    lookback: Annotated[
        int, typer.Option(help="The months that choose the weights.", rich_help_panel=_WALK)
    ] = 36,
    hold: Annotated[
        int, typer.Option(min=1, help="The months that they are held.", rich_help_panel=_WALK)
    ] = 12,
    holding: Annotated[
        list[str] | None,
        typer.Option(metavar="ID=WEIGHT", help="Repeat for each holding.", rich_help_panel=_ADD),
    ] = None,
    add: Annotated[str | None, typer.Option(help="The fund to add.", rich_help_panel=_ADD)] = None,
    share: Annotated[float, typer.Option(help="Its weight.", rich_help_panel=_ADD)] = 0.1,
    snapshot: shared.SnapshotOption = "latest",
    form: FormatOption = "table",
    home: HomeOption = None,
) -> None:
    """Build portfolios by five methods and test them out of sample, or add a fund to yours."""
    from hedgescore.commands.analyses.allocation_tables import show_tables
    from hedgescore.transforms.analysis.allocation import portfolios
    from hedgescore.transforms.analysis.allocation.addition import add_fund
    from hedgescore.transforms.analysis.allocation.bounds import Limits
    from hedgescore.transforms.analysis.allocation.walk_forward import walk_forward
    from hedgescore.transforms.analysis.selection import listed_only, named

    optimises = any([series, role, strategy, show, chart, bound, max_leverage, min_weight])
    if bool(add) != bool(holding) or (add and (optimises or max_weight != 1)):
        raise typer.BadParameter(
            "--add and --holding go together, and take no other series, limits, --show or --chart."
        )
    parts = show or [Part.weights, Part.portfolios, Part.walk_forward][: 1 if form == "csv" else 3]
    if form == "csv" and len(parts) > 1:
        raise typer.BadParameter("csv holds one table. Give --show once, or use --format json.")

    source = shared.open_snapshot(home, snapshot)
    settings = source.settings
    universe = source.universe()
    # Names are looked up among all funds, also those that have no listed month.
    usable = listed_only(universe) if ex_backfill else universe
    if add:
        given = _by_series(universe, holding, "--holding", "ID=WEIGHT")
        (fund,) = named(universe, [add])
        history = _history(usable, [*given, fund], months)
        weights = {name: weight for name, (weight,) in given.items()}
        show_tables({"addition": add_fund(history, weights, fund, share, settings)}, form, settings)
        return

    given = _by_series(universe, bound, "--bound", "ID=MIN:MAX")
    own_bounds = {name: (least, most) for name, (least, most) in given.items()}
    limits = Limits(min_weight, max_weight, own_bounds, max_leverage)
    series_ids = named(universe, series or [])
    if role or strategy or not series:
        series_ids += shared.chosen_series(usable, None, role, strategy, months)
    history = _history(usable, series_ids, months)
    found = portfolios.allocate(history, limits, settings)
    for method, reason in found.unsolved.items():
        console.warn(f"there is no {method} portfolio: {reason}.")
    tables = {
        Part.weights: found.weights,
        Part.portfolios: found.portfolios,
        Part.frontier: found.frontier,
        Part.assets: found.assets,
        Part.correlations: portfolios.correlations(history),
    }
    if Part.walk_forward in parts:
        try:
            tables[Part.walk_forward] = walk_forward(history, limits, settings, lookback, hold)
        except HedgescoreError as error:
            if show:
                raise
            console.warn(f"{error} Until then, these portfolios are untested.")
    if chart:
        from hedgescore.reports.allocation import write_allocation

        drawn = found.frontier, found.portfolios, found.weights, found.assets
        write_allocation(chart, *drawn, synthetic=settings.synthetic)
        console.note(f"The chart is in {chart}.")
    show_tables({part.value: tables[part] for part in parts if part in tables}, form, settings)


def _history(universe: "Universe", series_ids: list[str], months: int | None) -> "History":
    from hedgescore.transforms.analysis.allocation.common_months import common_history

    history = common_history(universe, series_ids, months)
    used = history.months
    console.note(f"{len(used)} common months, from {used[0]:%Y-%m} to {used[-1]:%Y-%m}.")
    for caveat in history.caveats:
        console.warn(f"{caveat}.")
    return history


def _by_series(
    universe: "Universe", texts: list[str] | None, option: str, pattern: str
) -> dict[str, list[float]]:
    """The numbers of each `ID=...`, by series id. An id may itself hold = or a colon."""
    from hedgescore.transforms.analysis.selection import named

    given: dict[str, list[float]] = {}
    for text in texts or []:
        name, _, numbers = text.rpartition("=")
        misspelt = typer.BadParameter(f"{text!r} is not {pattern}, in decimals.", param_hint=option)
        try:
            values = [float(number) for number in numbers.split(":")]
        except ValueError:
            raise misspelt from None
        if not name or len(values) != pattern.count(":") + 1:
            raise misspelt
        (series_id,) = named(universe, [name])
        if series_id in given:
            raise SettingsError(f"{option}: {series_id!r} is given twice. Give it once.")
        given[series_id] = values
    return given
