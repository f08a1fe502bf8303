"""Decide whether a grid's dates run down or across, and read its tables accordingly."""

from hedgescore.schemas.months import index_of
from hedgescore.transforms.parsing.cells.dates import FEWEST_IN_A_RUN, NOT_A_DATE, spelling, year_of
from hedgescore.transforms.parsing.cells.grid import CHECK_FILE, Grid
from hedgescore.transforms.parsing.cells.vocabulary import kind_of
from hedgescore.transforms.parsing.layouts import date_columns
from hedgescore.transforms.parsing.layouts.across import Axis, find_axis, read_across
from hedgescore.transforms.parsing.layouts.column_plan import NAME_COLUMNS
from hedgescore.transforms.parsing.layouts.date_columns import DateColumns
from hedgescore.transforms.parsing.layouts.down import read_down
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable

# Months in a header follow one another, but for one in six.
_MOST_SPAN = 1.2


def find_tables(grid: Grid) -> list[SeriesTable]:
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
