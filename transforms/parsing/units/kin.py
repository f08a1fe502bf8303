"""Columns that are worked out from another: its changes, its moving average, its running high."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np
import polars as pl

from hedgescore.transforms.parsing.cells import names
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable
from hedgescore.transforms.parsing.units.magnitude import Sizes

# A table of more series than this is a database's, where nobody adds a column by hand.
FEW_SERIES = 24
_WINDOWS = (*range(2, 15), 18, 20, 21, 24, 26, 30, 36, 50, 52, 60, 100, 200)


@dataclass(frozen=True)
class Twins:
    """A series of levels, and one that gives its changes in `units`.

    `echoes` are further levels that rise and fall with it, such as a NAV with payouts added back.
    """

    level: int
    change: int
    units: str
    always_agree: bool
    echoes: tuple[int, ...]


def _side_by_side(table: SeriesTable, codes: set[int]) -> dict[int, np.ndarray]:
    rows = table.rows.filter(pl.col("series").is_in(list(codes)))
    wide = rows.pivot("series", index="date", values="number", aggregate_function="last")
    wide = wide.sort("date")
    return {code: wide[str(code)].to_numpy() for code in codes}


def _rounding(numbers: np.ndarray) -> float:
    """Half of the last digit that is written."""
    known = numbers[~np.isnan(numbers)]
    fits = (n for n in range(8) if np.allclose(known, known.round(n), rtol=0, atol=1e-10))
    return 0.51 * 10.0 ** -next(fits, 8)


def twins(table: SeriesTable, sizes: Mapping[int, Sizes]) -> list[Twins]:
    """They agree to the last digit. A fund that tracks an index misses it by its costs."""
    if len(sizes) > FEW_SERIES:
        return []
    levels = [c for c, each in sizes.items() if each.lowest > 0 and 0 < each.drift < 0.25]
    changes = [code for code, each in sizes.items() if each.is_erratic]
    if not levels or not changes:
        return []
    columns = _side_by_side(table, {*levels, *changes})
    found = []
    for level, change in product(levels, changes):
        prices, written = columns[level], columns[change][1:]
        worked = prices[1:] / prices[:-1] - 1
        both = ~np.isnan(worked + written)
        for units, scale in (("decimal", 1), ("percent", 100)):
            slack = _rounding(written) / scale + 2 * _rounding(prices) / prices[:-1]
            slack = np.minimum(slack, 0.001 + 0.05 * np.abs(worked))
            agree = (np.abs(written / scale - worked) <= slack)[both]
            moves = (np.abs(worked) > 2 * slack)[both]
            if (agree & moves).sum() >= 3 and agree.mean() >= 0.7:
                echoes = (c for c in levels if c != level and _in_step(columns[c], written))
                found.append(Twins(level, change, units, bool(agree.all()), tuple(echoes)))
    return found


def _in_step(prices: np.ndarray, changes: np.ndarray) -> bool:
    ways = np.sign(np.diff(prices) * changes)
    ways = ways[np.abs(ways) == 1]
    return len(ways) >= 3 and bool((ways > 0).mean() >= 0.95)


def statistics(
    table: SeriesTable, sizes: Mapping[int, Sizes], name_of: Mapping[int, str]
) -> set[int]:
    """The series that are a statistic of another, by their numbers, or by name and numbers."""
    code_of = {names.plain(name_of[code]): code for code in sizes}
    stems = {code: names.statistic_of(name_of[code]) for code in sizes}
    named = {(code, code_of[stem]) for code, stem in stems.items() if stem in code_of and stem}
    pairs = set(permutations(sizes, 2)) if len(sizes) <= FEW_SERIES else named
    if not pairs:
        return set()
    columns = _side_by_side(table, {code for pair in pairs for code in pair})
    return {
        code
        for code, other in pairs
        if ((code, other) in named and _is_unlike(sizes[code], sizes[other]))
        or (sizes[code].memory > 0.2 and _is_worked_out(columns[code], columns[other]))
    }


def _is_unlike(own: Sizes, fund: Sizes) -> bool:
    """Alpha SMA may be Alpha's separately managed account, but then it moves as Alpha does."""
    if own.count < 6:
        return False
    if fund.is_erratic:
        return own.memory > max(0.4, fund.memory + 0.3)
    is_near = 1 / 3 < own.typical / (fund.typical or 1) < 3
    is_calmer = own.glides and own.drift < 0.7 * fund.drift and (not own.has_base or own.drift == 0)
    return is_calmer or not (is_near or own.has_base)


def _is_worked_out(own: np.ndarray, other: np.ndarray) -> bool:
    both = ~np.isnan(own + other)
    if both.sum() < 6:
        return False
    slack = 0.03 * np.abs(np.diff(other[both])).mean()

    def equals(worked: np.ndarray) -> bool:
        misses = np.abs(own - worked)
        misses = misses[~np.isnan(misses)]
        return len(misses) >= 6 and bool(misses.max() < slack)

    if equals(other):
        return False  # another class of the same fund
    if equals(np.fmax.accumulate(other)):
        return True
    # An average never leaves the range of what it averages, which spares most pairs the search.
    if own[both].max() > np.nanmax(other) + slack or own[both].min() < np.nanmin(other) - slack:
        return False
    return any(
        equals(np.append([np.nan] * (n - 1), np.convolve(other, np.ones(n) / n, "valid")))
        for n in _WINDOWS
        if n < len(other)
    )
