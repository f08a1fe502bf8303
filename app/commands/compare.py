"""`hedgescore compare`: compare stored series and unstored files side by side."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hedgescore import console
from hedgescore.commands.analyses import shared
from hedgescore.commands.flags import FormatOption, HomeOption, rate_or_id
from hedgescore.commands.reading_flags import with_reading_flags
from hedgescore.schemas.options import ReadOptions

if TYPE_CHECKING:
    from hedgescore.api.opening import OpenSnapshot

app = typer.Typer()


@app.command()
@with_reading_flags
def compare(
    series: Annotated[
        list[str], typer.Argument(help="The series to compare: ids, names, or files of returns.")
    ],
    benchmark: Annotated[
        str | None, typer.Option(help="The benchmark's id or file. Default: the home's.")
    ] = None,
    risk_free: Annotated[
        str | None,
        typer.Option(help="The risk-free rate: an annual rate such as 0.03, an id or a file."),
    ] = None,
    window: Annotated[
        str, typer.Option(help="Use only the latest shared months, such as 36m or ytd.")
    ] = "itd",
    leverage: Annotated[
        float | None, typer.Option(help="Add a copy of the first series, levered by this multiple.")
    ] = None,
    strategy: Annotated[
        str | None, typer.Option(help="Also rank the files' series within this strategy.")
    ] = None,
    mar: Annotated[
        float | None, typer.Option(help="The annual target return of the Omega and Sortino ratios.")
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(help="An id or a name to take from a file of many.")
    ] = None,
    currency: Annotated[
        str | None,
        typer.Option(
            help="Convert all returns to this currency, such as EUR. Default: the home's."
        ),
    ] = None,
    fx: Annotated[
        list[Path] | None,
        typer.Option(help="A file of exchange rates; repeat for more. Default: the home's rates."),
    ] = None,
    benchmark_currency: Annotated[
        str | None, typer.Option(help="The currency of a benchmark file that states none.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(help="Also write the comparison to this HTML file.")
    ] = None,
    snapshot: shared.SnapshotOption = "latest",
    form: FormatOption = "table",
    home: HomeOption = None,
    *,
    reading: ReadOptions,
) -> None:
    """Compare funds or files side by side, on the months that they share. Stores nothing."""
    from hedgescore.api import comparing
    from hedgescore.commands.comparison_text import show_comparison

    if output and (output.suffix.lower() != ".html" or output.is_dir()):
        raise typer.BadParameter("give a file such as compare.html.", param_hint="--output")
    rate = rate_or_id(risk_free)
    named = [each for each in (*series, benchmark, rate) if isinstance(each, str)]
    source = _source(home, snapshot, not all(map(comparing.is_file, named)))
    with shared.calling_api():
        found = comparing.compare(
            *series,
            home=source,
            benchmark=benchmark,
            risk_free=rate,
            window=window,
            leverage=leverage,
            strategy=strategy,
            reading=reading.given(),
            only=only,
            fx=[*fx] if fx else None,
            benchmark_currency=benchmark_currency,
            base_currency=currency,
            mar=mar,
        )
    show_comparison(found, form)
    if output:
        from hedgescore.reports.comparison_page import write_comparison

        write_comparison(output.expanduser(), found, source.name if source else None)
        console.note(f"Wrote {output.expanduser().resolve()}")


def _source(given: Path | None, reference: str, names_a_series: bool) -> "OpenSnapshot | None":
    """Open the snapshot to compare with, if any. For files alone the demo home is never assumed."""
    from hedgescore.sql.home import DEFAULT_HOME, Home
    from hedgescore.sql.snapshots import catalog

    home = Home.locate(given, None if names_a_series else DEFAULT_HOME)
    if given:
        home.require()
    if reference == "latest" and not (home.root.is_dir() and catalog.history(home)):
        return None
    return shared.open_snapshot(home.root, reference)
