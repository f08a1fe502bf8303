"""A table judged as a whole: what most of its series hold, and which do not belong among them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Literal

import polars as pl

from hedgescore.transforms.parsing.cells.vocabulary import is_indicator, is_quoted_rate
from hedgescore.transforms.parsing.layouts.dated_numbers import Table
from hedgescore.transforms.parsing.units.magnitude import DECIMAL_UP_TO, LEVEL_FROM, Sizes

Kind = Literal["level", "returns"]
# In a table of more series than this, nobody writes a level's changes under another name.
_MOST_TO_PAIR = 24
_ROUNDING = 0.001
# No fund earns this much in every month, each like the last. A yield or a small NAV does.
_STEADY_GAIN = 0.015


@dataclass(frozen=True)
class Look:
    """What a series seems to hold. `is_said` if a header or a % sign says so, not just its size."""

    kind: Kind | None
    is_said: bool = False


def look_of(sizes: Sizes, said: Kind | None) -> Look:
    if said:
        return Look(said, is_said=True)
    if sizes.is_level:
        return Look("level")
    is_small = 0 < sizes.typical <= DECIMAL_UP_TO
    return Look(
        "returns" if is_small or (sizes.is_erratic and sizes.typical < LEVEL_FROM) else None
    )


def may_follow_levels(sizes: Sizes) -> bool:
    """Whether a series that shows little could be a level, as those beside it are."""
    is_near_last = sizes.drift < (0.25 if sizes.count >= 6 else 0.1)
    return not sizes.is_erratic and (is_near_last or sizes.first == 1 or sizes.highest >= 5)


def prevailing(looks: Mapping[int, Look], sizes: Mapping[int, Sizes]) -> Kind | None:
    """What most of the series hold, of those that show it."""
    votes = Counter(look.kind for look in looks.values())
    if votes["level"]:
        # Beside plain levels, a NAV near 10 is one too.
        unsure = (sizes[code] for code, look in looks.items() if look.kind is None)
        votes["level"] += sum(each.is_persistent and each.typical > 1.5 for each in unsure)
    if votes["level"] == votes["returns"]:
        return None
    return "level" if votes["level"] > votes["returns"] else "returns"


def stray(look: Look, sizes: Sizes, header: str, among: Kind) -> str | None:
    """Why a series plainly does not hold what its table does."""
    if not sizes.is_erratic and sizes.lowest > 0 and is_indicator(header):
        return "is headed as a figure about a price, such as a moving average"
    if not sizes.is_erratic and not sizes.is_level and is_quoted_rate(header):
        return "is headed as a rate for a year"
    if look.is_said:
        return None
    if look.kind == "level" and among == "returns":
        return "is large and steady, like a price or assets, among returns"
    if among == "level" and (look.kind == "returns" or not may_follow_levels(sizes)):
        return "is too small or too changeable for a level, among prices or NAVs"
    if sizes.is_erratic and sizes.typical >= LEVEL_FROM and sizes.count >= 6:
        return "is far too large for a return"
    return None


def is_too_steady(sizes: Sizes, scale: float) -> bool:
    """Whether numbers, divided by `scale`, are too good and too even to be a fund's returns."""
    month, count = sizes.typical / scale, sizes.count
    if sizes.is_persistent and sizes.highest > 0 and sizes.flips < 0.1:
        starts_as_nav = sizes.first == 1 and count >= 4 and not sizes.whole_hundredths
        return starts_as_nav or month > (
            _STEADY_GAIN if count >= 6 else 0.04 if count > 2 else 0.09
        )
    return sizes.lowest > 0 and count >= 6 and month > (0.04 if count >= 12 else 0.1)


@dataclass(frozen=True)
class Twins:
    """A series of levels, and one that gives its changes in `units`."""

    level: int
    change: int
    units: str
    always_agree: bool


def twins(table: Table, sizes: Mapping[int, Sizes]) -> list[Twins]:
    if len(sizes) > _MOST_TO_PAIR:
        return []
    levels = [c for c, each in sizes.items() if each.lowest > 0 and 0 < each.drift < 0.25]
    changes = [code for code, each in sizes.items() if each.is_erratic]
    if not levels or not changes:
        return []
    wide = table.rows.pivot("series", index="date", values="number", aggregate_function="last")
    wide = wide.sort("date")
    found = []
    for level, change in product(levels, changes):
        written, worked = wide[str(change)], wide[str(level)].pct_change()
        ratios = written / worked
        ratios = ratios.filter(ratios.is_finite())
        for units, scale in (("decimal", 1), ("percent", 100)):
            agreeing = ratios.is_between(0.95 * scale, 1.05 * scale).sum()
            if agreeing >= max(3, 0.7 * len(ratios)):
                agree = ((written / scale - worked).abs() < _ROUNDING).all()
                found.append(Twins(level, change, units, agree))
    return found


def first_cells(table: Table, codes: list[int]) -> pl.DataFrame:
    """For each of these series, the cell that a message points at: its first that is not zero."""
    rows = table.rows.filter(pl.col("series").is_in(codes))
    return rows.sort(pl.col("number") == 0, maintain_order=True).unique("series", keep="first")
