"""`hedgescore garch`: forecast volatility and modified VaR."""

from typing import Annotated

import typer

from hedgescore.commands.analyses import shared
from hedgescore.commands.flags import FormatOption, HomeOption


def garch(
    series: shared.SeriesArgument = None,
    confidence: Annotated[
        float, typer.Option(help="The VaR's one-sided confidence level.")
    ] = 0.975,
    path: Annotated[
        bool, typer.Option("--path", help="Print the fit for each past month, not the forecast.")
    ] = False,
    max_iterations: Annotated[
        int, typer.Option(min=1, help="The optimiser's limit for each fit.")
    ] = 500,
    role: shared.RoleOption = None,
    strategy: shared.StrategyOption = None,
    snapshot: shared.SnapshotOption = "latest",
    form: FormatOption = "table",
    home: HomeOption = None,
) -> None:
    """Forecast modified VaR and modified Sharpe with AR(1)-GARCH(1,1)."""
    from hedgescore.api import risk
    from hedgescore.schemas.analyses.studies import GARCH_FORECASTS, GARCH_PATHS

    with shared.calling_api():
        found = risk.garch(
            shared.open_snapshot(home, snapshot),
            series,
            confidence=confidence,
            path=path,
            max_iterations=max_iterations,
            role=role,
            strategy=strategy,
        )
    shared.show(found, GARCH_PATHS if path else GARCH_FORECASTS, form)
