"""The risk-free return of each month."""

from datetime import date

import polars as pl

from hedgescore.schemas.months import months_between
from hedgescore.schemas.universe import RISK_FREE

CARRY_MONTHS = 3


def constant_rate(annual: float, first: date, as_of: date) -> pl.DataFrame:
    """The monthly return that compounds to an annual rate."""
    months = pl.DataFrame({"month": months_between(first, as_of)})
    return RISK_FREE.conform(
        months.with_columns_seq(ret=(1 + annual) ** (1 / 12) - 1, is_carried=False)
    )


def carried_forward(rates: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """A series up to `as_of`, its last rate standing in for up to three absent months."""
    known = rates.filter(pl.col("month") <= as_of).select_seq("month", "ret")
    if known.is_empty():
        return RISK_FREE.empty()
    months = pl.DataFrame({"month": months_between(known["month"][0], as_of)})
    return RISK_FREE.conform(
        months.join(known, on="month", how="left", maintain_order="left")
        .with_columns_seq(
            pl.col("ret").forward_fill(limit=CARRY_MONTHS), is_carried=pl.col("ret").is_null()
        )
        .drop_nulls("ret")
    )
