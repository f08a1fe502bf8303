"""`hedgescore report`: write the HTML report or the Excel workbook."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from hedgescore import console
from hedgescore.commands.flags import HomeOption

app = typer.Typer()


@app.command()
def report(
    output: Annotated[
        Path | None,
        typer.Option(
            help="The folder to write in. Default: report/ in the home. "
            "For one fund or a workbook, it may be a file: NAME.html or NAME.xlsx."
        ),
    ] = None,
    fund: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Only this fund or portfolio, as one self-contained file."),
    ] = None,
    form: Annotated[
        Literal["html", "xlsx"] | None,
        typer.Option("--format", help="Default: html, or xlsx if --output ends in .xlsx."),
    ] = None,
    snapshot: Annotated[
        str, typer.Option(help="The snapshot: latest, a month (2025-12) or a version (2025-12/v2).")
    ] = "latest",
    window: Annotated[
        str | None,
        typer.Option(help="The window shown first. Default: 36m, or itd if few have 36 months."),
    ] = None,
    home: HomeOption = None,
) -> None:
    """Write a snapshot as a site that opens from disk, or as a workbook, and print its path."""
    from hedgescore.reports.rendering import fund_file_stem
    from hedgescore.reports.site import write_fund, write_site
    from hedgescore.reports.workbook import write_workbook
    from hedgescore.sql.home import Home
    from hedgescore.sql.snapshots import catalog

    located = Home.locate(home)
    target = (output or located.report).expanduser().resolve()
    ending = "" if target.is_dir() else target.suffix.lower().removeprefix(".")
    form = form or ("xlsx" if ending == "xlsx" else "html")
    names_a_file = ending in ("html", "xlsx")
    is_site = form == "html" and fund is None
    if names_a_file and (is_site or ending != form):
        wanted = "a folder, as the site is many files" if is_site else f"a folder or a .{form} file"
        raise typer.BadParameter(f"give {wanted}.", param_hint="--output")

    chosen = catalog.find(located, snapshot)
    stem = f"hedgescore-{chosen.as_of:%Y-%m}" if fund is None else fund_file_stem(fund)
    file = target if names_a_file else target / f"{stem}.{form}"
    with console.stderr.status("Writing the report"):
        if form == "xlsx":
            written = write_workbook(located, chosen, file, fund, window)
        elif fund is not None:
            written = write_fund(located, chosen, fund, file, window)
        else:
            written = write_site(located, chosen, target, window)
    console.say(str(written))
