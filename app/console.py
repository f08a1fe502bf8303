"""Print messages and tables: results to stdout, all else to stderr. Markup is never interpreted."""

import json
import math
import re
import sys
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    import polars as pl

NULL = "–"
_NOT_IN_JSON = [math.nan, math.inf, -math.inf]
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")

stdout = Console(markup=False, highlight=False, emoji=False)
stderr = Console(markup=False, highlight=False, emoji=False, stderr=True)


def plain(text: str, style: str = "") -> Text:
    """Wrap text for printing, replacing control characters that could alter the screen."""
    return Text(_CONTROL.sub("\ufffd", text), style=style)


def say(message: str) -> None:
    """Print a result to stdout."""
    stdout.print(plain(message), soft_wrap=True)


def note(message: str) -> None:
    """Print a remark to stderr."""
    stderr.print(plain(message), soft_wrap=True)


def warn(message: str) -> None:
    stderr.print(plain("warning: ", "yellow") + plain(message), soft_wrap=True)


def fail(message: str) -> None:
    """Print an error to stderr. It does not exit."""
    stderr.print(plain("error: ", "bold red") + plain(message), soft_wrap=True)


def percent(value: float) -> str:
    return f"{value:.2%}"


def _cell(value: object) -> str:
    return (
        format(value, ".6g" if abs(value) < 1e6 else ".0f") if type(value) is float else str(value)
    )


def show_table(
    frame: "pl.DataFrame",
    title: str | None = None,
    formats: Mapping[str, Callable[[Any], str]] | None = None,
) -> None:
    """Print a frame as a table. `formats` has a formatter for some columns' non-null values."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for name, dtype in frame.schema.items():
        table.add_column(plain(name), justify="right" if dtype.is_numeric() else "left")
    formatters = [(formats or {}).get(name, _cell) for name in frame.columns]
    for row in frame.iter_rows():
        cells = (
            NULL if v is None else formatter(v)
            for formatter, v in zip(formatters, row, strict=True)
        )
        table.add_row(*map(plain, cells))
    if title:
        stdout.print(plain(title, "bold"), soft_wrap=True)
    # A number is never cut to fit the terminal: a long line wraps instead.
    table.width = stdout.measure(table, options=stdout.options.update_width(sys.maxsize)).maximum
    stdout.print(table, crop=False)


def flatten_for_csv(frame: "pl.DataFrame") -> "pl.DataFrame":
    """Convert lists, structs, intervals and bytes to text, since CSV has none of them."""
    import polars as pl

    return frame.with_columns(
        pl.Series(name, [None if v is None else str(v) for v in frame[name].to_list()], pl.String)
        for name, dtype in frame.schema.items()
        if dtype.is_nested() or dtype in (pl.Duration, pl.Binary)
    )


def escape_formulas(frame: "pl.DataFrame") -> "pl.DataFrame":
    """Guard against CSV injection: put an apostrophe before text that would run as a formula."""
    import polars as pl

    return frame.with_columns(pl.col(pl.String).str.replace(r"^([=+\-@\t\r])", "'${1}"))


def _as_json(value: object) -> object:
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else float(value)
    return str(value)


def show(frame: "pl.DataFrame", form: str = "table", title: str | None = None) -> None:
    """Print a frame as `table`, `csv` or `json`."""
    import polars as pl

    if form == "csv":
        sys.stdout.write(flatten_for_csv(frame).write_csv())
    elif form == "json":
        rows = frame.with_columns(
            pl.col(pl.Float32, pl.Float64).replace(_NOT_IN_JSON, None)
        ).to_dicts()
        sys.stdout.write(json.dumps(rows, default=_as_json, ensure_ascii=False) + "\n")
    else:
        show_table(frame, title)
