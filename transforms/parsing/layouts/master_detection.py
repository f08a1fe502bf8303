"""Find a fund master's header row, and tell a master from a table of returns."""

import re

import polars as pl

from hedgescore.transforms.parsing.cells.dates import FEWEST_IN_A_RUN, is_written_date
from hedgescore.transforms.parsing.cells.grid import Grid, Row, tidied, whole_ids
from hedgescore.transforms.parsing.cells.numbers import blank
from hedgescore.transforms.parsing.cells.vocabulary import meaning, words
from hedgescore.transforms.parsing.layouts.across import axis_of

TEXTS = ("name", "manager", "strategy", "currency", "exit_reason", "benchmark")
DATES = ("date_added", "date_dead")
NUMBERS = ("target_beta", "forecast_tracking_error", "duration", "benchmark_duration")
KINDS = ("id", "status", "dead", "live", *TEXTS, *DATES, *NUMBERS)
_OF_RETURNS = {"ret", "level", "value", "date", "month", "year"}
_OF_A_LIFE = {"status", "dead", "live", "exit_reason", *DATES}
_DESCRIBING = set(KINDS) - {"id", "name"}
# A wider table has months across, and one with more repeated ids has months down.
_WIDEST, _DISTINCT_IDS = 500, 0.95
_TERMS = re.compile(r"\b(fees?|lock.?up|hurdle|min(imum)? invest\w*|domicile|inception|notice)\b")
_A_RETURN = re.compile(r"\b(returns?|ror|perf|performance)\b(?! fee)")
_A_SUMMARY = re.compile(r"\b(last|latest|ytd|annual\w*|cum\w*|since|target|\d+ ?(y|yr|years?))\b")
_OF_A_RETURN = re.compile(r"(?i)e|f|p|est\.?|(estimat|final|prelim|provis|actual|confirm|flash)\w*")


def candidates(row: Row, *kinds: str) -> list[int]:
    """The columns of these kinds, best first."""
    meanings = ((*meaning(cell, master=True), col) for col, cell in enumerate(row))
    ranked = sorted((kinds.index(kind), rank, col) for kind, rank, col in meanings if kind in kinds)
    return [col for _, _, col in ranked]


def known_columns(row: Row) -> dict[str, int]:
    """The best column of each kind that a master may have."""
    found: dict[str, int] = {}
    for col in candidates(row, *KINDS):
        found.setdefault(meaning(row[col], master=True)[0], col)
    return found


def texts_below(grid: Grid, col: int, header: int) -> pl.Series:
    text = pl.nth(col)
    return grid.cells[header + 1 :].select(whole_ids(tidied(text.filter(~blank(text))))).to_series()


def header_row(grid: Grid) -> int | None:
    """The row with most known headers; a preamble may have a `Name` too."""
    known = {at: known_columns(row) for at, row in enumerate(grid.top[:40])}
    keyed = [at for at, found in known.items() if found.keys() & {"id", "name"}]
    return max(keyed, key=lambda at: (len(known[at]), -at), default=None)


def is_master(grid: Grid) -> bool:
    """Whether a grid plainly describes funds, and has no returns."""
    at = _header_of_funds(grid)
    if at is None or not (kinds := _kinds(grid.row(at))) & _DESCRIBING:
        return False
    is_plain = _tells_of_lives(grid, at) or _has_terms(grid.row(at))
    return not kinds & _OF_RETURNS or (is_plain and not has_returns(grid))


def may_be_master(grid: Grid) -> bool:
    """Whether a grid is a master if other sheets have its funds' returns.

    A date and a return make it a month's delivery instead, unless it says which funds live.
    """
    if (at := _header_of_funds(grid)) is None:
        return False
    if has_returns(grid):
        return _tells_of_lives(grid, at)
    return bool(_kinds(grid.row(at)) & _DESCRIBING or _has_terms(grid.row(at)))


def has_returns(grid: Grid) -> bool:
    """Whether the header names both a date and a return."""
    at = header_row(grid)
    row = () if at is None else grid.row(at)
    unknown = (words(cell) for cell in row if not meaning(cell, master=True)[0])
    is_named = any(_A_RETURN.search(cell) and not _A_SUMMARY.search(cell) for cell in unknown)
    return bool((is_named or _kinds(row) & {"ret", "value"}) and _kinds(row) & {"date", "month"})


def may_hold_returns(grid: Grid) -> bool:
    """Whether a master has a date, and returns or an unknown column that nothing explains."""
    at = header_row(grid)
    if at is None or has_returns(grid):
        return at is not None
    row = grid.row(at)
    is_dated = bool(_kinds(row) & {"date", "month"}) and "" in _kinds(tuple(filter(None, row)))
    return is_dated and not (_tells_of_lives(grid, at) or _has_terms(row))


def _has_terms(row: Row) -> bool:
    return any(_TERMS.search(words(cell)) and not _A_RETURN.search(words(cell)) for cell in row)


def _kinds(row: Row) -> set[str]:
    return {meaning(cell, master=True)[0] for cell in row}


def _tells_of_lives(grid: Grid, header: int) -> bool:
    """Whether a column says when funds came or went, as a status such as Estimate does not."""
    columns = known_columns(grid.row(header))
    if columns.keys() & (_OF_A_LIFE - {"status"}):
        return True
    values = texts_below(grid, columns["status"], header).unique() if "status" in columns else ()
    return not all(map(_OF_A_RETURN.fullmatch, values))


def _header_of_funds(grid: Grid) -> int | None:
    """The header's row, if the grid has a row for each fund and no periods across it."""
    at = header_row(grid) if grid.width < _WIDEST else None
    if at is None or axis_of(grid.row(at)):
        return None
    columns, below = known_columns(grid.row(at)), grid.top[at + 1 : at + 40]
    key = columns.get("id", columns.get("name", 0))
    parts = list(grid.id_columns or {key, columns.get("id", columns.get("manager", key))})
    ids = [tuple(row[col] for col in parts) for row in below if row[key]]
    axes = (axis for axis in map(axis_of, below[:12]) if axis and axis.form != "dates")
    has_grid = any(len(axis.periods) >= FEWEST_IN_A_RUN for axis in axes)
    if has_grid or any(is_written_date(row[key]) for row in below) or len(set(ids)) <= len(ids) / 2:
        return None
    if not _kinds(grid.row(at)) & _OF_RETURNS:
        return at
    # Returns in order of date also begin with a row for each fund.
    every = grid.cells[at + 1 :].filter(pl.nth(key).is_not_null()).select(pl.nth(parts))
    return at if every.n_unique() >= _DISTINCT_IDS * len(every) else None
