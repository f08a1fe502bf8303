"""Options that several commands share."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

HomeOption = Annotated[
    Path | None,
    typer.Option(
        "--home", help="The home folder. Default: $HEDGESCORE_HOME, or ./hedgescore-home."
    ),
]
SheetOption = Annotated[str | None, typer.Option(help="The workbook sheet to read.")]
FormatOption = Annotated[
    Literal["table", "csv", "json"], typer.Option("--format", help="How to print the result.")
]


def month_option(flag: str, help: str) -> Any:
    """Declare an option that takes a month as YYYY-MM. A day after it is dropped."""

    def check(text: str | None) -> str | None:
        if text and not re.fullmatch(r"[12]\d{3}-(0[1-9]|1[0-2])(-[0-3]\d)?", text):
            raise typer.BadParameter(f"{text!r} is not a month. Write YYYY-MM, such as 2025-12.")
        return text and text[:7]

    return typer.Option(flag, metavar="YYYY-MM", callback=check, help=help)


def day_option(help: str) -> Any:
    return typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=help)


def rate_or_id(text: str | None) -> float | str | None:
    """Parse `--risk-free` as an annual rate (0.03 or 3%), or else as a series id."""
    if text is None:
        return None
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        return text
    if text.endswith("%"):
        return number / 100
    return number if abs(number) < 1 else text  # a vendor's series id may be a number
