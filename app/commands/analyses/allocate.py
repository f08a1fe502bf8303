"""`hedgescore allocate`: optimise and backtest portfolios of chosen series."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hedgescore import console
from hedgescore.commands.analyses import shared
from hedgescore.commands.flags import FormatOption, HomeOption
from hedgescore.commands.reading_flags import with_reading_flags
from hedgescore.schemas.options import ReadOptions


class OutputTable(StrEnum):
    """The tables that `--show` can print."""

    weights = "weights"
    portfolios = "portfolios"
    walk_forward = "walk_forward"
    frontier = "frontier"
    assets = "assets"
    correlations = "correlations"
    gains = "gains"
    gain_weights = "gain_weights"


_LIMITS, _WALK, _ADD = "Limits", "Walk-forward", "Adding one fund to a given portfolio"
_PAYS = "Does adding the funds to stocks and bonds pay?"


@with_reading_flags
def allocate(
    series: Annotated[
        list[str] | None,
        typer.Argument(
            help="Funds or indices by id or name, or benchmarks by id. With --add, a portfolio.",
            show_default=False,
        ),
    ] = None,
    role: shared.RoleOption = None,
    strategy: shared.StrategyOption = None,
    months: Annotated[
        int | None, typer.Option(min=1, help="Use only this many of the latest months.")
    ] = None,
    ex_backfill: Annotated[
        bool, typer.Option("--ex-backfill", help="Leave out backfilled months.")
    ] = False,
    show: Annotated[
        list[OutputTable] | None,
        typer.Option(
            help="A table to print; repeat for more, except with csv. Default: weights, portfolios "
            "and walk_forward, or gains with --traditional."
        ),
    ] = None,
    chart: Annotated[Path | None, typer.Option(help="Draw the frontier in this HTML file.")] = None,
    min_weight: Annotated[
        float,
        typer.Option(
            help="The least weight of any series; below 0 allows shorts.", rich_help_panel=_LIMITS
        ),
    ] = 0.0,
    max_weight: Annotated[
        float,
        typer.Option(
            help="The greatest weight of any series, such as 0.25.", rich_help_panel=_LIMITS
        ),
    ] = 1.0,
    bound: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID=MIN:MAX", help="The weight limits of one series.", rich_help_panel=_LIMITS
        ),
    ] = None,
    max_leverage: Annotated[
        float | None,
        typer.Option(
            help="Let max_airap invest from 0 to this multiple of capital.", rich_help_panel=_LIMITS
        ),
    ] = None,
    lookback: Annotated[
        int,
        typer.Option(help="Months of history used to choose the weights.", rich_help_panel=_WALK),
    ] = 36,
    hold: Annotated[
        int,
        typer.Option(
            min=1, help="Months to hold the weights before choosing again.", rich_help_panel=_WALK
        ),
    ] = 12,
    traditional: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B",
            help="The assets to add the funds to. Leverage is capped at --max-leverage, or at 2.",
            rich_help_panel=_PAYS,
        ),
    ] = None,
    haircut: Annotated[
        float,
        typer.Option(
            help="An annual return to deduct from the funds, such as 0.02.", rich_help_panel=_PAYS
        ),
    ] = 0.0,
    holding: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID=WEIGHT", help="A current holding; repeat for each.", rich_help_panel=_ADD
        ),
    ] = None,
    add: Annotated[
        str | None,
        typer.Option(help="The fund to add, or a prospect's file.", rich_help_panel=_ADD),
    ] = None,
    share: Annotated[
        float, typer.Option(help="The weight of the added fund.", rich_help_panel=_ADD)
    ] = 0.1,
    snapshot: shared.SnapshotOption = "latest",
    form: FormatOption = "table",
    home: HomeOption = None,
    *,
    reading: ReadOptions,
) -> None:
    """Optimise portfolios by six methods and backtest them, or test adding funds to your own."""
    from hedgescore.api import allocating
    from hedgescore.commands.analyses.allocation_tables import show_allocation
    from hedgescore.transforms.analysis.allocation.allocate import IN_SAMPLE

    if add and not holding and len(series or ()) == 1:
        holding, series = [f"{name}=1" for name in series or ()], None
    optimises = any(
        [series, role, strategy, show, chart, bound, max_leverage, min_weight, traditional, haircut]
    )
    if bool(add) != bool(holding) or (add and (optimises or max_weight != 1)):
        raise typer.BadParameter(
            "--add goes with one portfolio or with --holding, and takes no other series, limits, "
            "--traditional, --haircut, --show or --chart."
        )
    if reading.given() and not add:
        raise typer.BadParameter("reading options are for the file of --add.")
    parts = [part.value for part in show or []]
    if form == "csv" and len(parts) > 1:
        raise typer.BadParameter("csv holds one table. Give --show once, or use --format json.")
    if form == "csv" and not (parts or traditional):
        parts = ["weights"]

    source = shared.open_snapshot(home, snapshot)
    settings = source.stored.settings
    if add:
        held = [
            (name, weight) for name, (weight,) in shared.numbers(holding, "--holding", "ID=WEIGHT")
        ]
        with shared.calling_api():
            found = allocating.add_fund(
                source,
                held,
                add,
                share=share,
                months=months,
                ex_backfill=ex_backfill,
                reading=reading.given(),
            )
        if form == "table":
            found.tables |= found.extras
        show_allocation(found, form, settings)
        return

    own = shared.numbers(bound, "--bound", "ID=MIN:MAX")
    with shared.calling_api():
        found = allocating.allocate(
            source,
            series,
            role=role,
            strategy=strategy,
            months=months,
            ex_backfill=ex_backfill,
            min_weight=min_weight,
            max_weight=max_weight,
            bounds=[(name, (least, most)) for name, (least, most) in own],
            max_leverage=max_leverage,
            lookback=lookback,
            hold=hold,
            traditional=traditional,
            haircut=haircut,
            tables=parts,
            extras=IN_SAMPLE if chart else None,
        )
    if chart:
        from hedgescore.reports.allocation_page import write_allocation

        tables = found.tables | found.extras
        write_allocation(
            chart,
            **{name: tables[name] for name in IN_SAMPLE},
            gains=tables.get("gains"),
            answer=found.answer,
            notes=found.notes,
            warnings=found.warnings,
            synthetic=settings.synthetic,
            currency=settings.currency_basis,
        )
        console.note(f"The chart is in {chart}.")
    show_allocation(found, form, settings)
