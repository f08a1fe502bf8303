"""What fastexcel does not tell of an xlsx or ods sheet: percent cells, unsaved values, extent."""

import re
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

Style = Literal["scaled", "literal"]
MARKS = {"row": pl.Int64, "col": pl.Int64, "style": pl.String, "fault": pl.String}
# It stands in the cell like a spreadsheet's own error, so that only a cell that is used refuses.
UNSAVED = "#FORMULA_WITH_NO_SAVED_VALUE"


@dataclass(frozen=True)
class SheetFormats:
    """`marks` has the cells with a percent `style`, or with a `fault` to stand for their value.

    `extent` is the number of cells from A1 to the farthest row and column with a value.
    """

    marks: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=MARKS))
    extent: int = 0
    hidden: bool = False
    is_worksheet: bool = True


def percent_style(code: str) -> Style | None:
    """`0.0%` shows 0.012 as 1.2% (scaled); `0.0"%"` shows 1.2 as 1.2% (literal)."""
    code = re.sub(r"[_*].", "", code)
    if "%" in re.sub(r'"[^"]*"|\\.', "", code):
        return "scaled"
    return "literal" if "%" in code else None
