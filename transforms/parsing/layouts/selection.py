"""Select the tables, series and months of a file to read, and name its unnamed series."""

import re
from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from hedgescore.schemas.months import parse_month
from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing.cells.vocabulary import is_running_total, kind_of, subject_of
from hedgescore.transforms.parsing.layouts.faults import reject, without
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable
from hedgescore.transforms.parsing.notes import Notes, some

_NAMES_NOTHING = re.compile(
    r"(?i)((page|continued|cont|data|monthly|daily|net|returns?|performance|history|of|to)\b|[\d\W])*"
)
# A table whose numbers are all this large holds levels, whatever their units.
_NO_RETURN_FROM = 25
_DEFAULT_SHEET = re.compile(r"(?i)(sheet|tabelle|feuil|hoja|foglio|blad|planilha|table) ?\d*")


def chosen_tables(
    tables: list[SeriesTable], options: ReadOptions, notes: Notes
) -> tuple[list[SeriesTable], list[SeriesTable]]:
    """The tables of returns or levels, and the tables of AUM, with every series named."""
    subjects = [(table, _subject(table)) for table in tables]
    assets = [table for table, subject in subjects if subject == "aum"]
    rest = [(table, subject) for table, subject in subjects if subject != "aum"]
    if not rest and not options.units:
        cause = "its title says that it holds assets, not returns"
        remedy = "Leave the file out, or give --units if it does hold returns or NAVs"
        raise tables[0].grid.refusal(cause, remedy, code="wrong_role")
    if not rest:
        assets, rest = [], subjects
    returns = [table for table, subject in rest if subject != "level"]
    kept: list[SeriesTable] = []
    for table, subject in rest:
        earlier = [other for other in kept if other.grid.cells is table.grid.cells]
        if subject == "level" and any(_restates(table, other) for other in returns):
            notes.decide("left out", _place(table), "levels of series whose returns are given")
        elif earlier and is_running_total(table.title):
            notes.warn(f"{_place(table)} does not hold monthly returns, and was not read.")
        elif any(_is_variant(table, other) for other in earlier):
            notes.warn(
                f"{_place(table)} has series and dates of a block above it, and was not read."
            )
        else:
            kept.append(table)
    named = [_named(table, kept, options, notes) for table in kept]
    if options.name:
        named = _renamed(named, options.name)
    only = set().union(*map(_ids, named))
    fallback = pl.lit(only.pop() if len(only) == 1 else None, pl.String)
    assets = [
        replace(t, series=t.series.with_columns(pl.col("id").fill_null(fallback))) for t in assets
    ]
    return named, assets


def _place(table: SeriesTable) -> str:
    title = f" ({table.title[:60]})" if table.title else ""
    return f"{table.grid.place}: the block at line {table.grid.lines[table.rows['row'][0]]}{title}"


def _subject(table: SeriesTable) -> str | None:
    numbers = table.rows["number"]
    if (numbers < 0).any() or table.rows["percent"].any() or (table.series["holds"] == "ret").any():
        return None
    said = subject_of(table.title) or subject_of(table.grid.sheet or "")
    if said == "aum" and (table.series["holds"] == "level").any():
        return "level"
    return said or ("level" if (numbers >= _NO_RETURN_FROM).all() else None)


def _ids(table: SeriesTable) -> set[str | None]:
    return set(table.series["id"])


def _restates(levels: SeriesTable, returns: SeriesTable) -> bool:
    if levels.grid.file != returns.grid.file or not _ids(levels) <= _ids(returns):
        return False
    is_named_sheet = levels.grid.sheet != returns.grid.sheet and not subject_of(
        levels.grid.sheet or ""
    )
    return None not in _ids(levels) or not is_named_sheet


def _is_variant(table: SeriesTable, earlier: SeriesTable) -> bool:
    """Whether a block under its own title gives other figures for the same named series."""
    return (
        bool(table.title)
        and None not in _ids(table)
        and _ids(table) == _ids(earlier)
        and table.rows["date"].is_in(earlier.rows["date"].implode()).any()
    )


def _as_name(text: str | None) -> str:
    return text.strip() if text and not kind_of(text) and not _NAMES_NOTHING.fullmatch(text) else ""


def _named(
    table: SeriesTable, tables: list[SeriesTable], options: ReadOptions, notes: Notes
) -> SeriesTable:
    if not table.series["id"].has_nulls():
        return table
    grid = table.grid
    in_file = [other for other in tables if other.grid.file == grid.file]
    titles = {_as_name(t.title) for t in in_file if t.grid.sheet == grid.sheet} - {""}
    name = grid.stem
    if len(titles) > 1 and _as_name(table.title):
        name = _as_name(table.title)
    elif len({other.grid.sheet for other in in_file}) > 1 or options.sheet:
        sheet = _as_name(grid.sheet)
        name = f"{name} {sheet}" if _DEFAULT_SHEET.fullmatch(sheet) else sheet or name
    if name.startswith(grid.stem) and not options.name:
        notes.unnamed.append(name)
    return replace(table, series=table.series.with_columns(pl.col("id").fill_null(name)))


def _renamed(tables: list[SeriesTable], name: str) -> list[SeriesTable]:
    """Apply --name: the series' name, and also its id unless the file gives one."""
    if len(ids := set().union(*map(_ids, tables))) > 1:
        cause = f"--name is for a file with one series, and this has {len(ids):,}"
        raise tables[0].grid.refusal(cause, "Leave out --name", code="bad_option")
    given, if_own_id = pl.lit(name.strip()), pl.when("has_id")
    columns = if_own_id.then("id").otherwise(given), if_own_id.then(given).alias("name")
    return [replace(table, series=table.series.with_columns(columns)) for table in tables]


def selected(table: SeriesTable, options: ReadOptions, notes: Notes) -> SeriesTable:
    """The series that are wanted, sound and not empty, in the months that are wanted."""
    table = without(table, options.skip_series or [])
    table = replace(table, rows=in_months(table.rows, options, notes))
    for fault in table.faults:
        reject(table, fault.cells, fault.cause, fault.remedy, notes, code=fault.code)
    table = without(table, list(notes.skipped))
    reported = pl.col("series").is_in(table.rows["series"].unique().implode())
    if empty := table.series.filter(~reported)["id"].to_list():
        notes.decide("left out", some(empty), "no values")
    return replace(table, series=table.series.filter(reported))


def in_months(rows: pl.DataFrame, options: ReadOptions, notes: Notes) -> pl.DataFrame:
    """The rows whose `date` is from --first-month to --last-month."""
    day, bounds = pl.col("date"), []
    if options.first_month:
        bounds.append(day >= parse_month(options.first_month, "--first-month").replace(day=1))
    if options.last_month:
        bounds.append(day <= parse_month(options.last_month, "--last-month"))
    if not bounds:
        return rows
    kept = rows.filter(bounds)
    notes.decide("left out", f"{len(rows) - len(kept):,} values", "--first-month or --last-month")
    return kept


def note_named_series(ids: Iterable[str], file: str, options: ReadOptions, notes: Notes) -> None:
    """Record the series that options name, and warn of a name that is none of `ids`."""
    known = set(ids)
    for flag, names in (("--skip-series", options.skip_series), ("--units-of", options.units_of)):
        if unknown := [name for name in names or () if name not in known]:
            notes.warn(f"{file}: {flag} {some(unknown)} names no series.")
    if options.skip_series:
        notes.decide("left out", some(options.skip_series), "--skip-series")
