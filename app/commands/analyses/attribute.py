"""`hedgescore attribute`: performance attribution of a table of segments."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from hedgescore import console
from hedgescore.commands.analyses import shared
from hedgescore.commands.flags import FormatOption, HomeOption, SheetOption
from hedgescore.schemas.errors import DataError


def attribute(
    file: Annotated[
        Path,
        typer.Argument(
            help="A table of segment, portfolio_weight, benchmark_weight, portfolio_return, "
            "benchmark_return, beta and risk_free."
        ),
    ],
    units: Annotated[
        Literal["decimal", "percent"] | None,
        typer.Option(
            help="The units of returns that have no % sign.", rich_help_panel="Reading options"
        ),
    ] = None,
    sheet: SheetOption = None,
    form: FormatOption = "table",
    home: HomeOption = None,  # unused; accepted so that scripts can pass it to every command
) -> None:
    """Split an excess return into allocation, systematic risk and selectivity."""
    from hedgescore.schemas.analyses.worksheets import ATTRIBUTION
    from hedgescore.transforms.analysis import attribution
    from hedgescore.transforms.analysis.worksheets import read_segments

    segments, read_as = read_segments(file.read_bytes(), str(file), units, sheet)
    if read_as and not units:
        console.note(f"Returns with no % sign are read as {read_as}; --units changes that.")
    try:
        effects = attribution.attribute(segments)
    except DataError as error:
        raise DataError(f"{file}: {error}") from None
    shared.show(effects, ATTRIBUTION, form)
