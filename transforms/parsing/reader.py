"""Read one file: run the stages in order, and combine its sheets and tables."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from itertools import islice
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
from hedgescore.transforms.parsing.containers.unpacking import unpack, whole
from hedgescore.transforms.parsing.layouts import master_detection, selection
from hedgescore.transforms.parsing.layouts.faults import skip_or_raise
from hedgescore.transforms.parsing.layouts.master import folded, key_among, read_master
from hedgescore.transforms.parsing.layouts.master_detection import has_returns, is_master
from hedgescore.transforms.parsing.layouts.orientation import find_tables
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable
from hedgescore.transforms.parsing.layouts.weights import holds_weights, read_positions
from hedgescore.transforms.parsing.months.monthly import SAME_WITHIN, monthly_returns
from hedgescore.transforms.parsing.notes import Notes, some
from hedgescore.transforms.parsing.portfolios import portfolio_file
from hedgescore.transforms.parsing.units.frequency import in_order, note_frequency, with_week_ends
from hedgescore.transforms.parsing.units.inference import with_units

_Content = TypeVar("_Content")
# A refusal names no more readable sheets than this, as each takes a reading.
_MOST_SHEETS_TRIED = 2


def parse(
    data: bytes, file_name: str, options: ReadOptions, received: date | None = None
) -> ParsedFile:
    """Read a file's bytes, or refuse them with an InputError.

    The month that `received` falls in is left out, as it had not ended. A later one is refused.
    """
    limits.check_limit(len(data), limits.MAX_FILE_BYTES, "bytes", file_name)
    notes = Notes(skips_bad_series=bool(options.skip_bad_series))
    parts: list[Grid | InputError] = []
    try:
        with _refusing_failures(file_name):
            parts = unpack(data, file_name, options, notes)
            return _read(whole(parts), file_name, options, received, notes)
    except InputError as error:
        if len(parts) > 1 and not options.sheet:
            error.remedy = error.remedy.rstrip(".") + _other_sheets(parts, error, options, received)
        raise


@contextmanager
def _refusing_failures(file: str) -> Iterator[None]:
    """Turn a fault of our own into a refusal, so that one strange file does not stop a run."""
    try:
        yield
    except InputError:
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        cause = f"hedgescore failed on this file ({type(error).__name__}: {str(error)[:200]})"
        remedy = "Say what it holds with --columns and --units, and report this message"
        raise InputError(cause, remedy, code="internal_error", file=file) from error


def _other_sheets(
    parts: list[Grid | InputError], error: InputError, options: ReadOptions, received: date | None
) -> str:
    """The advice to add to a refusal where another sheet, or another file of a zip, reads alone."""
    grids = [part for part in parts if isinstance(part, Grid)]

    def reads(chosen: list[Grid], **more: object) -> bool:
        notes = Notes(skips_bad_series=bool(options.skip_bad_series))
        with suppress(InputError), _refusing_failures(""):
            parsed = _read(chosen, "", options.model_copy(update=more), received, notes)
            # A master alone would be stored without the returns that it came with.
            return parsed.role != "master" or all(
                isinstance(p, Grid) and is_master(p) for p in parts
            )
        return False

    others = [grid for grid in grids if (grid.file, grid.sheet) != (error.file, error.sheet)]
    names = list(islice((g.part for g in others if reads([g], sheet=g.part)), _MOST_SHEETS_TRIED))
    if not names:
        return ""
    advice = (
        f". {' and '.join(map(repr, names))} can be read: --sheet {quoted(names[0])} reads it alone"
    )
    # Choosing one sheet would lose the others' funds, their master or their AUM.
    ending = PurePosixPath(names[0]).suffix
    if not error.sheet and ending and not str(error.file).endswith(ending):
        return f"{advice}, and --sheet '*{ending}' reads all such files"
    if len(others) == len(grids) - 1 == len(parts) - 1 > 1 and reads(others):
        refused = next(grid for grid in grids if all(grid is not other for other in others))
        advice += f", and --skip-rows {quoted(refused.in_part('1-'))} reads all but this one"
    return advice


def _read(
    grids: list[Grid], file: str, options: ReadOptions, received: date | None, notes: Notes
) -> ParsedFile:
    if not grids:
        raise NoTableError("it holds no table", CHECK_FILE, file=file)
    grids = with_overrides(grids, options, notes)
    role, master = _role(grids, options, notes), None
    if role == "portfolio":
        tables = _from_each(grids, lambda grid, own: read_positions(grid, options, own), notes)
        return portfolio_file(tables, options, received, notes)
    if role == "master":
        parts = _from_each(grids, lambda grid, own: read_master(grid, options, own), notes)
        returns, facts = RETURNS.empty(), _one_master(parts, notes, file)
    else:
        returns, facts, masters = _returns_and_masters(grids, options, received, notes, file)
        master = _master_beside(masters, facts["series_id"], options, notes, file)
    return _finished(ParsedFile(role, returns, facts, master=master), options, notes)


def _finished(parsed: ParsedFile, options: ReadOptions, notes: Notes) -> ParsedFile:
    """Attach the notes, drop the skipped series, and prefix every id with --source."""
    prefix = f"{options.source}:" if options.source else ""

    def prefixed(frame: pl.DataFrame) -> pl.DataFrame:
        return frame.with_columns(series_id=prefix + pl.col("series_id")) if prefix else frame

    def kept(frame: pl.DataFrame) -> pl.DataFrame:
        is_skipped = pl.col("series_id").is_in(list(notes.skipped)).fill_null(False)
        return prefixed(frame.filter(~is_skipped) if notes.skipped else frame)

    facts = kept(parsed.facts).sort("series_id")
    issues = kept(pl.concat([ISSUES.empty(), *notes.issues]).unique(maintain_order=True))
    if notes.skipped:
        if facts.is_empty():
            raise next(iter(notes.skipped.values()))
        details = [str(error) for error in notes.skipped.values()]
        skipped = pl.DataFrame({"series_id": list(notes.skipped), "detail": details})
        skipped = ISSUES.conform(
            skipped.with_columns(month=None, kind=pl.lit(inputs.SKIPPED_SERIES))
        )
        issues = pl.concat([prefixed(skipped), issues])
        notes.warn(
            f"{len(details):,} series could not be read, and --skip-bad-series left out "
            f"{some(notes.skipped)}. The first: {details[0]}"
        )
    return ParsedFile(
        parsed.role,
        kept(parsed.returns),
        facts,
        tuple(dict.fromkeys(notes.decisions)),
        issues,
        tuple(dict.fromkeys(notes.warnings)),
        tuple(dict.fromkeys(prefix + name for name in notes.unnamed if name not in notes.skipped)),
        None if parsed.master is None else kept(parsed.master).sort("series_id"),
        labels=kept(pl.concat([ROW_LABELS.empty(), *notes.labels])),
    )


def _role(grids: list[Grid], options: ReadOptions, notes: Notes) -> Role:
    if options.role:
        notes.decide("role", options.role, "--role, the inbox folder or the settings")
        return options.role
    tabular = [grid for grid in grids if grid.width > 1]
    if tabular and not (options.columns or options.use) and all(map(holds_weights, tabular)):
        notes.decide("role", "portfolio", "its columns are those of weights")
        return "portfolio"
    if tabular and not options.columns and all(map(is_master, tabular)):
        notes.decide("role", "master", "its columns describe funds, and none has returns")
        return "master"
    notes.decide("role", "fund", "the default; --role gives another")
    return "fund"


def _from_each(
    grids: list[Grid], read: Callable[[Grid, Notes], _Content], notes: Notes
) -> list[_Content]:
    """What `read` finds in each grid. Sheets of prose are passed over, unless all are."""
    found, passed = [], []
    for grid in grids:
        own = Notes(skips_bad_series=notes.skips_bad_series)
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


def _returns_and_masters(
    grids: list[Grid], options: ReadOptions, received: date | None, notes: Notes, file: str
) -> tuple[pl.DataFrame, pl.DataFrame, list[Grid]]:
    """Read the sheets of returns, and set aside the masters that describe their funds."""
    masters = [grid for grid in grids if len(grids) > 1 and master_detection.may_be_master(grid)]
    while True:
        others = [grid for grid in grids if not any(grid is each for each in masters)]
        own = Notes(skips_bad_series=notes.skips_bad_series)
        plain = [grid for grid in masters if is_master(grid)]
        if not others and len(plain) < len(masters):
            masters = [grid for grid in masters if not has_returns(grid)]
            masters = masters if len(masters) < len(grids) else plain
            continue
        try:
            returns, facts = _returns(others or grids, options, received, own, file)
        except NoTableError:
            if len(plain) == len(masters):
                raise
            masters = plain
            continue
        ids = facts["series_id"]
        kept = [g for g in masters if not has_returns(g) or key_among(g, ids) is not None]
        if len(kept) == len(masters):
            notes.add(own)
            return returns, facts, masters
        masters = kept


def _master_beside(
    grids: list[Grid], ids: pl.Series, options: ReadOptions, notes: Notes, file: str
) -> pl.DataFrame | None:
    """Read the master sheets of a file whose returns are those of `ids`."""
    parts = []
    for grid in grids:
        if (key := key_among(grid, ids)) is None:
            notes.warn(
                f"{grid.place} was not read: it is a fund master, but has none of the file's "
                "series. --rename HEADER=series_id names its column of ids."
            )
            continue
        notes.decide("master", grid.place, "its columns describe the file's funds")
        if master_detection.may_hold_returns(grid):
            notes.leave_out_column(
                f"{grid.place} is taken for a fund master, so any returns in it were not read. "
                "--sheet reads that sheet alone."
            )
        part = read_master(grid, options.model_copy(update={"columns": None}), notes, key)
        parts.append(part.with_columns(_spelt_as(part["series_id"], ids)))
    if not parts:
        return None
    master = _one_master(parts, notes, file)
    spare = master["series_id"].filter(~master["series_id"].is_in(ids.implode())).sort()
    lacking = ids.filter(~ids.is_in(master["series_id"].implode())).sort()
    if len(spare) and len(lacking):
        notes.warn(
            f"{file}: the master has no row for {some(lacking)}, and its {some(spare)} matches no "
            "series. If they are the same funds, give --replace OLD=NEW."
        )
    return master


def _spelt_as(own: pl.Series, ids: pl.Series) -> pl.Series:
    """A master's ids as the returns spell them, where only case or spacing tells the two apart."""
    known = ids.filter(folded(ids).is_unique())
    spelt = folded(own).replace_strict(folded(known), known, default=None, return_dtype=pl.String)
    return spelt.zip_with(spelt.is_not_null() & folded(own).is_unique(), own)


def _one_master(parts: list[pl.DataFrame], notes: Notes, file: str) -> pl.DataFrame:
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
                skip_or_raise(series_id, error, notes)
    merged = funds.agg(pl.all().drop_nulls().first())
    return merged.select(name for name in MASTER.dtypes if name in merged.columns)


def _tables_in(grid: Grid, options: ReadOptions, notes: Notes) -> list[SeriesTable]:
    if not options.columns and is_master(grid):
        remedy = "Give --role master, or put it in inbox/master"
        raise grid.no_table("it is a fund master", remedy, "wrong_role")
    if not (options.columns or options.use) and holds_weights(grid):
        remedy = (
            "Give --role portfolio, or put it in inbox/portfolios. If they are returns, name "
            "their column with --use"
        )
        raise grid.no_table("it holds a portfolio's weights", remedy, "wrong_role")
    tables = find_tables(grid, options, notes)
    for table in (table for table in tables if table.rows.is_empty()):
        table.grid.refuse_faults()  # it is not blank, but has no cell that can be read
    if not (tables := [table for table in tables if table.rows.height]):
        raise grid.no_table("all its values are blank")
    return tables


def _returns(
    grids: list[Grid], options: ReadOptions, received: date | None, notes: Notes, file: str
) -> tuple[pl.DataFrame, pl.DataFrame]:
    found = _from_each(grids, lambda grid, own: _tables_in(grid, options, own), notes)
    tables, assets = selection.chosen_tables([t for each in found for t in each], options, notes)
    ids = (series_id for table in tables for series_id in table.series["id"])
    selection.note_named_series(ids, file, options, notes)
    parts = [_months(table, options, received, notes) for table in tables]
    returns = _merged(parts, tables, notes)
    if returns is None:
        raise next(iter(notes.skipped.values()), None) or InputError(
            "it has no whole month's return",
            "Levels need two month ends in a row, and daily data a whole month; wait for more "
            "rows, and check any option that leaves out rows, months or series",
            code="no_whole_month",
            file=file,
        )
    for table in assets:
        returns = _with_assets(returns, selection.selected(table, options, notes), notes)
    facts = (
        pl.concat(table.series.select(*FACTS, series_id="id") for table in tables)
        .group_by("series_id")
        .agg(pl.all().drop_nulls().last())
        .filter(pl.col("series_id").is_in(returns["series_id"].unique().implode()))
    )
    return RETURNS.conform(returns), SERIES_FACTS.conform(facts)


def _months(
    table: SeriesTable, options: ReadOptions, received: date | None, notes: Notes
) -> pl.DataFrame | None:
    """The table's monthly returns, unless a stage leaves it no series."""
    stages: tuple[Callable[[SeriesTable], SeriesTable], ...] = (
        lambda table: selection.selected(table, options, notes),
        in_order,
        lambda table: with_units(table, options, notes),
        lambda table: with_week_ends(table, options, notes),
    )
    for stage in stages:
        table = stage(table)
        if table.rows.is_empty():
            return None
    note_frequency(table, notes)
    return monthly_returns(table, received, notes)


def _merged(
    parts: list[pl.DataFrame | None], tables: list[SeriesTable], notes: Notes
) -> pl.DataFrame | None:
    """All tables' months in order, once each."""
    filled = {at: part for at, part in enumerate(parts) if part is not None and part.height}
    if not filled:
        return None
    returns = pl.concat(p.with_columns(table=pl.lit(at, pl.UInt32)) for at, p in filled.items())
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
    for first in conflicts.unique("series_id", keep="first", maintain_order=True).to_dicts():
        grid, other = tables[first["table"]].grid, tables[first["other_table"]].grid
        remedy = "Choose a table with --sheet or --rows, or give --skip-rows {line}"
        if grid is other and first["row"] == first["other_row"]:
            remedy = "Give --skip-columns {column} to keep the other"
        cause = (
            f"conflicting duplicates: {first['series_id']!r} has another return for "
            f"{first['month']:%Y-%m} in {other.place}, line {other.lines[first['other_row']]}"
        )
        error = grid.refusal(
            cause, remedy, first["row"], first["col"], code="conflicting_duplicates"
        )
        skip_or_raise(first["series_id"], error, notes)
    return returns.with_columns(pl.col("aum").max().over("order")).filter(~again.fill_null(False))


def _with_assets(returns: pl.DataFrame, table: SeriesTable, notes: Notes) -> pl.DataFrame:
    label = f"{table.title} {table.grid.sheet or ''}".strip()
    notes.decide("AUM", f"from {table.grid.place}", f"the title {label!r}")
    assets = (
        table.rows.join(table.series.select("series", series_id="id"), on="series")
        .group_by("series_id", month=pl.col("date").dt.month_end())
        .agg(assets=pl.col("number").sort_by("date").last() * aum_scale(label))
    )
    joined = returns.join(assets, on=["series_id", "month"], how="left", maintain_order="left")
    return joined.with_columns(aum=pl.coalesce("aum", "assets")).drop("assets")
