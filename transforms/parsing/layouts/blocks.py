"""Divide a grid's rows into titles, headers, data and footers.

A row of numbers is never dropped in silence: it is data, or a total, or it refuses the file.
"""

import re
from dataclasses import dataclass

import polars as pl

from hedgescore.schemas.errors import InputError
from hedgescore.transforms.parsing.cells.dates import NOT_A_DATE, is_written_date, spelling, year_of
from hedgescore.transforms.parsing.cells.grid import Grid, Row, row_numbers
from hedgescore.transforms.parsing.cells.numbers import is_blank, looks_numeric
from hedgescore.transforms.parsing.cells.vocabulary import TOTALS, is_date_header, is_summary
from hedgescore.transforms.parsing.layouts.date_columns import DateColumns, is_number
from hedgescore.transforms.parsing.notes import some

_BASE = re.compile(r"(0|10{0,4}|1[,. ]000|10[,. ]000)([.,]0+)? ?%?")
_FRACTION = re.compile(r"[.,]\d|%")


@dataclass(frozen=True)
class Block:
    """A run of data `rows`, and the filled rows `above` it, back to the previous block."""

    above: list[int]
    rows: pl.Series


def find_blocks(grid: Grid, dates: DateColumns) -> list[Block]:
    """Split the dated rows into blocks, each under its own header."""
    dated = pl.repeat(False, grid.cells.height, eager=True)
    for texts in dates.texts.values():
        known = [text for text in texts.drop_nulls().unique() if spelling(text.strip())]
        dated |= texts.is_in(known).fill_null(False)
    data = dated.slice(dates.start).arg_true() + dates.start
    rows = _UndatedRows(grid, dates)
    # A date alone above the header is a title.
    while len(data) > 1 and rows.is_title(data[0], data[1]):
        data = data[1:]
    if data.is_empty():
        for at, row in enumerate(grid.top):
            if at >= dates.start and rows.has_fraction(row):
                raise rows.not_a_date(at)
        return []
    above = [at for at in range(data[0]) if any(grid.row(at))]
    if len(above) > 1 and rows.is_base(above[-1]) and rows.heads(above[-2], above[-1]):
        grid.notes.decide("left out", f"line {grid.lines[above.pop()]}", "an undated base")
    rows.check_header(above)
    others = (grid.filled() & ~dated).slice(data[0]).arg_true() + data[0]
    gaps: dict[int, list[int]] = {}
    for at, position in zip(others, data.search_sorted(others), strict=True):
        gaps.setdefault(position, []).append(at)
    blocks, first = [], 0
    for position, gap in gaps.items():
        is_last = position == len(data)
        header = [] if is_last else rows.header_in(gap)
        footer = gap[: len(gap) - len(header)]
        rows.check_footer(footer, data[position - 1], is_last or bool(header))
        repeats = [grid.row(at) for at in header] == [grid.row(at) for at in above[-len(header) :]]
        if header and not repeats:
            blocks.append(Block(above, rows.with_garbled(data[first:position])))
            above, first = header, position
    blocks.append(Block(above, rows.with_garbled(data[first:])))
    report_skipped(grid, rows.totals, rows.unread)
    return blocks


class _UndatedRows:
    """Judges the rows that have no date."""

    def __init__(self, grid: Grid, dates: DateColumns) -> None:
        self._grid, self._dates = grid, dates
        # Then a row with a garbled date stays in its block, to spoil only its own series.
        self._lenient = grid.options.skip_bad_series or grid.options.skip_series
        self._garbled: list[int] = []
        self._header: int | None = None
        self.totals: list[int] = []
        self.unread: list[int] = []

    def _values(self, row: Row) -> list[str]:
        dated = self._dates.columns
        return [cell for at, cell in enumerate(row) if cell and at not in dated]

    def _label(self, row: Row) -> str:
        columns = sorted({self._dates.lead, *self._dates.parts[:1]})
        return " ".join(row[at] for at in columns).strip()

    def _has_numbers(self, row: Row) -> bool:
        return any(map(is_number, self._values(row)))

    def has_fraction(self, row: Row) -> bool:
        return any(is_number(cell) and _FRACTION.search(cell) for cell in self._values(row))

    def is_base(self, at: int) -> bool:
        """Whether a row has no date, and only the round levels that its series start from."""
        row = self._grid.row(at)
        return not self._label(row) and all(map(_BASE.fullmatch, self._values(row)))

    def heads(self, at: int, below: int) -> bool:
        """Whether row `at` has a word over each cell of the row `below`."""
        pairs = zip(self._grid.row(at), self._grid.row(below), strict=True)
        return all(over and not is_number(over) for over, cell in pairs if cell)

    def with_garbled(self, rows: pl.Series) -> pl.Series:
        garbled, self._garbled = row_numbers(self._garbled), []
        return pl.concat([rows, garbled.cast(rows.dtype)]).sort() if len(garbled) else rows

    def is_title(self, at: int, following: int) -> bool:
        between = map(self._grid.row, range(at + 1, following))
        return not self._has_numbers(self._grid.row(at)) and any(map(self._is_header, between))

    def _is_header(self, row: Row) -> bool:
        label = row[self._dates.lead]
        known = self._header is not None and row == self._grid.row(self._header)
        is_worded = not all(map(is_blank, self._values(row))) and not self._has_numbers(row)
        return known or (is_worded and (not label or is_date_header(label)))

    def not_a_date(self, at: int) -> InputError:
        col, row = self._dates.lead, self._grid.row(at)
        if self._dates.lead not in self._dates.parts and self._dates.parts:
            year = self._dates.parts[0]
            col = col if year_of(row[year], short=True) else year
        cause, remedy = NOT_A_DATE
        if not row[col]:
            cause, remedy = "the row has no date", "Give --skip-rows {line}"
        elif self._dates.is_split:
            remedy = "Give --replace {cell}=NUMBER, or --skip-rows {line}"
        return self._grid.labelled(self._header).refusal(cause, remedy, at, col, code="not_a_date")

    def check_header(self, above: list[int]) -> None:
        """Refuse a first row of data whose date is garbled, which would pass for a header."""
        garbled = None
        for at in reversed(above):
            row = self._grid.row(at)
            label = self._label(row)
            if is_summary(label) and self._has_numbers(row):
                continue
            attempt = looks_numeric(label) and self._has_numbers(row)
            named = is_date_header(row[self._dates.lead])
            if named or not (attempt or self.has_fraction(row)):
                self._header = at
                break
            garbled = at
        if garbled is not None:
            raise self.not_a_date(garbled)

    def header_in(self, gap: list[int]) -> list[int]:
        """The titles and header of a new block, if the rows of `gap` end with them."""
        if not self._is_header(self._grid.row(gap[-1])):
            return []
        start = len(gap) - 1
        while start and not self._has_numbers(self._grid.row(gap[start - 1])):
            start -= 1
        return gap[start:]

    def check_footer(self, gap: list[int], previous: int, ends_block: bool) -> None:
        """Sort the undated rows of `gap` into totals, notes and rows with a garbled date."""
        apart = False
        for at in gap:
            row = self._grid.row(at)
            if row[0].isdigit() and 0 not in self._dates.columns:
                row = ("", *row[1:])  # a row's number does not make it data
            if all(map(is_blank, row)):
                continue
            label, values = self._label(row), self._values(row)
            apart = ends_block and (apart or at > previous + 1)
            previous = at
            # With no label, only the bare word counts: it may be a fund's name.
            word = "" if label else "".join(values[:1]).lower().rstrip(":")
            is_total = year_of(label) or is_summary(label) or word in TOTALS
            attempt = looks_numeric(label) or bool(re.search(r"^\S{0,9}\d\S{0,9}$", label))
            if any(map(is_number, values)):
                is_aside = apart and not (attempt and self.has_fraction(row))
                if is_total:
                    self.totals.append(at)
                elif is_aside or (ends_block and at == gap[-1] and self.is_base(at)):
                    self.unread.append(at)
                elif self._lenient:
                    self._garbled.append(at)
                else:
                    raise self.not_a_date(at)
            elif attempt and not is_total and not apart and not all(map(is_blank, values)):
                raise self.not_a_date(at)
            elif not ends_block or any(map(is_written_date, values)):
                self.unread.append(at)
            else:
                apart = True


def report_skipped(grid: Grid, totals: list[int], unread: list[int]) -> None:
    if totals:
        lines = some(grid.lines[totals])
        grid.notes.decide("left out", f"line {lines}", "totals or annual figures")
    if unread:
        grid.warn(f"line {some(grid.lines[unread])} is not a row of the table, and was not read.")
