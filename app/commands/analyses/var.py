"""`hedgescore var`: Monte Carlo value at risk and expected shortfall."""

from typing import Annotated

import typer

from hedgescore.commands.analyses import shared
from hedgescore.commands.flags import FormatOption, HomeOption


def var(
    series: shared.SeriesArgument = None,
    horizon: Annotated[int, typer.Option(min=1, max=120, help="The horizon, in months.")] = 12,
    confidence: Annotated[float, typer.Option(help="The VaR's one-sided confidence level.")] = 0.95,
    paths: Annotated[
        int, typer.Option(min=1, max=1_000_000, help="The number of paths to simulate.")
    ] = 100_000,
    block: shared.BlockOption = None,
    seed: shared.SeedOption = 0,
    role: shared.RoleOption = None,
    strategy: shared.StrategyOption = None,
    snapshot: shared.SnapshotOption = "latest",
    form: FormatOption = "table",
    home: HomeOption = None,
) -> None:
    """Simulate VaR and CVaR over a horizon."""
    from hedgescore.api import risk
    from hedgescore.schemas.analyses.studies import SIMULATED_VAR

    with shared.calling_api():
        found = risk.var(
            shared.open_snapshot(home, snapshot),
            series,
            horizon=horizon,
            confidence=confidence,
            paths=paths,
            block=block,
            seed=seed,
            role=role,
            strategy=strategy,
        )
    shared.show(found, SIMULATED_VAR, form)
