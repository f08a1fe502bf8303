"""Options and helpers that the analysis commands share: opening a snapshot, and printing."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from hedgescore import console
from hedgescore.schemas.errors import HedgescoreWarning, NothingChosenError

if TYPE_CHECKING:
    import polars as pl

    from hedgescore.api.opening import OpenSnapshot
    from hedgescore.schemas.table import Table

SeriesArgument = Annotated[
    list[str] | None, typer.Argument(help="Funds or indices, by id or name.", show_default=False)
]
SnapshotOption = Annotated[
    str, typer.Option("--snapshot", help="The snapshot to read, such as 2025-12 or 2025-12/v2.")
]
RoleOption = Annotated[
    Literal["fund", "index"] | None,
    typer.Option("--role", help="Select the funds, or the indices."),
]
StrategyOption = Annotated[str | None, typer.Option("--strategy", help="Select one strategy.")]
MeasuresOption = Annotated[
    list[str] | None,
    typer.Option("--measure", help="A measure; repeat for more. Default: the headline measures."),
]
BlockOption = Annotated[
    int | None,
    typer.Option(
        "--block",
        min=1,
        help="The bootstrap's block length in months. Default: the sample length's cube root.",
    ),
]
SeedOption = Annotated[
    int, typer.Option("--seed", min=0, help="The random seed; the same one repeats a result.")
]


def open_snapshot(home: Path | None, reference: str) -> "OpenSnapshot":
    """Open a snapshot, and say on stderr which one it is and whether its data is synthetic."""
    from hedgescore.api import opening

    snapshot = opening.open(home).snapshot(reference)
    settings = snapshot.stored.settings
    basis = f", in {settings.currency_basis}" if settings.base_currency else ""
    console.note(f"Snapshot {snapshot.name}{' (synthetic data)' * settings.synthetic}{basis}.")
    return snapshot


def unit_formatter(unit: str) -> Callable[[Any], str]:
    """Return a formatter for floats of this unit, for tables. CSV and JSON keep every digit."""
    pattern = "z.2%" if unit.startswith("decimal") else ".0f" if unit == "count" else "z.3f"
    return lambda value: format(value, pattern) if isinstance(value, float) else str(value)


def show(frame: "pl.DataFrame", table: "Table", form: str, title: str | None = None) -> None:
    """Print a frame, formatting each column of a terminal table in the unit that `table` gives."""
    if form == "table":
        formats = {column.name: unit_formatter(column.unit) for column in table.columns}
        console.show_table(frame, title, formats)
    else:
        console.show(frame, form)


def in_measure_units(frame: "pl.DataFrame", columns: list[str]) -> "pl.DataFrame":
    """Format columns as text, each value in the unit of its row's `measure`."""
    import polars as pl

    from hedgescore.transforms.measures import MEASURES

    formatters = [unit_formatter(MEASURES[name].column.unit) for name in frame["measure"]]
    return frame.with_columns(
        aligned(
            pl.Series(
                name,
                [None if v is None else s(v) for s, v in zip(formatters, frame[name], strict=True)],
                pl.String,
            )
        )
        for name in columns
    )


def aligned(texts: "pl.Series") -> "pl.Series":
    """Right-align a column of numbers that are already text."""
    texts = texts.fill_null(console.NULL)
    return texts.str.pad_start(max(map(len, [texts.name, *texts])))


@contextmanager
def calling_api() -> Iterator[None]:
    """Print the API's warnings when the block ends, and make an empty selection a usage error."""
    with warnings.catch_warnings(record=True, action="always", category=HedgescoreWarning) as told:
        try:
            yield
        except NothingChosenError as error:
            some = " ".join(error.examples)
            said = f"{error.cause}. Name some series ({some} ...), or give --role or --strategy."
            raise typer.BadParameter(console.plain(said).plain) from None
        finally:
            for each in told or ():
                console.warn(str(each.message))


def numbers(texts: list[str] | None, option: str, pattern: str) -> list[tuple[str, list[float]]]:
    """Parse each `ID=...` option into its series and numbers. An id may contain = or a colon."""
    given = []
    for text in texts or []:
        name, _, written = text.rpartition("=")
        misspelt = typer.BadParameter(f"{text!r} is not {pattern}, in decimals.", param_hint=option)
        try:
            values = [float(number) for number in written.split(":")]
        except ValueError:
            raise misspelt from None
        if not name or len(values) != pattern.count(":") + 1:
            raise misspelt
        given.append((name, values))
    return given
