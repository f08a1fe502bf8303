"""Measures of serial correlation, which is a sign of smoothed or illiquid prices."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import polars as pl

from hedgescore.transforms.measures.distribution import CONSTANT, monthly_sharpe
from hedgescore.transforms.measures.engine.graph import (
    NEGLIGIBLE,
    centred,
    derived,
    largest,
    n,
    per_risk,
    r,
    running,
    smallest,
    total,
)
from hedgescore.transforms.measures.engine.registry import Family, RankExclusion
from hedgescore.transforms.measures.moments import autocorrelation_of, deviation
from hedgescore.transforms.measures.sources import BACON, GREENBERG, STANDARD

measure = Family("Serial dependence", STANDARD, "ρₖ = Σ(rₜ − mean)(rₜ₋ₖ − mean)/Σ(rₜ − mean)².")


def _rho(lag: int) -> pl.Expr:
    return autocorrelation_of(r, lag)


def _sum(terms: list[pl.Expr]) -> pl.Expr:
    return pl.sum_horizontal(terms, ignore_nulls=False)


def _power_series(x: pl.Expr, coefficients: Sequence[int]) -> pl.Expr:
    """c₁·x + c₂·x² + …, by Horner's rule, as powers are slow."""
    return reduce(lambda rest, c: (rest + c) * x, reversed(coefficients), pl.lit(0.0))


_running = running(np.add, centred(r))
_spread = deviation(r)
_small = derived(_spread + NEGLIGIBLE)  # rounded returns can equal their deviation

# fmt: off
autocorrelation = measure(
    "autocorrelation", _rho(1),
    "How much a month resembles the one before; a high value suggests smoothed prices.",
    "ρ₁", "ratio", min_months=2, undefined=CONSTANT,
)
ljung_box = measure(
    "ljung_box", n * (n + 2) * _sum([_rho(k) ** 2 / (n - k) for k in range(1, 7)]),
    "The evidence of autocorrelation at lags of 1 to 6 months.",
    "n(n + 2)·Σₖ₌₁..₆ ρₖ²/(n − k)", "ratio", min_months=12, undefined=CONSTANT, source=GREENBERG,
)
measure(
    "ljung_box_p", (-ljung_box / 2).exp() * (1 + ljung_box / 2 + ljung_box**2 / 8),
    "The chance of so large a Ljung-Box statistic if months were independent.",
    "upper tail of χ²(6)", "share", min_months=12, undefined=CONSTANT, source=GREENBERG,
)
_year_variance = derived(12 + 2 * _power_series(autocorrelation, range(11, 0, -1)))
measure(
    "sharpe_ratio_serial", per_risk(monthly_sharpe * 12, _year_variance.sqrt()),
    "The arithmetic Sharpe ratio with Lo's correction for first-order autocorrelation.",
    "m·12/√(12 + 2·Σₖ₌₁..₁₁ (12 − k)·ρ₁ᵏ)", "ratio", "higher",
    min_months=2, undefined="the returns or the excess returns are constant",
    unfit=(RankExclusion(
        "too few months for the correction",
        "there are under 24 months, in which ρ₁ is mostly noise",
        pl.col("n_months") < 24,
    ),),
)
measure(
    "hurst_index", per_risk(largest(_running) - smallest(_running), _spread).log() / n.log(),
    "Persistence: about 0.5 is random, more is trending, less is reverting.",
    "ln(range of the running sum of (r − mean), over s(r))/ln n", "ratio",
    min_months=2, undefined=CONSTANT, source=BACON, rulings=(8,),
)
measure(
    "bias_ratio", total((r >= 0) & (r <= _small)) / (1 + total((r < 0) & (r >= -_small))),
    "Small gains against small losses; a high value means that small losses are oddly rare.",
    "count(0 ≤ r ≤ s(r))/(1 + count(−s(r) ≤ r < 0))", "ratio", min_months=2,
)
# An MA(2) whose weights sum to 1 has Σθ² = γ₀/(γ₀ + 2γ₁ + 2γ₂), so the moments give the index
# without a fit. Weights that are not negative keep it between 1/3 and 1.
measure(
    "smoothing_index", 1 / (1 + 2 * _rho(1) + 2 * _rho(2)).clip(1, 3),
    "The Herfindahl index of the weights that spread a true return over three reported months: "
    "1 is no smoothing, and 1/3 the most.",
    "Σθⱼ² of an MA(2) with Σθ = 1, by moments: 1/(1 + 2ρ₁ + 2ρ₂), kept within 1/3..1",
    "ratio", "higher", min_months=36, undefined=CONSTANT, source=GREENBERG,
)
# fmt: on
