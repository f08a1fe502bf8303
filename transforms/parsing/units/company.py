"""A table judged as a whole: what most of its series hold, and which do not belong among them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median_low
from typing import Literal

import polars as pl

from hedgescore.transforms.parsing.cells import names
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable
from hedgescore.transforms.parsing.units.magnitude import DECIMAL_UP_TO, LEVEL_FROM, Sizes
from hedgescore.transforms.parsing.units.oddities import COUNT_FROM

Kind = Literal["level", "returns"]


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
    if sizes.has_base and sizes.first > 1:
        return Look(None)  # a NAV that fell fast is as erratic as returns are
    is_small = 0 < sizes.typical <= DECIMAL_UP_TO
    return Look(
        "returns" if is_small or (sizes.is_erratic and sizes.typical < LEVEL_FROM) else None
    )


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


def too_large(look: Look, sizes: Sizes) -> str | None:
    """Why a series is no return in any units."""
    if look.is_said:
        return None
    if look.kind == "level":
        return "is large and steady, like a price or assets, among returns"
    if sizes.is_erratic and sizes.typical >= LEVEL_FROM and sizes.count >= 6:
        return "is far too large for a return"
    return None


def usual_level(sizes: Mapping[int, Sizes], name_of: Mapping[int, str]) -> float:
    """The size of a table's prices, less what may be counts, assets or other figures."""
    prices = [
        each.typical
        for code, each in sizes.items()
        if not (each.is_erratic or names.is_figure(name_of[code]) or names.is_rate(name_of[code]))
    ]
    return median_low([size for size in prices if size < COUNT_FROM] or prices or [0.0])


def first_cells(table: SeriesTable, codes: list[int]) -> pl.DataFrame:
    """For each of these series, the cell that a message points at: its first that is not zero."""
    rows = table.rows.filter(pl.col("series").is_in(codes))
    return rows.sort(pl.col("number") == 0, maintain_order=True).unique("series", keep="first")
