"""Measures of tail risk: value at risk (VaR), expected shortfall (CVaR) and their ratios."""

from statistics import NormalDist

import polars as pl

from hedgescore.transforms.measures.distribution import CONSTANT, excess_kurtosis, skewness
from hedgescore.transforms.measures.engine.graph import (
    ascending,
    at,
    derived,
    mean,
    mean_of_first,
    n,
    only,
    per_risk,
    r,
)
from hedgescore.transforms.measures.engine.registry import Family, RankExclusion
from hedgescore.transforms.measures.moments import ROOT_12, excess, variance
from hedgescore.transforms.measures.sources import BACON, PROPOSAL

measure = Family(
    "Tail",
    BACON,
    "All are for one month. A suffix is the one-sided confidence, p is 1 less that, and "
    "z = Φ⁻¹(p) is negative.",
)

NO_TAIL_LOSS = "that measure of risk is not a loss"
_INVALID = RankExclusion(
    "invalid Cornish-Fisher expansion",
    "cornish_fisher_valid is false",
    ~pl.col("cornish_fisher_valid"),
)


def cornish_fisher(z: float, skew: pl.Expr, excess_kurt: pl.Expr) -> pl.Expr:
    """The normal quantile z, moved for skewness and excess kurtosis."""
    return (
        z
        + (z**2 - 1) * skew / 6
        + (z**3 - 3 * z) * excess_kurt / 24
        - (2 * z**3 - 5 * z) * skew**2 / 36
    )


def _near_zero(var: str) -> RankExclusion:
    return RankExclusion(
        "value at risk near zero",
        f"{var} is under a tenth of s(r), and so is no fit divisor",
        pl.col(var).is_between(0, pl.col("volatility") / ROOT_12 / 10, closed="none"),
    )


def _z(confidence: float) -> float:
    return NormalDist().inv_cdf(1 - confidence / 100)


def _loss_at(quantile: pl.Expr | float) -> pl.Expr:
    return -(mean(r) + quantile * variance(r).sqrt())


def _quantile(percent: int) -> pl.Expr:
    place = (n - 1) * percent
    below, above = (at(ascending(r), (place + up) // 100) for up in (0, 99))
    return below + (above - below) * (place % 100) / 100


def _mean_of_worst(percent: int) -> pl.Expr:
    count = derived((n * percent + 99) // 100)  # in integers: 0.05 * 60 is not quite 3
    return mean_of_first(ascending(r), count)


def _expansion_rises() -> pl.Expr:
    # dz*/dz is a parabola in z, so its least value lies at an end of the range or at its vertex.
    square = derived(excess_kurtosis / 8 - skewness**2 / 6)
    linear = skewness / 3
    constant = derived(1 - excess_kurtosis / 8 + 5 * skewness**2 / 36)
    vertex = only(-linear / (2 * square), square > 0).clip(_z(99), 0)
    at_end, at_vertex = (square * z**2 + linear * z + constant for z in (_z(99), vertex))
    return (constant > 0) & (at_end > 0) & (at_vertex > 0)


# fmt: off
for _level in (95, 99):
    measure(
        f"var_historical_{_level}", -_quantile(100 - _level),
        f"The loss that {100 - _level}% of the reported months exceeded.",
        "−(p-quantile of r, interpolated linearly)", "monthly", "lower",
    )
    measure(
        f"cvar_historical_{_level}", -_mean_of_worst(100 - _level),
        f"The average loss of the worst {100 - _level}% of months: the expected shortfall.",
        "−mean of the ⌈p·n⌉ worst months", "monthly", "lower",
    )
    measure(
        f"var_normal_{_level}", _loss_at(_z(_level)),
        f"The loss exceeded in {100 - _level}% of months, if returns were normal.",
        "−(mean(r) + z·σ₀)", "monthly", "lower", min_months=2,
    )
for _suffix, _confidence in {"95": 95, "975": 97.5, "99": 99}.items():
    _modified_var = measure(
        f"var_modified_{_suffix}",
        _loss_at(cornish_fisher(_z(_confidence), skewness, excess_kurtosis)),
        f"Value at risk at {_confidence}%, allowing for skew and fat tails (Cornish-Fisher).",
        "−(mean(r) + z*·σ₀), z* = z + (z² − 1)S/6 + (z³ − 3z)K/24 − (2z³ − 5z)S²/36",
        "monthly", "lower", min_months=4, undefined=CONSTANT, rulings=(5, 6), unfit=(_INVALID,),
    )
    measure(
        f"modified_sharpe_{_suffix}", per_risk(mean(excess), _modified_var),
        f"The mean month above cash, per unit of modified value at risk at {_confidence}%.",
        f"mean(e)/var_modified_{_suffix}", "ratio", "higher",
        min_months=4, undefined=f"{CONSTANT}; {NO_TAIL_LOSS}", source=PROPOSAL, rulings=(5, 6),
        unfit=(_INVALID, _near_zero(f"var_modified_{_suffix}")),
    )
measure(
    "cornish_fisher_valid", pl.when(excess_kurtosis.is_not_null()).then(_expansion_rises()),
    "False where skew and kurtosis are too extreme for modified VaR to be trusted. "
    "It nulls nothing.",
    "dz*/dz > 0 for every z from Φ⁻¹(0.01) to 0", "flag", min_months=4, undefined=CONSTANT,
)
measure(
    "return_on_var", per_risk(mean(excess), pl.col("var_historical_95")),
    "The mean month above cash, per unit of historical value at risk.",
    "mean(e)/var_historical_95", "ratio", "higher", undefined=NO_TAIL_LOSS,
    unfit=(_near_zero("var_historical_95"),),
)
measure(
    "conditional_sharpe_ratio", per_risk(mean(excess), pl.col("cvar_historical_95")),
    "The mean month above cash, per unit of expected shortfall.",
    "mean(e)/cvar_historical_95", "ratio", "higher", undefined=NO_TAIL_LOSS,
)
# fmt: on
