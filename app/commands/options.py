"""Options that several commands share."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from hedgescore.schemas.errors import SettingsError
from hedgescore.schemas.options import DateOrder, ReadOptions, Role, Units
from hedgescore.schemas.settings import checked

HomeOption = Annotated[
    Path | None,
    typer.Option("--home", help="The home. Else $HEDGESCORE_HOME, else ./hedgescore-home."),
]
FormatOption = Annotated[
    Literal["table", "csv", "json"], typer.Option("--format", help="How to print the result.")
]

_READING = "Reading options"
RoleOption = Annotated[
    Role | None,
    typer.Option(help="What the file holds. Else its inbox folder says.", rich_help_panel=_READING),
]
UnitsOption = Annotated[
    Units | None, typer.Option(help="What the numbers are.", rich_help_panel=_READING)
]
DateOrderOption = Annotated[
    DateOrder | None, typer.Option(help="Day first or month first.", rich_help_panel=_READING)
]
SheetOption = Annotated[
    str | None, typer.Option(help="The workbook sheet to read.", rich_help_panel=_READING)
]
NameOption = Annotated[
    str | None, typer.Option(help="The name of a file's only series.", rich_help_panel=_READING)
]
SourceOption = Annotated[
    str | None, typer.Option(help="A prefix for ids: SOURCE:id.", rich_help_panel=_READING)
]
ColumnsOption = Annotated[
    str | None,
    typer.Option(
        help="The columns by position, from date, ret, level, id, name, manager, strategy, aum, _.",
        rich_help_panel=_READING,
    ),
]


def read_options(**given: object) -> ReadOptions:
    """The reading options of a command line; a wrong one is a usage error."""
    try:
        return checked(ReadOptions, given, "reading options")
    except SettingsError as error:
        raise typer.BadParameter(str(error)) from None


def month_option(flag: str, help: str) -> Any:
    def check(text: str | None) -> str | None:
        if text and not re.fullmatch(r"[12]\d{3}-(0[1-9]|1[0-2])(-[0-3]\d)?", text):
            raise typer.BadParameter(f"{text!r} is not a month. Write YYYY-MM, such as 2025-12.")
        return text and text[:7]

    return typer.Option(flag, metavar="YYYY-MM", callback=check, help=help)


def day_option(help: str) -> Any:
    return typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=help)
