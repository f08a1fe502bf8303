"""Read one file: run the stages in order, and combine its sheets and tables."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import chain, islice
from pathlib import PurePosixPath
from typing import TypeVar

import polars as pl

from hedgescore.schemas import inputs, limits
from hedgescore.schemas.errors import InputError
from hedgescore.schemas.inputs import ISSUES, MASTER, RETURNS, ROW_LABELS, SERIES_FACTS, ParsedFile
from hedgescore.schemas.options import ReadOptions, Role
from hedgescore.transforms.parsing.cells.grid import CHECK_FILE, Grid, NoTableError, quoted
from hedgescore.transforms.parsing.cells.overrides import with_overrides
from hedgescore.transforms.parsing.cells.vocabulary import FACTS, aum_scale
from hedgescore.transforms.parsing.containers.unpacking import Parts, unpack, whole
from hedgescore.transforms.parsing.exchange_rates import exchange_rate_file, holds_exchange_rates
from hedgescore.transforms.parsing.layouts import master_detection
from hedgescore.transforms.parsing.layouts.master import folded, key_among, read_master
from hedgescore.transforms.parsing.layouts.master_detection import has_returns, is_master
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable
from hedgescore.transforms.parsing.layouts.tables import chosen_tables, find_tables, selected
from hedgescore.transforms.parsing.layouts.weights import (
    has_dated_list,
    holds_weights,
    read_positions,
)
from hedgescore.transforms.parsing.months.monthly import SAME_WITHIN, monthly_returns
from hedgescore.transforms.parsing.notes import Notes, some
from hedgescore.transforms.parsing.portfolios import portfolio_file
from hedgescore.transforms.parsing.units.inference import with_units

_Content = TypeVar("_Content")
# A refusal names no more readable sheets than this, as each takes a reading.
_MOST_SHEETS_TRIED = 2
_FAILURES = (Exception, pl.exceptions.PanicException)


def parse(
    data: bytes,
    file_name: str,
    options: ReadOptions,
    received: date | None = None,
    *,
    finds_rates: bool = True,
) -> ParsedFile:
    """Read a file's bytes, or refuse them with an InputError.

    The month that `received` falls in is left out, as it had not ended. A later one is refused.
    With `finds_rates` off, exchange rates are read as prices unless an option says what they are.
    """
    limits.check_limit(len(data), limits.MAX_FILE_BYTES, "bytes", file_name)
    notes, parts = Notes(), Parts()
    try:
        parts = unpack(data, file_name, options, notes)
        return _read(whole(parts), file_name, options, received, notes, finds_rates)
    except InputError as error:
        if len(parts) > 1 and not options.sheet:
            error.remedy = error.remedy.rstrip(".") + _other_sheets(parts, error, options, received)
        raise
    except _FAILURES as error:
        # A fault of our own becomes a refusal, so that one strange file does not stop a run.
        cause = f"hedgescore failed on this file ({type(error).__name__}: {str(error)[:200]})"
        remedy = "Say what it holds with --columns and --units, and report this message"
        raise InputError(cause, remedy, code="internal_error", file=file_name) from error


def _other_sheets(
    parts: Parts, error: InputError, options: ReadOptions, received: date | None
) -> str:
    """The advice to add to a refusal where another sheet, or another file of a zip, reads alone."""
    grids = [part for part in parts if isinstance(part, Grid)]

    def reads(chosen: list[Grid], **more: object) -> bool:
        with suppress(*_FAILURES):
            parsed = _read(chosen, "", options.model_copy(update=more), received, Notes())
            # A master alone would be stored without the returns that it came with.
            return parsed.role != "master" or sum(map(is_master, grids)) == len(parts)
        return False

    others = [grid for grid in grids if (grid.file, grid.sheet) != (error.file, error.sheet)]
    # Two sheets that conflict may each be sound. Net returns are preferred to gross.
    rivals = grids if error.code == "conflicting_duplicates" else others
    rivals = sorted(rivals, key=lambda grid: "gross" in grid.part.lower())
    names = list(islice((g.part for g in rivals if reads([g], sheet=g.part)), _MOST_SHEETS_TRIED))
    if not names:
        return ""
    advice = f". {' and '.join(map(repr, names))} can be read"
    advice += f": --sheet {quoted(names[0])} reads it alone, if that has the net returns"
    # Choosing one sheet would lose the others' funds, their master or their AUM.
    ending = PurePosixPath(names[0]).suffix
    if not error.sheet and ending and not str(error.file).endswith(ending):
        return f"{advice}, and --sheet '*{ending}' reads all such files"
    if len(others) == len(grids) - 1 == len(parts) - 1 > 1 and reads(others):
        refused = next(grid for grid in grids if grid not in others)
        advice += f", and --skip-rows {quoted(refused.in_part('1-'))} reads all but this one"
    return advice


def _read(
    grids: list[Grid],
    file: str,
    options: ReadOptions,
    received: date | None,
    notes: Notes,
    finds_rates: bool = False,
) -> ParsedFile:
    if not grids:
        raise NoTableError("it holds no table", CHECK_FILE, file=file)
    grids = with_overrides(grids, options, notes)
    role, evidence = _role(grids, options, finds_rates)
    notes.decide("role", role, evidence)
    if role == "portfolio":
        read = partial(
            read_positions, beside_list=any(map(has_dated_list, grids)) and len(grids) > 1
        )
        parsed = portfolio_file(grids[0], chain(*_from_each(grids, read)), received)
    elif role == "fx":
        parsed = exchange_rate_file(chain(*_from_each(grids, _filled_tables)), received)
    elif role == "master":
        facts = _one_master(_from_each(grids, read_master), file, grids[0])
        parsed = _finished(ParsedFile(role, RETURNS.empty(), facts), options, notes)
    else:
        returns, facts, masters = _returns_and_masters(grids, received, file)
        master = _master_beside(masters, facts["series_id"], file)
        parsed = _finished(ParsedFile(role, returns, facts, master=master), options, notes)
    decisions, warnings = dict.fromkeys(notes.decisions), dict.fromkeys(notes.warnings)
    return replace(parsed, decisions=tuple(decisions), warnings=tuple(warnings))


def _finished(parsed: ParsedFile, options: ReadOptions, notes: Notes) -> ParsedFile:
    """Attach the issues, drop the skipped series, and prefix every id with --source."""
    prefix, skipped = f"{options.source}:" if options.source else "", notes.skipped

    def kept(frame: pl.DataFrame, dropped: Collection[str] = skipped) -> pl.DataFrame:
        if dropped:
            frame = frame.filter(~pl.col("series_id").is_in(list(dropped)).fill_null(False))
        return frame.with_columns(series_id=prefix + pl.col("series_id")) if prefix else frame

    facts = kept(parsed.facts).sort("series_id")
    if (currency := options.reported_currency) and parsed.role != "master":
        facts = facts.with_columns(pl.col("currency").fill_null(currency))
    issues = kept(pl.concat([ISSUES.empty(), *notes.issues]).unique(maintain_order=True))
    if skipped:
        first = next(iter(skipped.values()))
        if facts.is_empty():
            raise first
        listed = [(name, None, inputs.SKIPPED_SERIES, str(why)) for name, why in skipped.items()]
        issues = pl.concat([kept(pl.DataFrame(listed, issues.schema, orient="row"), ()), issues])
        told = f"{len(skipped):,} series could not be read, and --skip-bad-series left out"
        notes.warn(f"{told} {some(skipped)}. The first: {first}")
    return replace(
        parsed,
        returns=kept(parsed.returns),
        facts=facts,
        issues=issues,
        unnamed=tuple(dict.fromkeys(prefix + n for n in notes.unnamed if n not in skipped)),
        master=None if parsed.master is None else kept(parsed.master).sort("series_id"),
        labels=kept(pl.concat([ROW_LABELS.empty(), *notes.labels])),
    )


def _role(grids: list[Grid], options: ReadOptions, finds_rates: bool) -> tuple[Role, str]:
    """What the file holds, and the evidence."""
    if options.role:
        return options.role, "--role, the inbox folder or the settings"
    if options.pair:
        return "fx", "--pair"
    if finds_rates and not options.units and all(map(holds_exchange_rates, grids)):
        return "fx", "its names are those of exchange rates"
    tabular = [grid for grid in grids if grid.width > 1 and not options.columns]
    if tabular and not options.use and all(map(holds_weights, tabular)):
        return "portfolio", "its columns are those of weights"
    if tabular and all(map(is_master, tabular)):
        return "master", "its columns describe funds, and none has returns"
    return "fund", "the default; --role gives another"


def _from_each(grids: list[Grid], read: Callable[[Grid], _Content]) -> list[_Content]:
    """What `read` finds in each grid. Sheets of prose are passed over, unless all are."""
    found, passed = [], []
    for grid in grids:
        undo = grid.notes.checkpoint()
        try:
            found.append(read(grid))
        except NoTableError as error:
            undo()
            passed.append((grid, error))
    if not found:
        raise max(passed, key=lambda each: each[0].width * each[0].cells.height)[1]
    for grid, reason in passed:
        grid.notes.decide("not read", grid.place, reason.cause)
        if grid.width > 1 and grid.cells.height > 2:
            grid.notes.warn(f"{grid.place} was not read: {reason.cause}.")
    return found


def _returns_and_masters(
    grids: list[Grid], received: date | None, file: str
) -> tuple[pl.DataFrame, pl.DataFrame, list[Grid]]:
    """Read the sheets of returns, and set aside the masters that describe their funds."""
    masters = [grid for grid in grids if len(grids) > 1 and master_detection.may_be_master(grid)]
    plain = [grid for grid in masters if is_master(grid)]
    if len(plain) < len(masters) == len(grids):
        masters = [grid for grid in masters if not has_returns(grid)]
        masters = masters if len(masters) < len(grids) else plain
    while True:
        others = [grid for grid in grids if grid not in masters]
        undo = grids[0].notes.checkpoint()
        try:
            returns, facts = _returns(others or grids, received, file)
        except NoTableError:
            if masters == plain:
                raise
            kept = plain
        else:
            ids = facts["series_id"]
            kept = [g for g in masters if not has_returns(g) or key_among(g, ids) is not None]
            if kept == masters:
                return returns, facts, masters
        undo()
        masters = kept


def _master_beside(grids: list[Grid], ids: pl.Series, file: str) -> pl.DataFrame | None:
    """Read the master sheets of a file whose returns are those of `ids`."""
    parts = []
    for grid in grids:
        if (key := key_among(grid, ids)) is None:
            grid.notes.warn(
                f"{grid.place} was not read: it is a fund master, but has none of the file's "
                "series. --rename HEADER=series_id names its column of ids."
            )
            continue
        grid.notes.decide("master", grid.place, "its columns describe the file's funds")
        if master_detection.may_hold_returns(grid):
            grid.notes.leave_out(
                f"{grid.place} is taken for a fund master, so any returns in it were not read. "
                "--sheet reads that sheet alone."
            )
        part = read_master(grid, key)
        parts.append(part.with_columns(_spelt_as(part["series_id"], ids)))
    if not parts:
        return None
    master = _one_master(parts, file, grids[0])
    listed, wanted = set(master["series_id"]), set(ids)
    if (spare := sorted(listed - wanted)) and (lacking := sorted(wanted - listed)):
        grids[0].notes.warn(
            f"{file}: the master has no row for {some(lacking)}, and its {some(spare)} matches no "
            "series. If they are the same funds, give --replace OLD=NEW."
        )
    return master


def _spelt_as(own: pl.Series, ids: pl.Series) -> pl.Series:
    """A master's ids as the returns spell them, where only case or spacing tells the two apart."""
    known = ids.filter(folded(ids).is_unique())
    spelt = folded(own).replace_strict(folded(known), known, default=None, return_dtype=pl.String)
    return spelt.zip_with(spelt.is_not_null() & folded(own).is_unique(), own)


def _one_master(parts: list[pl.DataFrame], file: str, grid: Grid) -> pl.DataFrame:
    if len(parts) == 1:
        return parts[0]
    funds = pl.concat(parts, how="diagonal").group_by("series_id")
    differing = funds.agg(pl.all().drop_nulls().n_unique() > 1)
    for name in differing.columns[1:]:
        if ids := differing.filter(name)["series_id"].sort().to_list():
            cause = f"conflicting duplicates: its tables differ on the {name} of {some(ids)}"
            remedy = "Choose a table with --sheet, or give --skip-series for each such fund"
            error = InputError(cause, remedy, code="conflicting_duplicates", file=file)
            for series_id in ids:
                grid.skip_or_raise(series_id, error)
    merged = funds.agg(pl.all().drop_nulls().first())
    return merged.select(name for name in MASTER.dtypes if name in merged.columns)


def _tables_in(grid: Grid) -> list[SeriesTable]:
    if not grid.options.columns and is_master(grid):
        remedy = "Give --role master, or put it in inbox/master"
        raise grid.no_table("it is a fund master", remedy, "wrong_role")
    if not (grid.options.columns or grid.options.use) and holds_weights(grid):
        remedy = "Give --role portfolio, or put it in inbox/portfolios. "
        remedy += "If they are returns, name their column with --use"
        raise grid.no_table("it holds a portfolio's weights", remedy, "wrong_role")
    if grid.options.role == "fund" and not grid.options.units and holds_exchange_rates(grid):
        remedy = "Give --role fx, or put it in inbox/fx. To score them as funds, give --units level"
        raise grid.no_table("it holds exchange rates", remedy, "wrong_role")
    return _filled_tables(grid)


def _filled_tables(grid: Grid) -> list[SeriesTable]:
    tables = find_tables(grid)
    for table in (table for table in tables if table.rows.is_empty()):
        table.grid.refuse_faults()  # it is not blank, but has no cell that can be read
    if not (tables := [table for table in tables if table.rows.height]):
        raise grid.no_table("all its values are blank")
    return tables


def _returns(
    grids: list[Grid], received: date | None, file: str
) -> tuple[pl.DataFrame, pl.DataFrame]:
    found = [table for each in _from_each(grids, _tables_in) for table in each]
    tables, assets = chosen_tables(found, file)
    parts = {at: _months(table, received) for at, table in enumerate(tables)}
    if not (filled := [p.with_columns(table=at) for at, p in parts.items() if p.height]):
        raise next(iter(grids[0].notes.skipped.values()), None) or InputError(
            "it has no whole month's return",
            "Levels need two month ends in a row, and daily data a whole month; wait for more "
            "rows, and check any option that leaves out rows, months or series",
            code="no_whole_month",
            file=file,
        )
    returns = _merged(pl.concat(filled), tables)
    for table in assets:
        returns = _with_assets(returns, selected(table))
    facts = pl.concat(table.series.select(*FACTS, series_id="id") for table in tables)
    facts = facts.group_by("series_id").agg(pl.all().drop_nulls().last())
    facts = facts.filter(pl.col("series_id").is_in(returns["series_id"].unique().implode()))
    return RETURNS.conform(returns), SERIES_FACTS.conform(facts)


def _months(table: SeriesTable, received: date | None) -> pl.DataFrame:
    """The table's monthly returns, unless a stage leaves it no series."""
    for stage in (selected, SeriesTable.in_order, with_units):
        if (table := stage(table)).rows.is_empty():
            return pl.DataFrame()
    return monthly_returns(table, received)


def _merged(returns: pl.DataFrame, tables: list[SeriesTable]) -> pl.DataFrame:
    """All tables' months in order, once each. `table` numbers the one that a row is from."""
    ids = pl.Enum(returns["series_id"].unique().sort())
    place = pl.col("series_id").cast(ids).to_physical().cast(pl.Int64)
    returns = returns.with_columns(order=place * 2**20 + pl.col("month").cast(pl.Int64))
    if not returns["order"].is_sorted():
        returns = returns.sort("order", maintain_order=True)
    again = pl.col("order") == pl.col("order").shift()
    if not returns.select(again.any()).item():
        return returns
    before = pl.col("table", "row").shift().name.prefix("other_")
    conflicts = returns.with_columns(before).filter(again, pl.col("ret").diff().abs() > SAME_WITHIN)
    for cell in conflicts.unique("series_id", keep="first", maintain_order=True).to_dicts():
        grid, other = tables[cell["table"]].grid, tables[cell["other_table"]].grid
        remedy = "Choose a table with --sheet or --rows, or give --skip-rows {line}"
        if grid is other and cell["row"] == cell["other_row"]:
            remedy = "Give --skip-columns {column} to keep the other"
        where = f"{cell['month']:%Y-%m} in {other.place}, line {other.lines[cell['other_row']]}"
        cause = f"conflicting duplicates: {cell['series_id']!r} has another return for {where}"
        error = grid.refusal(cause, remedy, cell["row"], cell["col"], code="conflicting_duplicates")
        grid.skip_or_raise(cell["series_id"], error)
    return returns.with_columns(pl.col("aum").max().over("order")).filter(~again.fill_null(False))


def _with_assets(returns: pl.DataFrame, table: SeriesTable) -> pl.DataFrame:
    label = f"{table.title} {table.grid.sheet or ''}".strip()
    table.grid.notes.decide("AUM", f"from {table.grid.place}", f"the title {label!r}")
    rows = table.rows.join(table.series.select("series", series_id="id"), on="series")
    months = rows.group_by("series_id", month=pl.col("date").dt.month_end())
    assets = months.agg(assets=pl.col("number").sort_by("date").last() * aum_scale(label))
    joined = returns.join(assets, on=["series_id", "month"], how="left", maintain_order="left")
    return joined.with_columns(aum=pl.coalesce("aum", "assets")).drop("assets")
