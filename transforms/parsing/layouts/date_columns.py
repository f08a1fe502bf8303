"""Find the columns of a grid that hold its dates, or its years and months."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import polars as pl

from hedgescore.transforms.parsing.cells import dates, vocabulary
from hedgescore.transforms.parsing.cells.dates import is_written_date, spelling, year_of
from hedgescore.transforms.parsing.cells.grid import HEADER_ROWS, Grid, Row
from hedgescore.transforms.parsing.cells.numbers import looks_numeric
from hedgescore.transforms.parsing.cells.vocabulary import is_date_header, kind_of, meaning

_SMALL_NUMBER = re.compile(r"(?!(0[1-9]|1[0-2])\.(19|20)\d\d$)[-+(]?\d{1,3}([.,]\d+)?\D{0,2}")
# A column is given up once it has this many more numbers than dates.
_ENOUGH_MISSES = 14
# The usual days between dates. A serial number beyond 2070 is an id or a price.
_MONTH, MONTH_TO_QUARTER, _LAST_SERIAL_YEAR = (28, 33), (28, 93), 2070


@dataclass(frozen=True)
class DateColumns:
    """A grid's columns of dates.

    `texts` has each date column's cells, best column first. `parts` are the columns, such as
    a year's, that went into them, and `start` is the first row that can hold data.
    """

    texts: dict[int, pl.Series]
    parts: tuple[int, ...] = ()
    start: int = 0
    evidence: str = "--columns"
    is_split: bool = False

    @property
    def lead(self) -> int:
        return next(iter(self.texts))

    @property
    def columns(self) -> set[int]:
        return {*self.texts, *self.parts}


@dataclass(frozen=True, order=True)
class _Candidate:
    """A column that may hold the dates. The fields sort the best one first."""

    is_side_date: bool
    is_unnamed: bool
    is_bare: bool
    rank: int
    col: int
    start: int


def is_number(text: str) -> bool:
    """Whether a cell is a number, even a garbled one, and not a written date."""
    return looks_numeric(text) and bool(_SMALL_NUMBER.fullmatch(text) or not is_written_date(text))


def given_date_columns(grid: Grid, kinds: list[str]) -> DateColumns:
    """The dates that --columns gives. Two, of which one has years, are a year and a month."""
    columns = [at for at, kind in enumerate(kinds) if kind == "date"]
    if len(columns) == 2:
        for year, month in (columns, columns[::-1]):
            if 2 * sum(bool(year_of(row[year])) for row in grid.top) >= len(grid.top):
                return _joined(grid, year, month, [], 0)
    return DateColumns({at: grid.cells.to_series(at) for at in columns})


def find_date_columns(grid: Grid) -> DateColumns | None:
    found = sorted(filter(None, (_candidate(grid.top, col) for col in range(grid.width))))
    if not found or found[0].is_unnamed or found[0].is_side_date:
        if split := _year_and_month(grid):
            return split
        if not found:
            return None
    best = found[0]
    chosen = [best]
    for other in found[1:]:
        alike = other.is_bare == best.is_bare or not other.is_unnamed
        beside = any(abs(other.col - each.col) == 1 for each in chosen)
        if alike and not beside and not other.is_side_date:
            chosen.append(other)
    texts = {each.col: grid.cells.to_series(each.col) for each in chosen}
    parts = tuple(each.col for each in found if not (each.is_bare and each.is_unnamed))
    evidence = "its cells are dates" if best.is_unnamed else "its header and its cells"
    return DateColumns(texts, parts, best.start, evidence)


def _candidate(top: list[Row], col: int) -> _Candidate | None:
    hits, bare, misses = list[int](), list[int](), 0
    for at, row in enumerate(top):
        if not (cell := row[col]):
            continue
        is_small = _SMALL_NUMBER.fullmatch(cell)
        if not is_small and spelling(cell):
            beside = any(is_number(other) for j, other in enumerate(row) if j != col)
            (hits if beside else bare).append(at)
        elif is_small or (looks_numeric(cell) and not year_of(cell)):
            misses += 1
            if misses > _ENOUGH_MISSES + len(hits):
                return None
    if not hits and not bare:
        return None
    first = (hits or bare)[0]
    # A date in a title can come before the header.
    heads = [at for at in range(max([first, *hits[2:3]])) if is_date_header(top[at][col])]
    named = [at for at in heads if at < first] or heads
    if not named and (not hits or misses > len(hits) + len(bare)):
        return None
    start = named[-1] + 1 if named else 0
    above = [row[col] for row in top[:first] if any(row) and not spelling(row[col])]
    header = top[start - 1][col] if named else "".join(above[-1:])
    cells = [top[at][col] for at in hits or bare]
    is_bare = not any(map(is_written_date, cells))
    if is_bare and not named and (kind_of(header) or not _is_calendar(cells, col)):
        return None
    is_side_date = vocabulary.is_side_date(header)
    return _Candidate(is_side_date, not named, is_bare, meaning(header)[1], col, start)


def _is_calendar(cells: list[str], col: int) -> bool:
    """Whether numbers that could be dates step as dates do. Identifiers and prices do not."""
    spelt = [found for found in map(spelling, cells) if found]
    days = sorted({found.day for found in spelt if found.day})
    is_serial = spelt[0].form == "serial"
    if len(days) < 2:
        return not is_serial and col == 0
    step = median((later - earlier).days for earlier, later in pairwise(days))
    if not is_serial:
        return step <= MONTH_TO_QUARTER[-1]
    is_monthly = _MONTH[0] <= step <= _MONTH[-1]
    is_frequent = col == 0 and step <= 7 < len(days)
    return days[-1].year < _LAST_SERIAL_YEAR and (is_monthly or is_frequent)


def _year_and_month(grid: Grid) -> DateColumns | None:
    for at, row in enumerate(grid.top[:HEADER_ROWS]):
        kinds = [kind_of(cell) for cell in row[:200]]
        if "year" in kinds and "month" in kinds:
            days = [col for col, cell in enumerate(row) if cell.lower() == "day"][:1]
            return _joined(grid, kinds.index("year"), kinds.index("month"), days, at + 1)
    return None


def _joined(grid: Grid, year: int, month: int, days: list[int], start: int) -> DateColumns:
    parts = [_spelt(grid, year, dates.headed_year), _spelt(grid, month, _headed_month)]
    if parts[0].count() < parts[1].count() / 2:
        # The year is written once, at the first of its months.
        unwritten = grid.cells.to_series(year).fill_null("") == ""
        parts[0] = parts[0].forward_fill().zip_with(unwritten, parts[0])
    parts += [grid.cells.to_series(col).str.strip_chars() for col in days]
    text = pl.select(pl.concat_str([pl.lit(part) for part in parts], separator="-")).to_series()
    return DateColumns({month: text}, (year, *days), start, "a year and a month column", True)


def _headed_month(text: str) -> int | None:
    digits = re.fullmatch(r"M?(\d\d?)(\.0)?", text)
    return int(digits[1]) if digits else vocabulary.month_number(text)


def _spelt(grid: Grid, col: int, number: Callable[[str], int | None]) -> pl.Series:
    cells = grid.cells.to_series(col)
    known = {text: str(n) for text in cells.drop_nulls().unique() if (n := number(text.strip()))}
    return cells.replace_strict(known, default=None, return_dtype=pl.String).cast(pl.String)
