"""Bacon's geometric risk-adjusted attribution."""

import polars as pl

from hedgescore.schemas.analyses.worksheets import ATTRIBUTION, SEGMENTS, TOTAL
from hedgescore.schemas.errors import DataError
from hedgescore.schemas.frames import Frame
from hedgescore.transforms.analysis.arrays import NEGLIGIBLE
from hedgescore.transforms.parsing.frames import as_polars

# Weights that were rounded for print may miss 1 by this much; they are then scaled to 1.
WEIGHT_TOLERANCE = 0.002


def attribute(segments: Frame) -> pl.DataFrame:
    """Split a portfolio's excess return into allocation, systematic risk and selectivity.

    This is Bacon's geometric risk-adjusted attribution. Four portfolios lead from the benchmark to
    the real one: the benchmark; our weights on its returns; our weights on what our betas should
    have earned; our weights on our returns. Each effect is the growth of one over the one before,
    so the three compound to the excess return.

    Args:
        segments: A polars or pandas frame with a row for each country, sector or strategy, and the
            columns `segment`, `portfolio_weight`, `benchmark_weight`, `portfolio_return`,
            `benchmark_return`, `beta` and `risk_free`. Returns and the rate are decimals, all over
            one period. Each column of weights sums to 1, within 0.002.

    Returns:
        A row for each `segment`, with its `allocation`, `systematic_risk` and `selectivity`, as
        decimals. The last row, "Total", has their sums and the `excess_return`.

    Raises:
        DataError: A column or value is missing or out of range, a segment is repeated or is called
            "Total", the weights do not sum to 1, or one of the first three portfolios loses all.

    Example:
        A portfolio holds its benchmark's segments in other weights, and earns 8% against 5%. The
        excess, 1.08/1.05 − 1, is all from allocation.

        >>> import polars as pl
        >>> from hedgescore.api import analysis
        >>> segments = pl.DataFrame({
        ...     "segment": ["Stocks", "Bonds"],
        ...     "portfolio_weight": [0.8, 0.2],
        ...     "benchmark_weight": [0.5, 0.5],
        ...     "portfolio_return": [0.10, 0.0],
        ...     "benchmark_return": [0.10, 0.0],
        ...     "beta": [1.0, 1.0],
        ...     "risk_free": [0.0, 0.0],
        ... })
        >>> total = analysis.attribute(segments).filter(segment="Total")
        >>> total.select(pl.col("allocation", "selectivity", "excess_return").round(4)).rows()
        [(0.0286, 0.0, 0.0286)]
    """
    segments = _checked_segments(segments)
    if (segments["segment"].str.to_lowercase() == TOTAL.lower()).any():
        raise DataError(f"segment {TOTAL!r}: the totals are worked out for you", "Remove that row")
    ours, theirs = (
        _scaled_to_one(segments[name]) for name in ("portfolio_weight", "benchmark_weight")
    )
    actual, index = segments["portfolio_return"], segments["benchmark_return"]
    expected = segments["risk_free"] + segments["beta"] * (index - segments["risk_free"])

    benchmark = _growth(theirs, index, "the benchmark")
    allocated = _growth(ours, index, "the benchmark at the portfolio's weights")
    risk_adjusted = _growth(ours, expected, "the benchmark at the portfolio's weights and betas")
    effects = pl.DataFrame(
        {
            "segment": segments["segment"],
            "allocation": (ours - theirs) * ((1 + index) / benchmark - 1),
            "systematic_risk": ours * (expected - index) / allocated,
            "selectivity": ours * (actual - expected) / risk_adjusted,
        }
    )
    totals = effects.select(
        pl.exclude("segment").sum(),
        segment=pl.lit(TOTAL),
        excess_return=(1 + float((ours * actual).sum())) / benchmark - 1,
    )
    return ATTRIBUTION.validate(pl.concat([effects, totals], how="diagonal"))


def _checked_segments(given: Frame) -> pl.DataFrame:
    """A user's frame as SEGMENTS, or a DataError that names the first fault."""
    remedy = f"Give a polars or pandas frame with the columns {', '.join(SEGMENTS.dtypes)}"
    try:
        frame = as_polars(given, "segments")
    except DataError:
        raise DataError("segments: it cannot be read as a frame", remedy) from None
    for column in SEGMENTS.columns:
        place = f"segments: column {column.name!r}"
        if column.name not in frame.columns:
            raise DataError(f"{place} is missing", remedy)
        values = frame[column.name].cast(column.dtype, strict=False)
        if values.has_nulls():
            raise DataError(f"{place} has a blank, or text for a number", "Fill in every value")
        for rule, holds in column.rules().items():
            if not values.to_frame().select(holds.all()).item():
                raise DataError(f"{place} is out of range", f"Give decimals, so that {rule}")
    if len(repeated := frame["segment"].filter(frame["segment"].is_duplicated())):
        raise DataError(f"segments: {repeated[0]!r} has several rows", "Keep one")
    return SEGMENTS.validate(frame)


def _scaled_to_one(weights: pl.Series) -> pl.Series:
    total = float(weights.sum())
    if abs(total - 1) > WEIGHT_TOLERANCE:
        raise DataError(
            f"column {weights.name!r}: the weights sum to {total:.2%}, not 100%",
            "List every segment, cash included, and no row of totals",
        )
    return weights / total


def _growth(weights: pl.Series, returns: pl.Series, portfolio: str) -> float:
    growth = 1 + float((weights * returns).sum())
    if growth <= NEGLIGIBLE:
        raise DataError(
            f"{portfolio} loses everything, so no return relative to it exists",
            "Check the returns, their units and the betas",
        )
    return growth
