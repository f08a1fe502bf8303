"""The units of a risk-free rate, which has rules of its own."""

import re
from typing import Any

import polars as pl

from hedgescore.transforms.parsing.cells.names import is_tenor_code
from hedgescore.transforms.parsing.cells.vocabulary import kind_of, words
from hedgescore.transforms.parsing.units.magnitude import LEVEL_FROM, Sizes, Verdict

RATE_REMEDY = (
    "For a rate a year, give --units yield (4.5) or --units decimal-yield (0.045); for a month's "
    "return, --units percent (0.37) or --units decimal (0.0037); for prices, --units level"
)


def rate_units(
    series: dict[str, Any], sizes: Sizes, rows: pl.DataFrame, *, in_percent: bool, by_position: bool
) -> Verdict:
    """`series` is the rate's row of its table's series, and `rows` are its own."""
    grows = (rows["number"].diff() < 0).sum() <= 0.05 * sizes.count
    if sizes.is_level and sizes.lowest >= LEVEL_FROM and sizes.drift < 0.015:
        return "level", "the values are large, positive and each near the last"
    if series["holds"] == "level":
        if by_position or (grows and sizes.count > 12 and sizes.drift < 0.01):
            return "level", "the column holds a level"
        if grows:
            return None, "these could be the prices of cash or its yields"
    return _by_size(
        sizes,
        series["header"] or "",
        in_percent=in_percent,
        frequency=series["frequency"],
        on_first_days=bool((rows["date"].dt.day() == 1).all()),
    )


def _by_size(
    sizes: Sizes, header: str, *, in_percent: bool, frequency: str, on_first_days: bool
) -> Verdict:
    """A rate may be a return for the month or a yield for the year, in percent or in decimals."""
    peak = max(sizes.highest, -sizes.lowest)
    spelt = words(header)
    says_yield = bool(re.search(r"yield|annual|\bp\.? ?a\b|per year|\bytm\b", spelt))
    says_return = not says_yield and (
        kind_of(header) == "ret" or bool(re.search(r"\b(returns?|ret|ror|monthly|tr)\b", spelt))
    )
    # Rates are published under a code with their tenor, daily or dated the first of the month.
    is_quoted = is_tenor_code(header) and (on_first_days or frequency != "monthly")
    said = f"its largest value is {peak:.3g}"
    per_month = {"daily": 21, "weekly": 4.3}.get(frequency, 1)
    if peak == 0:
        return "decimal", "every value is zero"
    if says_return:
        if peak * per_month <= 0.015 and not in_percent and not sizes.whole_hundredths:
            return "decimal", f"the header {header!r} says return, and {said}"
        if peak * per_month <= 1.5 and (in_percent or peak * per_month > 0.2):
            return "percent", f"the header {header!r} says return, and {said}"
    elif peak > 1.5 or (frequency != "monthly" and peak * per_month > 5):
        if peak < 100:
            return "yield", f"{said}, too large for one period's risk-free return"
    elif says_yield or is_quoted:
        if in_percent or peak > 0.2 or (is_quoted and sizes.whole_hundredths):
            return "yield", f"the header {header!r} names a yield"
    elif peak * per_month <= 0.015 and not in_percent and not sizes.whole_hundredths:
        return "decimal", f"{said}, too small for a percentage or a yield"
    return None, f"{said}, which could be a return for the month or a yield for the year"
