"""Which of a file's tables to read, and what to call the series that they leave unnamed."""

import re
from dataclasses import replace

import polars as pl

from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing.cells.vocabulary import is_running_total, kind_of, subject_of
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable
from hedgescore.transforms.parsing.notes import Notes

_NAMES_NOTHING = re.compile(
    r"(?i)((page|continued|cont|data|monthly|daily|net|returns?|performance|history|of|to)\b|[\d\W])*"
)
_DEFAULT_SHEET = re.compile(r"(?i)(sheet|tabelle|feuil|hoja|foglio|blad|planilha|table) ?\d*")


def chosen_tables(
    tables: list[SeriesTable], options: ReadOptions, notes: Notes
) -> tuple[list[SeriesTable], list[SeriesTable]]:
    """The tables of returns or levels, and the tables of AUM, with every series named."""
    subjects = [_subject(table) for table in tables]
    if set(subjects) == {"aum"} and not options.units:
        raise tables[0].grid.refusal(
            "its title says that it holds assets, not returns",
            "Leave the file out, or give --units if it does hold returns or NAVs",
        )
    assets = [
        t for t, s in zip(tables, subjects, strict=True) if s == "aum" and len(set(subjects)) > 1
    ]
    rest = [
        (t, s) for t, s in zip(tables, subjects, strict=True) if not any(t is a for a in assets)
    ]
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
    only = {series_id for table in named for series_id in table.series["id"]}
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
    return said or ("level" if (numbers >= 25).all() else None)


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


def _telling(text: str | None) -> str:
    return text.strip() if text and not kind_of(text) and not _NAMES_NOTHING.fullmatch(text) else ""


def _named(
    table: SeriesTable, tables: list[SeriesTable], options: ReadOptions, notes: Notes
) -> SeriesTable:
    if not table.series["id"].has_nulls():
        return table
    grid = table.grid
    in_file = [other for other in tables if other.grid.file == grid.file]
    titles = {_telling(t.title) for t in in_file if t.grid.sheet == grid.sheet} - {""}
    name = grid.stem
    if len(titles) > 1 and _telling(table.title):
        name = _telling(table.title)
    elif len({other.grid.sheet for other in in_file}) > 1 or options.sheet:
        sheet = _telling(grid.sheet)
        name = f"{name} {sheet}" if _DEFAULT_SHEET.fullmatch(sheet) else sheet or name
    if name.startswith(grid.stem) and not options.name:
        notes.unnamed.append(name)
    return replace(table, series=table.series.with_columns(pl.col("id").fill_null(name)))


def _renamed(tables: list[SeriesTable], name: str) -> list[SeriesTable]:
    """--name is the series' name, and also its identifier unless the file gives one."""
    ids = {series_id for table in tables for series_id in table.series["id"]}
    if len(ids) > 1:
        cause = f"--name is for a file with one series, and this has {len(ids):,}"
        raise tables[0].grid.refusal(cause, "Leave out --name")
    has_own_id = pl.col("has_id")
    given = pl.lit(name.strip())
    columns = {
        "id": pl.when(has_own_id).then("id").otherwise(given),
        "name": pl.when(has_own_id).then(given),
    }
    return [replace(table, series=table.series.with_columns(**columns)) for table in tables]
