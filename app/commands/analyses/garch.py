"""`hedgescore garch`."""

from typing import Annotated

import typer

from hedgescore import console
from hedgescore.commands.analyses import shared
from hedgescore.commands.flags import FormatOption, HomeOption

_PERSISTENT = 0.999


def garch(
    series: shared.SeriesArgument = None,
    confidence: Annotated[float, typer.Option(help="One-sided.")] = 0.975,
    path: Annotated[bool, typer.Option("--path", help="Print each past month instead.")] = False,
    max_iterations: Annotated[int, typer.Option(min=1, help="For each fit.")] = 500,
    role: shared.RoleOption = None,
    strategy: shared.StrategyOption = None,
    snapshot: shared.SnapshotOption = "latest",
    form: FormatOption = "table",
    home: HomeOption = None,
) -> None:
    """Forecast modified VaR and modified Sharpe with AR(1)-GARCH(1,1)."""
    from hedgescore.schemas.analyses.studies import GARCH_FORECASTS, GARCH_PATHS
    from hedgescore.transforms.analysis.garch import LEAST_MONTHS, garch_risk

    universe = shared.open_snapshot(home, snapshot).universe()
    chosen = shared.chosen_series(universe, series, role, strategy)
    found = garch_risk(universe, chosen, confidence=confidence, max_iterations=max_iterations)
    failures = {
        "not_converged": "the fit did not converge. Raise --max-iterations, or use `var`",
        "too_short": f"a fit needs {LEAST_MONTHS} months since the last gap",
        "constant": "its returns never change, so there is nothing to fit",
    }
    for row in found.forecasts.iter_rows(named=True):
        name = repr(row["series_id"])
        if row["fit"] in failures:
            console.warn(f"{name} has no result: {failures[row['fit']]}.")
            continue
        if not row["cornish_fisher_valid"]:
            console.warn(f"{name}: its tails are too extreme for modified VaR to be trusted.")
        if row["arch"] + row["garch"] >= _PERSISTENT:
            console.warn(f"{name}: arch + garch is at its limit of 1, so the fit is doubtful.")
    if path:
        shared.show(found.paths, GARCH_PATHS, form)
    else:
        shared.show(found.forecasts, GARCH_FORECASTS, form)
