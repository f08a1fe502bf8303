"""`hedgescore intervals`: bootstrap confidence intervals for scores and ranks."""

from typing import Annotated

import typer

from hedgescore import console
from hedgescore.commands.analyses import shared
from hedgescore.commands.flags import FormatOption, HomeOption

_TABLE_ROWS = 10


def intervals(
    measures: shared.MeasuresOption = None,
    window: Annotated[
        str, typer.Option(help="The trailing window to resample, such as 36m.")
    ] = "36m",
    confidence: Annotated[float, typer.Option(help="The intervals' confidence level.")] = 0.9,
    draws: Annotated[int, typer.Option(min=1, max=100_000, help="The number of resamples.")] = 500,
    block: shared.BlockOption = None,
    seed: shared.SeedOption = 0,
    limit: Annotated[
        int | None,
        typer.Option(min=1, help="Rows per measure. Default: 10 in a table, all in csv or json."),
    ] = None,
    role: shared.RoleOption = None,
    strategy: shared.StrategyOption = None,
    snapshot: shared.SnapshotOption = "latest",
    form: FormatOption = "table",
    home: HomeOption = None,
) -> None:
    """Show how sure each rank is, with bootstrap intervals that allow for smoothing."""
    from hedgescore.api import intervals as api

    source = shared.open_snapshot(home, snapshot)
    # The warnings come last, where they cannot scroll out of sight.
    with shared.calling_api():
        with console.stderr.status(f"Scoring {draws} resamples"):
            found = api.intervals(
                source,
                measures=measures,
                window=window,
                confidence=confidence,
                draws=draws,
                block=block,
                seed=seed,
                role=role,
                strategy=strategy,
            )
        if limit or form == "table":
            best = found.group_by("measure", maintain_order=True).head(limit or _TABLE_ROWS)
            found = best.select(found.columns)
        if form == "table":
            found = shared.in_measure_units(found, ["value", "value_low", "value_high"])
            found = found if found["not_ranked"].count() else found.drop("not_ranked")
        console.show(found, form, f"{confidence * 100:g}% intervals, {window}, best first")
