"""A fund master's header row, and what its columns mean."""

import polars as pl

from hedgescore.transforms.parsing.cells.grid import Grid, Row, tidied, whole_ids
from hedgescore.transforms.parsing.cells.numbers import blank
from hedgescore.transforms.parsing.cells.vocabulary import meaning

TEXTS = ("name", "manager", "strategy", "currency", "exit_reason", "benchmark")
DATES = ("date_added", "date_dead")
NUMBERS = ("target_beta", "forecast_tracking_error", "duration", "benchmark_duration")
KINDS = ("id", "status", "dead", "live", *TEXTS, *DATES, *NUMBERS)


def candidates(row: Row, *kinds: str) -> list[int]:
    """The columns of these kinds, best first."""
    meanings = ((*meaning(cell, master=True), col) for col, cell in enumerate(row))
    ranked = sorted((kinds.index(kind), rank, col) for kind, rank, col in meanings if kind in kinds)
    return [col for _, _, col in ranked]


def known_columns(row: Row) -> dict[str, int]:
    meanings = sorted((meaning(cell, master=True)[::-1], col) for col, cell in enumerate(row))
    found: dict[str, int] = {}
    for (_, kind), col in meanings:
        if kind in KINDS:
            found.setdefault(kind, col)
    return found


def texts_below(grid: Grid, col: int, header: int) -> pl.Series:
    text = pl.nth(col)
    return grid.cells[header + 1 :].select(whole_ids(tidied(text.filter(~blank(text))))).to_series()


def header_row(grid: Grid) -> int | None:
    """The row with most known headers; a preamble may have a `Name` too."""
    known = {at: known_columns(row) for at, row in enumerate(grid.top[:40])}
    keyed = [at for at, found in known.items() if found.keys() & {"id", "name"}]
    return max(keyed, key=lambda at: (len(known[at]), -at), default=None)
