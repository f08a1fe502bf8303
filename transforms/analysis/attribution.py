"""Bacon's geometric risk-adjusted attribution."""

import polars as pl

from hedgescore.schemas.analyses.worksheets import ATTRIBUTION, SEGMENTS, TOTAL
from hedgescore.schemas.errors import DataError
from hedgescore.transforms.analysis.arrays import NEGLIGIBLE

# Weights that were rounded for print may miss 1 by this much; they are then scaled to 1.
WEIGHT_TOLERANCE = 0.002


def attribute(segments: pl.DataFrame) -> pl.DataFrame:
    """ATTRIBUTION, from SEGMENTS.

    Four portfolios lead from the benchmark to the real one: the benchmark; our weights on its
    returns; our weights on what our betas should have earned; our weights on our returns. Each
    effect is the growth of one over the one before, so the three compound to the excess return.
    """
    segments = SEGMENTS.validate(segments)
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
