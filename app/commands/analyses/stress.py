"""`hedgescore stress`: forecast returns in past crises and in the user's own scenarios."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from hedgescore import console
from hedgescore.commands.analyses import shared
from hedgescore.commands.flags import FormatOption, HomeOption, rate_or_id
from hedgescore.commands.reading_flags import with_reading_flags
from hedgescore.schemas.options import ReadOptions

_SHOWN = {"expected_return": "expected", "actual_return": "actual", "market_return": "market"}


@with_reading_flags
def stress(
    series: Annotated[
        list[str], typer.Argument(help="Funds or portfolios by id or name, or prospects' files.")
    ],
    shock: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FACTOR=MOVE",
            help="A factor's total move, such as mktrf=-0.3; repeat for more. Default: the home's "
            "events and scenarios.",
        ),
    ] = None,
    months: Annotated[
        int | None, typer.Option(help="The months that the shocks take. Default: 3.")
    ] = None,
    by: Annotated[
        Literal["factor", "holding"] | None, typer.Option(help="Split each result in this way.")
    ] = None,
    factors: Annotated[
        Path | None, typer.Option(help="A file of factors, to test files with no home.")
    ] = None,
    benchmark: Annotated[
        Path | None, typer.Option(help="A benchmark's file, to test files with no home.")
    ] = None,
    risk_free: Annotated[
        str | None, typer.Option(help="With no home: an annual rate such as 0.03, or a file.")
    ] = None,
    snapshot: shared.SnapshotOption = "latest",
    form: FormatOption = "table",
    home: HomeOption = None,
    *,
    reading: ReadOptions,
) -> None:
    """Forecast what funds or portfolios would return in a crisis, with a 90% interval."""
    import polars as pl

    from hedgescore.api import stressing
    from hedgescore.api.reading import read
    from hedgescore.schemas.analyses.stress import STRESS_CONTRIBUTIONS, STRESS_TESTS

    shocks = {name: move for name, (move,) in shared.numbers(shock, "--shock", "FACTOR=MOVE")}
    if months is not None and not shocks:
        raise typer.BadParameter("it goes with --shock.", param_hint="--months")
    given: dict[str, Any] = {"shocks": shocks or None, "by": by}
    given |= {} if months is None else {"months": months}
    rate = rate_or_id(risk_free)
    if rate is not None and not (factors or benchmark):
        raise typer.BadParameter("it goes with --factors or --benchmark.", param_hint="--risk-free")
    with shared.calling_api():
        if factors or benchmark:
            cash = " Cash earns 0, as there is no --risk-free." * (rate is None)
            console.note(f"No home is used, as the files are given.{cash}")
            found = stressing.stress(
                pl.concat([read(each, **reading.given()) for each in series], how="diagonal"),  # type: ignore[arg-type]
                factors=read(factors, role="factor") if factors else None,
                benchmark=read(benchmark, role="benchmark") if benchmark else None,
                risk_free=read(rate, role="riskfree") if isinstance(rate, str) else rate,
                **given,
            )
        else:
            source = shared.open_snapshot(home, snapshot)
            found = stressing.stress(source, series, reading=reading.given(), **given)
    if by or form != "table":
        shared.show(found, STRESS_CONTRIBUTIONS if by else STRESS_TESTS, form)
        return
    percent = dict.fromkeys([*_SHOWN.values(), "low", "high"], lambda value: f"{value:+z.1%}")
    for (name,), rows in found.group_by("series_id", maintain_order=True):
        figures = rows.rename(_SHOWN | {"scenario_months": "months", "r_squared": "R²"}).select(
            "scenario", "months", "market", "expected", "low", "high", "actual", "model", "R²"
        )
        console.show_table(figures, str(name), percent | {"R²": "{:.2f}".format})
    console.say("\nFrom low to high is a 90% interval. Alpha is left out. --by splits each result.")
