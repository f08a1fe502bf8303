"""The commands that explain the measures, the tables and the kinds of concern."""

import sys
from typing import Annotated, Literal

import typer

from hedgescore import console

app = typer.Typer()

Form = Annotated[
    Literal["table", "csv", "json", "markdown"],
    typer.Option("--format", help="How to print it; markdown is the manual's page."),
]
_CONCERNS_HEADING = """# Kinds of concern

`make docs` writes this page from `schemas/concerns.py`.
[Leaving it running](unattended.md#concerns) says which commands exit with 3 on each, and how to
accept one. `state` is the Prefect state of a run that ends with it; of several, the first is taken.

"""
UnusedHome = Annotated[str | None, typer.Option("--home", hidden=True)]


@app.command()
def measures(
    name: Annotated[str | None, typer.Argument(help="Explain this one in full.")] = None,
    form: Form = "table",
    _: UnusedHome = None,
) -> None:
    """List the measures, or explain one."""
    from hedgescore.transforms.measures import FAMILIES, MEASURES, catalogue
    from hedgescore.transforms.scores.measuring import known_measures

    chosen = [MEASURES[each] for each in known_measures([name] if name else None)]
    if form == "markdown":
        sys.stdout.write(f"{catalogue.entry(chosen[0])}\n" if name else catalogue.measures_page())
    elif form != "table":
        table = catalogue.measures_table()
        console.show(table.filter(name=name) if name else table, form)
    elif name:
        facts = catalogue.facts_of(chosen[0]) | {"Notation": FAMILIES[chosen[0].family].notation}
        console.say(f"{name}: {chosen[0].meaning}")
        for label, text in facts.items():
            console.say(f"  {label + ':':<11}{text}")
    else:
        for family in FAMILIES:
            console.say(f"\n{family}")
            for measure in (each for each in chosen if each.family == family):
                console.say(f"  {measure.name:<28}{measure.meaning}")


@app.command()
def concerns(form: Form = "table", _: UnusedHome = None) -> None:
    """List the kinds of concern that `status` can show."""
    import polars as pl

    from hedgescore.schemas.concerns import CONCERN_KINDS

    header = ["kind", "about", "meaning", "mended when", "state"]
    rows = [(name, k.stage, k.meaning, k.remedy, k.state) for name, k in CONCERN_KINDS.items()]
    if form == "markdown":
        table = "".join(f"| {' | '.join(row)} |\n" for row in (header, "-" * len(header), *rows))
        sys.stdout.write(_CONCERNS_HEADING + table)
    else:
        console.show(pl.DataFrame(rows, header, orient="row"), form)


@app.command()
def tables(
    name: Annotated[str | None, typer.Argument(help="List this one's columns.")] = None,
    form: Form = "table",
    _: UnusedHome = None,
) -> None:
    """List the warehouse's tables, or the columns of one."""
    import polars as pl

    from hedgescore.schemas.errors import DataError, suggest
    from hedgescore.transforms.measures.catalogue import tables_page
    from hedgescore.transforms.snapshot.contents import WAREHOUSE_TABLES

    known = {table.name: table for table in WAREHOUSE_TABLES}
    if name and name not in known:
        raise DataError(f"There is no table {name!r}. {suggest(name, known)}")
    if form == "markdown":
        sys.stdout.write(tables_page([known[name]] if name else WAREHOUSE_TABLES))
    elif name:
        rows = [(c.name, str(c.dtype), c.unit, c.description) for c in known[name].columns]
        console.show(pl.DataFrame(rows, ["column", "type", "unit", "meaning"], orient="row"), form)
    else:
        about = [table.description for table in known.values()]
        console.show(pl.DataFrame({"table": list(known), "holds": about}), form)
