"""`hedgescore predict`: test how well measures predict later performance."""

from typing import Annotated

import typer

from hedgescore import console
from hedgescore.commands.analyses import shared
from hedgescore.commands.flags import FormatOption, HomeOption


def predict(
    measures: shared.MeasuresOption = None,
    lookback: Annotated[
        int, typer.Option(min=2, help="Months over which each measure is computed.")
    ] = 36,
    horizon: Annotated[
        int, typer.Option(min=1, help="Following months that it must predict.")
    ] = 12,
    exit_return: Annotated[
        float | None,
        typer.Option(help="A return to assume for the month after a fund dies, such as -0.25."),
    ] = None,
    periods: Annotated[
        bool, typer.Option("--periods", help="Print each period, not the summary.")
    ] = False,
    role: shared.RoleOption = None,
    strategy: shared.StrategyOption = None,
    snapshot: shared.SnapshotOption = "latest",
    form: FormatOption = "table",
    home: HomeOption = None,
) -> None:
    """Test which measures predict the next period's return and drawdown."""
    from hedgescore.schemas.analyses.studies import PREDICTIVE_PERIODS, PREDICTIVENESS
    from hedgescore.transforms.analysis.predictiveness import predictiveness
    from hedgescore.transforms.analysis.selection import select_peers
    from hedgescore.transforms.universe.links.deduplicate import deduplicate_funds

    source = shared.open_snapshot(home, snapshot).stored
    universe = select_peers(deduplicate_funds(source.universe(), source.settings), role, strategy)
    found = predictiveness(
        universe,
        source.settings,
        measures=measures,
        lookback=lookback,
        horizon=horizon,
        exit_return=exit_return,
    )
    funds = universe.funds.filter(role="fund")
    if unknown := funds["listing_month"].null_count():
        console.warn(
            f"{unknown} of {funds.height} funds have no known listing, so any backfill of theirs "
            "is still in. Give date_added in the master, or set assumed_backfill_months."
        )
    if funds.height and funds["is_survivor"].all():
        console.warn("none of these funds is dead, so the result describes survivors only.")
    title = f"{lookback} months against the next {horizon}; above 0, a better score fared better"
    if periods:
        shared.show(found.periods, PREDICTIVE_PERIODS, form, title)
    else:
        shared.show(found.summary, PREDICTIVENESS, form, title)
