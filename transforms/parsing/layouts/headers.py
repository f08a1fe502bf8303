"""Sort the rows above a table's data into its header, its series' names, units and titles."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import accumulate

from hedgescore.transforms.parsing.cells import vocabulary
from hedgescore.transforms.parsing.cells.dates import is_written_date
from hedgescore.transforms.parsing.cells.grid import Grid, Row
from hedgescore.transforms.parsing.cells.vocabulary import field_rank, is_date_header, kind_of
from hedgescore.transforms.parsing.layouts.date_columns import is_number
from hedgescore.transforms.parsing.layouts.series_table import KEYS

_CURRENCY = re.compile(r"USD|EUR|GBP|CHF|JPY|CAD|AUD|NZD|SEK|NOK|DKK|HKD|SGD|CNY|BRL|ZAR|INR")


@dataclass
class Header:
    """The rows above a table's data.

    `main` is the lowest row of words. `names` are the unlabelled rows above it, top first, and
    `facts` the rows that a label such as `Currency` explains.
    """

    main: int | None = None
    cells: Row = ()
    names: list[Row] = field(default_factory=list)
    facts: dict[str, Row] = field(default_factory=dict)
    units: list[Row] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)

    def cell(self, col: int) -> str:
        return self.cells[col] if self.cells else ""

    def text(self, col: int) -> str:
        """All that is written over a column about its numbers."""
        return " ".join(filter(None, (self.cell(col), *(row[col] for row in self.units))))


def read_header(grid: Grid, above: list[int], dated: Collection[int]) -> Header:
    header = Header()
    lead, lowest = min(dated), None
    dated_row = max((at for at in above if is_date_header(grid.row(at)[lead])), default=math.inf)
    for at in reversed(above):
        row = grid.row(at)
        label = row[lead].rstrip(":")
        cells = [cell for col, cell in enumerate(row) if cell and col not in dated]
        kind = kind_of(label)
        # Such a row gives each series' fee, domicile or the like.
        describes = at > dated_row or (vocabulary.is_summary(label) and any(map(is_number, cells)))
        # Each of several date columns may have its series' name above it.
        if at + 1 == lowest and len(dated) > 1 and all(row[col] for col in dated):
            header.names.insert(0, row)
            lowest = at
        elif all(map(is_written_date, cells)) or (label and not kind and describes):
            if not kind:
                header.titles.insert(0, text_of(row))
        elif at > min(above) and _gives_units(cells):
            header.units.append(row)
        elif len(above) > 1 and all(map(_CURRENCY.fullmatch, cells)) and kind in ("", "currency"):
            header.facts.setdefault("currency", row)
        elif kind in KEYS and (header.main is not None or len(above) > 1):
            header.facts.setdefault(kind, row)
            lowest = at if lowest is None else lowest
        elif header.main is None:
            header.main, header.cells, lowest = at, row, at
        elif at + 1 == lowest and (not label or kind in ("date", "month")):
            header.names.insert(0, row)
            lowest = at
        else:
            header.titles.insert(0, text_of(row))
    return _with_fields_lowest(header, dated)


def text_of(row: Row) -> str:
    return " ".join(filter(None, row))


def _with_fields_lowest(header: Header, dated: Collection[int]) -> Header:
    """Swap a row of fields that stands above a row of repeated tickers."""
    tickers = [cell for col, cell in enumerate(header.cells) if cell and col not in dated]
    fields = header.names[-1] if header.names else ()
    if len(set(tickers)) < len(tickers) and any(map(field_rank, fields)):
        known = {c for c in (*tickers, *fields) if field_rank(c) or vocabulary.is_side_field(c)}
        if len(known.intersection(fields)) > len(known.intersection(tickers)):
            header.names[-1], header.cells = header.cells, filled_right(fields)
    return header


def filled_right(row: Row) -> Row:
    return tuple(accumulate(row, lambda before, cell: cell or before))


def _gives_units(cells: list[str]) -> bool:
    """Whether a row is like `%, -, $m`. A bare `M` or `US` could be a series' name."""
    if all(map(_CURRENCY.fullmatch, cells)) or not all(map(vocabulary.is_unit, cells)):
        return False
    return any(vocabulary.stated_units(cell) or not cell.isalpha() for cell in cells)


def facts_above(rows: Iterable[Row]) -> dict[str, str]:
    """What lines such as `Currency, USD` or `Fund: Alpha` say about a table's only series."""
    facts = {}
    for row in rows:
        cells = [cell for cell in row if cell]
        if len(cells) == 1:
            cells = [part.strip() for part in cells[0].split(":", 1)]
        if len(cells) == 2 and cells[1] and (kind := kind_of(cells[0])) in KEYS:
            facts[kind] = cells[1]
    return facts
