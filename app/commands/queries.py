"""The commands that query the warehouse: `sql`, `examples` and `top`."""

from importlib.resources import files
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from hedgescore import console
from hedgescore.commands.flags import FormatOption, HomeOption
from hedgescore.schemas.errors import DataError, suggest
from hedgescore.sql.home import Home

if TYPE_CHECKING:
    import polars as pl

app = typer.Typer()

_TABLE_ROWS = 1000
Basis = Literal["reported", "ex-backfill", "unsmoothed"]
_BASES = {
    "reported": "scores",
    "ex-backfill": "scores_ex_backfill",
    "unsmoothed": "scores_unsmoothed",
}


@app.command()
def sql(
    query: Annotated[str | None, typer.Argument(help="One SQL query.", show_default=False)] = None,
    home: HomeOption = None,
    form: FormatOption = "table",
    output: Annotated[
        Path | None, typer.Option(help="Write the result to a .csv, .parquet or .xlsx file.")
    ] = None,
    example: Annotated[
        str | None, typer.Option(help="Run an example; `hedgescore examples` lists them.")
    ] = None,
) -> None:
    """Query the warehouse, read-only."""
    if (query is None) == (example is None):
        raise typer.BadParameter("give either a query or --example NAME.")
    if output and output.suffix.lower() not in (".csv", ".parquet", ".xlsx"):
        raise typer.BadParameter("it must end in .csv, .parquet or .xlsx.", param_hint="--output")
    from hedgescore.sql.warehouse import querying

    result = querying.query(Home.locate(home), _example(example) if example else query or "")
    if output:
        _save(result, output)
        console.note(f"Wrote {len(result):,} row(s) to {output}.")
    elif form == "table" and len(result) > _TABLE_ROWS:
        console.show(result.head(_TABLE_ROWS))
        console.warn(f"{_TABLE_ROWS:,} of {len(result):,} rows shown; --format csv gives all.")
    else:
        console.show(result, form)


@app.command()
def examples(
    name: Annotated[str | None, typer.Argument(help="The example to print.")] = None,
) -> None:
    """List the example queries, or print one."""
    if name:
        console.say(_example(name).strip())
        return
    for each, text in example_queries().items():
        console.say(f"{each:<24}{text.splitlines()[0].removeprefix('-- ')}")


@app.command()
def top(
    home: HomeOption = None,
    by: Annotated[str, typer.Option(help="The measure to rank by.")] = "sharpe_ratio",
    window: Annotated[
        str | None,
        typer.Option(help="The window. Default: 36m, or itd if no series has 36 months."),
    ] = None,
    strategy: Annotated[str | None, typer.Option(help="Rank within this strategy.")] = None,
    role: Annotated[
        Literal["fund", "index"] | None,
        typer.Option(help="Rank funds or indices. Default: funds, if there are any."),
    ] = None,
    basis: Annotated[
        Basis, typer.Option(help="Score returns as reported, without backfill, or unsmoothed.")
    ] = "reported",
    limit: Annotated[
        int, typer.Option("--limit", "-n", min=1, help="The number of rows to show.")
    ] = 20,
    form: FormatOption = "table",
) -> None:
    """Print a league table: the best funds by one measure, with their cautions."""
    from hedgescore.commands.top import show_league

    show_league(Home.locate(home), by, window, strategy, role, _BASES[basis], limit, form)


def example_queries() -> dict[str, str]:
    """Load the example SQL queries that ship with the package, by name."""
    scripts = sorted(
        (files("hedgescore.sql.warehouse") / "queries").iterdir(), key=lambda file: file.name
    )
    return {file.name.removesuffix(".sql"): file.read_text("utf-8") for file in scripts}


def _example(name: str) -> str:
    known = example_queries()
    if name not in known:
        raise DataError(f"There is no example {name!r}", suggest(name, known))
    return known[name]


def _save(result: "pl.DataFrame", output: Path) -> None:
    from hedgescore.sql.files import replacing

    output.parent.mkdir(parents=True, exist_ok=True)
    if output.suffix.lower() == ".xlsx":
        from hedgescore.reports.workbook import write_frame

        write_frame(result, output)
        return
    content = BytesIO()
    if output.suffix.lower() == ".csv":
        console.escape_formulas(console.flatten_for_csv(result)).write_csv(content)
    else:
        result.write_parquet(content)
    with replacing(output) as draft:
        draft.write_bytes(content.getbuffer())
