"""`hedgescore var`."""

from typing import Annotated

import typer

from hedgescore import console
from hedgescore.commands.analyses import shared
from hedgescore.commands.flags import FormatOption, HomeOption


def var(
    series: shared.SeriesArgument = None,
    horizon: Annotated[int, typer.Option(min=1, max=120, help="In months.")] = 12,
    confidence: Annotated[float, typer.Option(help="One-sided.")] = 0.95,
    paths: Annotated[int, typer.Option(min=1, max=1_000_000, help="Paths to draw.")] = 100_000,
    block: shared.BlockOption = None,
    seed: shared.SeedOption = 0,
    role: shared.RoleOption = None,
    strategy: shared.StrategyOption = None,
    snapshot: shared.SnapshotOption = "latest",
    form: FormatOption = "table",
    home: HomeOption = None,
) -> None:
    """Simulate VaR and CVaR over a horizon."""
    from hedgescore.schemas.analyses.studies import SIMULATED_VAR
    from hedgescore.transforms.analysis.monte_carlo import LEAST_MONTHS, simulated_var

    universe = shared.open_snapshot(home, snapshot).universe()
    found = simulated_var(
        universe,
        shared.chosen_series(universe, series, role, strategy),
        horizon=horizon,
        confidence=confidence,
        paths=paths,
        block=block,
        seed=seed,
    )
    for name, n_months in found.filter(method="normal").select("series_id", "n_months").rows():
        if n_months < LEAST_MONTHS:
            console.warn(f"{name!r} has {n_months} months, and a VaR needs {LEAST_MONTHS}.")
    shared.show(found, SIMULATED_VAR, form)
