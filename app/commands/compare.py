"""`hedgescore compare`."""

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
    series: Annotated[list[str], typer.Argument(help="Each an id, a name, or a prospect's file.")],
    benchmark: Annotated[str | None, typer.Option(help="An id or a file. Else the home's.")] = None,
    risk_free: Annotated[
        str | None, typer.Option(help="An annual rate such as 0.03, an id or a file.")
    ] = None,
    window: Annotated[str, typer.Option(help="Only the last shared months: 36m, or ytd.")] = "itd",
    leverage: Annotated[
        float | None, typer.Option(help="Add a copy of the first, levered so many times.")
    ] = None,
    strategy: Annotated[str | None, typer.Option(help="Place prospects in this one too.")] = None,
    mar: Annotated[float | None, typer.Option(help="Omega's and Sortino's annual target.")] = None,
    only: Annotated[
        list[str] | None, typer.Option(help="An id or a name to take from a file of many.")
    ] = None,
    output: Annotated[Path | None, typer.Option(help="Also write a page: NAME.html.")] = None,
    snapshot: shared.SnapshotOption = "latest",
    form: FormatOption = "table",
    home: HomeOption = None,
    *,
    reading: ReadOptions,
) -> None:
    """Set funds or files side by side, on the months that they share. Stores nothing."""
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
            mar=mar,
        )
    show_comparison(found, form)
    if output:
        from hedgescore.reports.comparison_page import write_comparison

        write_comparison(output.expanduser(), found, source.name if source else None)
        console.note(f"Wrote {output.expanduser().resolve()}")


def _source(given: Path | None, reference: str, names_a_series: bool) -> "OpenSnapshot | None":
    """Files alone need no home, and are never set among the demo's synthetic funds unasked."""
    from hedgescore.sql.home import DEFAULT_HOME, Home
    from hedgescore.sql.snapshots import catalog

    home = Home.locate(given, None if names_a_series else DEFAULT_HOME)
    if given:
        home.require()
    if reference == "latest" and not (home.root.is_dir() and catalog.history(home)):
        return None
    return shared.open_snapshot(home.root, reference)
