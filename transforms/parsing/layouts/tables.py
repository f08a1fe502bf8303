"""Find a grid's tables, whichever way their dates run, and select and name what is to be read."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import PurePosixPath

import polars as pl

from hedgescore.schemas.months import index_of, parse_month
from hedgescore.transforms.parsing.cells.dates import FEWEST_IN_A_RUN, NOT_A_DATE, spelling, year_of
from hedgescore.transforms.parsing.cells.grid import CHECK_FILE, Grid
from hedgescore.transforms.parsing.cells.vocabulary import is_running_total, kind_of, subject_of
from hedgescore.transforms.parsing.layouts import date_columns
from hedgescore.transforms.parsing.layouts.across import Axis, find_axis, read_across
from hedgescore.transforms.parsing.layouts.column_plan import NAME_COLUMNS
from hedgescore.transforms.parsing.layouts.date_columns import DateColumns
from hedgescore.transforms.parsing.layouts.down import read_down
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable
from hedgescore.transforms.parsing.notes import some

Tables = list[SeriesTable]
# Months in a header follow one another, but for one in six.
_MOST_SPAN = 1.2
_NAMES_NOTHING = re.compile(
    r"(?i)((page|continued|cont|data|monthly|daily|net|returns?|performance|history|of|to)\b|[\d\W])*"
)
# A table whose numbers are all this large holds levels, whatever their units.
_NO_RETURN_FROM = 25
_DEFAULT_SHEET = re.compile(r"(?i)(sheet|tabelle|feuil|hoja|foglio|blad|planilha|table) ?\d*")


def find_tables(grid: Grid) -> Tables:
    """The tables in a grid. Raises NoTableError if it has none."""
    if not any(map(any, grid.top)):
        is_cut = grid.options.rows or grid.options.skip_rows
        raise grid.no_table("it is empty", "Check --rows and --skip-rows" if is_cut else CHECK_FILE)
    if grid.options.columns:
        tables = read_down(grid, _given(grid, grid.options.columns.split(",")))
    else:
        dates, across = date_columns.find_date_columns(grid), find_axis(grid)
        if across and not (dates and _heads_series(grid, dates, *across)):
            if grid.options.use:
                cause = "--use names columns, but here the series are rows"
                remedy = "Give --skip-series for those that are not wanted"
                raise grid.no_table(cause, remedy, "bad_option")
            tables = read_across(grid, *across)
        else:
            dates = dates or _by_header_alone(grid)
            tables = read_down(grid, dates) if dates else []
    if not tables and sum(map(any, grid.top)) == 1:
        raise grid.no_table("it has one line, and no rows below a header")
    if not tables:
        remedy = f"Give --date-format if its dates are unusual. {NAME_COLUMNS}"
        raise grid.no_table("no table of dates and numbers was found", remedy)
    return tables


def _given(grid: Grid, kinds: list[str]) -> DateColumns:
    if "date" not in kinds or not {"ret", "level"} & set(kinds):
        cause = "--columns needs date, and ret or level"
        raise grid.refusal(cause, "Add what is missing to --columns", code="bad_option")
    if any(kind != "_" for kind in kinds[grid.width :]):
        cause = f"--columns names {len(kinds)} columns, but there are {grid.width}"
        raise grid.no_table(cause, "Name each column once", "bad_option")
    return date_columns.given_date_columns(grid, kinds)


def _heads_series(grid: Grid, dates: DateColumns, at: int, axis: Axis) -> bool:
    """Whether a row of periods is only a part of a table whose dates run down."""
    if dates.lead in axis.periods:
        return dates.start > 0 and dates.start != at + 1
    if dates.lead == 0 and dates.start > 0:
        return True
    if axis.form == "dates" and _is_run_of_months([grid.row(at)[col] for col in axis.periods]):
        return False
    return dates.start > 0 or dates.lead == 0


def _is_run_of_months(cells: list[str]) -> bool:
    spelt = [found for found in map(spelling, cells) if found]
    for order in ("dmy", "mdy"):
        months = {index_of(day) for found in spelt if (day := found.on(order))}
        if len(months) >= FEWEST_IN_A_RUN and max(months) - min(months) < _MOST_SPAN * len(months):
            return True
    return False


def _by_header_alone(grid: Grid) -> DateColumns | None:
    """Find a column headed as dates of which none can be read, so as to refuse its first cell."""
    for at, row in enumerate(grid.top[:-1]):
        kinds = [kind_of(cell) for cell in row[:50]]
        for col, kind in enumerate(kinds):
            below = grid.row(at + 1)[col]
            if kind in ("year", "date") and year_of(below) and "month" not in kinds:
                period = "quarterly" if "Q1" in row else "annual"
                cause = f"the data is {period}, and its returns cannot be split into months"
                raise grid.no_table(cause, "Ask for monthly returns", "not_monthly")
            if kind in ("date", "month") and below and {"ret", "level"} & set(kinds):
                raise grid.labelled(at).refusal(*NOT_A_DATE, at + 1, col, code="not_a_date")
            if kind in ("date", "month") and below and sum(map(bool, row)) > 1:
                return DateColumns({col: grid.cells.to_series(col)}, (), at + 1)
    return None


def chosen_tables(tables: Tables, file: str) -> tuple[Tables, Tables]:
    """The tables of returns or levels, and the tables of AUM, with every series named."""
    options, notes = tables[0].grid.options, tables[0].grid.notes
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
    kept: Tables = []
    for table, subject in rest:
        earlier = [other for other in kept if other.grid.cells is table.grid.cells]
        if subject == "level" and any(_restates(table, other) for other in returns):
            notes.decide("left out", _place(table), "levels of series whose returns are given")
        elif earlier and is_running_total(table.title):
            notes.warn(f"{_place(table)} does not hold monthly returns, and was not read.")
        elif any(_is_variant(table, other) for other in earlier):
            notes.warn(f"{_place(table)} has series and dates of a block above, and was not read.")
        else:
            kept.append(table)
    named = [_named(table, kept) for table in kept]
    if options.name:
        named = _renamed(named, options.name)
    only = set().union(*map(_ids, named))
    note_named_series(only, file, tables[0].grid)
    fallback = pl.lit(only.pop() if len(only) == 1 else None, pl.String)
    filled = pl.col("id").fill_null(fallback)
    return named, [replace(table, series=table.series.with_columns(filled)) for table in assets]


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
    sheet = levels.grid.sheet
    return None not in _ids(levels) or sheet == returns.grid.sheet or bool(subject_of(sheet or ""))


def _is_variant(table: SeriesTable, earlier: SeriesTable) -> bool:
    """Whether a block under its own title gives other figures for the same named series."""
    is_alike = bool(table.title) and None not in _ids(table) and _ids(table) == _ids(earlier)
    return is_alike and table.rows["date"].is_in(earlier.rows["date"].implode()).any()


def _as_name(text: str | None) -> str:
    return text.strip() if text and not kind_of(text) and not _NAMES_NOTHING.fullmatch(text) else ""


def _named(table: SeriesTable, tables: Tables) -> SeriesTable:
    if not table.series["id"].has_nulls():
        return table
    grid = table.grid
    in_file = [other for other in tables if other.grid.file == grid.file]
    titles = {_as_name(t.title) for t in in_file if t.grid.sheet == grid.sheet} - {""}
    name = stem = PurePosixPath(grid.file.removesuffix(".gz")).stem.strip() or "series"
    if len(titles) > 1 and _as_name(table.title):
        name = _as_name(table.title)
    elif len({other.grid.sheet for other in in_file}) > 1 or grid.options.sheet:
        sheet = _as_name(grid.sheet)
        name = f"{name} {sheet}" if _DEFAULT_SHEET.fullmatch(sheet) else sheet or name
    if name.startswith(stem) and not grid.options.name:
        grid.notes.unnamed.append(name)
    return replace(table, series=table.series.with_columns(pl.col("id").fill_null(name)))


def _renamed(tables: Tables, name: str) -> Tables:
    """Apply --name: the series' name, and also its id unless the file gives one."""
    if len(ids := set().union(*map(_ids, tables))) > 1:
        cause = f"--name is for a file with one series, and this has {len(ids):,}"
        raise tables[0].grid.refusal(cause, "Leave out --name", code="bad_option")
    given, if_own_id = pl.lit(name.strip()), pl.when("has_id")
    columns = if_own_id.then("id").otherwise(given), if_own_id.then(given).alias("name")
    return [replace(table, series=table.series.with_columns(columns)) for table in tables]


def selected(table: SeriesTable) -> SeriesTable:
    """The series that are wanted, sound and not empty, in the months that are wanted."""
    grid = table.grid
    table = table.without(grid.options.skip_series or [])
    table = replace(table, rows=in_months(table.rows, grid))
    table.reject_faults()
    table = table.without(list(grid.notes.skipped))
    reported = pl.col("series").is_in(table.rows["series"].unique().implode())
    if empty := table.series.filter(~reported)["id"].to_list():
        grid.notes.decide("left out", some(empty), "no values")
    return replace(table, series=table.series.filter(reported))


def in_months(rows: pl.DataFrame, grid: Grid) -> pl.DataFrame:
    """The rows whose `date` is from --first-month to --last-month."""
    options, kept = grid.options, rows
    if first := options.first_month:
        kept = kept.filter(pl.col("date") >= parse_month(first, "--first-month").replace(day=1))
    if last := options.last_month:
        kept = kept.filter(pl.col("date") <= parse_month(last, "--last-month"))
    if first or last:
        count = len(rows) - len(kept)
        grid.notes.decide("left out", f"{count:,} values", "--first-month or --last-month")
    return kept


def note_named_series(ids: Iterable[str | None], file: str, grid: Grid) -> None:
    """Record the series that options name, and warn of a name that is none of `ids`."""
    known, options = set(ids), grid.options
    for flag, names in (("--skip-series", options.skip_series), ("--units-of", options.units_of)):
        if unknown := [name for name in names or () if name not in known]:
            grid.notes.warn(f"{file}: {flag} {some(unknown)} names no series.")
    if grid.options.skip_series:
        grid.notes.decide("left out", some(grid.options.skip_series), "--skip-series")
