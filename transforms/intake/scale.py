"""Weigh two readings of the same numbers, such as percent and decimals, against stored history."""

import math

import polars as pl

# The odds beyond which a file is held for its scale, and beyond which its units have changed.
DOUBTFUL = math.log(300)
CLEAR = math.log(10_000)

_RECENT_MONTHS = 36
# A quiet series can crash, so no reading is too large unless it is so for a usual one.
_USUAL_MONTH = {"riskfree": 0.001}
_USUAL_FUND_MONTH = 0.01
_MEDIAN_OF_T3 = 0.765
_RET, _OTHER = pl.col("ret"), pl.col("other")


def log_odds(readings: pl.DataFrame, stored: pl.DataFrame, role: str) -> float:
    """Return the log odds that `other` is the right reading and `ret` the wrong one.

    `readings` has both for each `series_id` and `month`. A series' returns are taken to follow
    Student's t with three degrees of freedom, at the size of its recent `stored` months. Funds move
    together, so n values count as the square root of n.
    """
    recent = (
        stored.filter(
            _RET != 0, pl.col("month").rank(descending=True).over("series_id") <= _RECENT_MONTHS
        )
        .group_by("series_id")
        .agg(typical=_RET.abs().median(), in_whole_bps=_is_multiple(_RET, 1e-4).all())
    )
    rows = readings.filter(_RET != 0, _RET != _OTHER).unique(["month", "ret"], maintain_order=True)
    if rows.is_empty() or recent.is_empty():
        return 0.0
    typical = pl.col("typical").fill_null(recent["typical"].median())
    usual = typical.clip(_USUAL_MONTH.get(role, _USUAL_FUND_MONTH))
    size = pl.when(_OTHER.abs() < _RET.abs()).then(usual).otherwise(typical) / _MEDIAN_OF_T3

    def log_density(value: pl.Expr) -> pl.Expr:
        return value.abs().log() - 2 * (1 + (value / size) ** 2 / 3).log()

    # Digits tell too: few months are a whole percent, and a vendor keeps to its rounding.
    too_round = _is_multiple(_OTHER, 0.01) & ~_is_multiple(_RET, 0.01)
    too_fine = pl.col("in_whole_bps") & _is_multiple(_OTHER, 1e-4) & ~_is_multiple(_RET, 1e-4)
    digits = math.log(30) * too_fine.fill_null(False) - math.log(100) * too_round
    each = log_density(_OTHER) - log_density(_RET) + digits
    total = rows.join(recent, on="series_id", how="left").select(each.sum()).item()
    return float(total) / math.sqrt(len(rows))


def _is_multiple(value: pl.Expr, step: float) -> pl.Expr:
    return (value / step - (value / step).round()).abs() < 1e-6
