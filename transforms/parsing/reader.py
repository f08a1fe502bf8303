"""Reading one file whole: its stages in order, and its tables put together."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import TypeVar

import polars as pl

from hedgescore.schemas import limits
from hedgescore.schemas.errors import InputError
from hedgescore.schemas.inputs import ISSUES, MASTER, RETURNS, SERIES_FACTS, ParsedFile
from hedgescore.schemas.options import ReadOptions, Role
from hedgescore.transforms.parsing.cells.grid import Grid, NoTableError
from hedgescore.transforms.parsing.cells.vocabulary import FACTS, aum_scale
from hedgescore.transforms.parsing.containers.unpacking import Unpacker
from hedgescore.transforms.parsing.layouts.choosing import chosen_tables
from hedgescore.transforms.parsing.layouts.dated_numbers import Table
from hedgescore.transforms.parsing.layouts.master import is_master, read_master
from hedgescore.transforms.parsing.layouts.orientation import find_tables
from hedgescore.transforms.parsing.months.monthly import SAME_WITHIN, monthly_returns
from hedgescore.transforms.parsing.notes import Notes, some
from hedgescore.transforms.parsing.units.frequency import in_order, note_frequency
from hedgescore.transforms.parsing.units.settling import with_units

Found = TypeVar("Found")
_KEY = ["series_id", "month"]


def parse(
    data: bytes, file_name: str, options: ReadOptions, received: date | None = None
) -> ParsedFile:
    """Read a file's bytes, or refuse them with an InputError.

    The month that `received` falls in is left out, as it had not ended. A later one is refused.
    """
    limits.check_limit(len(data), limits.MAX_FILE_BYTES, "bytes", file_name)
    try:
        return _parse(data, file_name, options, received)
    except InputError:
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        # One strange file must not stop the night's run. The cause stays attached.
        raise InputError(
            f"hedgescore failed on this file ({type(error).__name__}: {str(error)[:200]})",
            "Save it as a CSV of series_id, month and ret, and report this message",
            file=file_name,
        ) from error


def _parse(data: bytes, file: str, options: ReadOptions, received: date | None) -> ParsedFile:
    notes = Notes()
    grids = Unpacker(options.sheet, notes, options.encoding).grids(data, file)
    if not grids:
        raise InputError("it holds no table", "Check that the right file was saved", file=file)
    for grid in grids:
        grid.rename(options.rename or {})
    role = _role(grids, options, notes)
    if role == "master":
        returns, facts = RETURNS.empty(), _master(grids, options, notes, file)
    else:
        returns, facts = _returns(grids, options, received, notes, file)
    issues = pl.concat([ISSUES.empty(), *notes.issues]).unique(maintain_order=True)
    if options.source:
        prefixed = pl.lit(f"{options.source}:") + pl.col("series_id")
        returns, facts, issues = (
            f.with_columns(series_id=prefixed) for f in (returns, facts, issues)
        )
    decisions, warnings = (
        tuple(dict.fromkeys(notes.decisions)),
        tuple(dict.fromkeys(notes.warnings)),
    )
    prefix = f"{options.source}:" if options.source else ""
    unnamed = tuple(dict.fromkeys(prefix + name for name in notes.unnamed))
    return ParsedFile(role, returns, facts.sort("series_id"), decisions, issues, warnings, unnamed)


def _role(grids: list[Grid], options: ReadOptions, notes: Notes) -> Role:
    if options.role:
        notes.decide("role", options.role, "--role, the inbox folder or the settings")
        return options.role
    tabular = [grid for grid in grids if grid.width > 1]
    if tabular and not options.columns and all(map(is_master, tabular)):
        notes.decide("role", "master", "its columns describe funds, and none has returns")
        return "master"
    notes.decide("role", "fund", "the default; --role gives another")
    return "fund"


def _from_each(
    grids: list[Grid], read: Callable[[Grid, Notes], Found], notes: Notes
) -> list[Found]:
    """What `read` finds in each grid. Sheets of prose are passed over, unless all are."""
    found, passed = [], []
    for grid in grids:
        own = Notes()
        try:
            found.append(read(grid, own))
        except NoTableError as error:
            passed.append((grid, error))
        else:
            notes.add(own)
    if not found:
        raise max(passed, key=lambda each: each[0].width * each[0].cells.height)[1]
    for grid, reason in passed:
        notes.decide("not read", grid.place, reason.cause)
        if grid.width > 1 and grid.cells.height > 2:
            notes.warn(f"{grid.place} was not read: {reason.cause}.")
    return found


def _master(grids: list[Grid], options: ReadOptions, notes: Notes, file: str) -> pl.DataFrame:
    parts = _from_each(grids, lambda grid, own: read_master(grid, options, own), notes)
    if len(parts) == 1:
        return parts[0]
    funds = pl.concat(parts, how="diagonal").group_by("series_id")
    differing = funds.agg(pl.all().drop_nulls().n_unique() > 1)
    for name in differing.columns[1:]:
        if ids := differing.filter(name)["series_id"].sort().to_list():
            cause = f"conflicting duplicates: its tables differ on the {name} of {some(ids)}"
            raise InputError(cause, "Keep one row for each fund, or give --sheet", file=file)
    merged = funds.agg(pl.all().drop_nulls().first())
    return merged.select(name for name in MASTER.dtypes if name in merged.columns)


def _returns(
    grids: list[Grid], options: ReadOptions, received: date | None, notes: Notes, file: str
) -> tuple[pl.DataFrame, pl.DataFrame]:
    def tables_in(grid: Grid, own: Notes) -> list[Table]:
        if not options.columns and is_master(grid):
            raise grid.no_table(
                "it is a fund master", "Give --role master, or put it in inbox/master"
            )
        tables = [table for table in find_tables(grid, options, own) if table.rows.height]
        if not tables:
            raise grid.no_table("all its values are blank", "Check that the right file was saved")
        return tables

    found = [table for tables in _from_each(grids, tables_in, notes) for table in tables]
    tables, assets = chosen_tables(found, options, notes)
    parts = []
    for table in tables:
        reported = pl.col("series").is_in(table.rows["series"].unique().implode())
        if empty := table.series.filter(~reported)["id"].to_list():
            notes.decide("left out", some(empty), "no values")
        table = in_order(replace(table, series=table.series.filter(reported)))
        note_frequency(table, notes)
        parts.append(monthly_returns(with_units(table, options, notes), received, notes))
    returns = _merged(parts, tables)
    if returns.is_empty():
        raise InputError(
            "it has no whole month's return",
            "Levels need two month ends in a row, and daily data a whole month; add more rows",
            file=file,
        )
    for table in assets:
        returns = _with_assets(returns, table, notes)
    facts = (
        pl.concat(table.series.select(*FACTS, series_id="id") for table in tables)
        .group_by("series_id")
        .agg(pl.all().drop_nulls().last())
        .filter(pl.col("series_id").is_in(returns["series_id"].unique().implode()))
    )
    return RETURNS.conform(returns), SERIES_FACTS.conform(facts)


def _merged(parts: list[pl.DataFrame], tables: list[Table]) -> pl.DataFrame:
    """All tables' months in order, once each."""
    returns = pl.concat(
        part.with_columns(table=pl.lit(at, pl.UInt32)) for at, part in enumerate(parts)
    )
    ids = pl.Enum(returns["series_id"].unique().sort())
    order = pl.col("series_id").cast(ids).to_physical().cast(pl.Int64) * 2**20 + pl.col(
        "month"
    ).cast(pl.Int64)
    returns = returns.with_columns(order=order)
    if not returns["order"].is_sorted():
        returns = returns.sort("order", maintain_order=True)
    again = pl.col("order") == pl.col("order").shift()
    if not returns.select(again.any()).item():
        return returns
    conflicts = returns.with_columns(pl.col("table", "row").shift().name.prefix("other_")).filter(
        again & (pl.col("ret").diff().abs() > SAME_WITHIN)
    )
    if conflicts.height:
        first = conflicts.row(0, named=True)
        other = tables[first["other_table"]].grid
        raise tables[first["table"]].grid.refusal(
            f"conflicting duplicates: {first['series_id']!r} has another return for "
            f"{first['month']:%Y-%m} in {other.place}, line {other.lines[first['other_row']]}",
            "Remove one of them, give the series different names, or choose with --sheet",
            first["row"],
            first["col"],
        )
    return returns.with_columns(pl.col("aum").max().over("order")).filter(~again.fill_null(False))


def _with_assets(returns: pl.DataFrame, table: Table, notes: Notes) -> pl.DataFrame:
    label = f"{table.title} {table.grid.sheet or ''}".strip()
    notes.decide("AUM", f"from {table.grid.place}", f"the title {label!r}")
    assets = (
        table.rows.join(table.series.select("series", series_id="id"), on="series")
        .group_by("series_id", month=pl.col("date").dt.month_end())
        .agg(assets=pl.col("number").sort_by("date").last() * aum_scale(label))
    )
    joined = returns.join(assets, on=_KEY, how="left", maintain_order="left")
    return joined.with_columns(aum=pl.coalesce("aum", "assets")).drop("assets")
