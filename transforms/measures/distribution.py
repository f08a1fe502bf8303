"""Measures of return and its distribution: volatility, skewness, kurtosis and Sharpe ratios."""

import polars as pl

from hedgescore.transforms.measures.engine.graph import (
    derived,
    f,
    largest,
    mean,
    n,
    per_risk,
    r,
    smallest,
    total,
)
from hedgescore.transforms.measures.engine.registry import Family, RankExclusion
from hedgescore.transforms.measures.moments import (
    ROOT_12,
    annualised,
    deviation,
    excess,
    excess_kurtosis_of,
    log_growth,
    normal_cdf,
    skewness_of,
)
from hedgescore.transforms.measures.sources import BACON, SHINNECOCK, STANDARD

measure = Family(
    "Return and distribution", BACON, "m = mean(e)/s(e) is the monthly arithmetic Sharpe ratio."
)

CONSTANT = "the returns are constant"
CONSTANT_EXCESS = "the excess returns are constant"

monthly_sharpe = derived(per_risk(mean(excess), deviation(excess)))


def sharpe_error(rho: pl.Expr | float) -> pl.Expr:
    """The standard error of the monthly Sharpe ratio, for AR(1) excess returns with this rho."""
    once, twice = rho / (1 - rho), rho**2 / (1 - rho**2)
    spread = (
        (1 + 2 * once)
        - (1 + once + twice) * skewness_of(excess) * monthly_sharpe
        + (1 + 2 * twice) * (excess_kurtosis_of(excess) + 2) / 4 * monthly_sharpe**2
    )
    return derived((spread / (n - 1)).sqrt())


# fmt: off
measure(
    "n_months", n,
    "The number of reported months in the window.",
    "n", "months", source=STANDARD,
)
measure(
    "total_return", total(log_growth(r)).exp() - 1,
    "The compounded return over the window.",
    "Π(1 + r) − 1", "decimal", "higher", source=STANDARD,
)
annual_return = measure(
    "annual_return", annualised(r),
    "The compound annual growth rate. A window under a year is annualised too.",
    "R = Π(1 + r)^(12/n) − 1", "annual", "higher", source=STANDARD,
)
annual_risk_free = measure(
    "annual_risk_free", annualised(f),
    "What cash earned a year, over the same months.",
    "F = Π(1 + f)^(12/n) − 1", "annual", source=STANDARD,
)
annual_excess = derived(annual_return - annual_risk_free)
measure(
    "mean_return", mean(r),
    "The average month.",
    "mean(r)", "monthly", "higher", source=STANDARD,
)
measure(
    "best_month", largest(r),
    "The best month's return.",
    "max(r)", "monthly", "higher", source=STANDARD,
)
measure(
    "worst_month", smallest(r),
    "The worst month's return, with its sign.",
    "min(r)", "monthly", "higher", source=STANDARD,
)
measure(
    "positive_share", mean(r > 0),
    "The share of months with a gain.",
    "share(r > 0)", "share", "higher", source=STANDARD,
)
volatility = measure(
    "volatility", deviation(r) * ROOT_12,
    "How widely returns vary, up as well as down.",
    "σ = s(r)·√12", "annual", "lower", min_months=2,
)
skewness = measure(
    "skewness", skewness_of(r),
    "Asymmetry: negative when the large surprises are losses.",
    "S = mean((r − mean(r))³)/σ₀³", "ratio", "higher", min_months=3, undefined=CONSTANT,
)
excess_kurtosis = measure(
    "excess_kurtosis", excess_kurtosis_of(r),
    "How much fatter the tails are than a normal distribution's, which scores 0.",
    "K = mean((r − mean(r))⁴)/σ₀⁴ − 3", "ratio", "lower", min_months=4, undefined=CONSTANT,
)
measure(
    "kurtosis", excess_kurtosis + 3,
    "The weight of the tails; a normal distribution scores 3.",
    "K + 3", "ratio", "lower", min_months=4, undefined=CONSTANT,
)
measure(
    "sample_skewness", skewness * (n * (n - 1)).sqrt() / (n - 2),
    "Skewness corrected for the size of the sample, as Excel's SKEW gives it.",
    "S·√(n(n − 1))/(n − 2)", "ratio", "higher", min_months=3, undefined=CONSTANT,
)
measure(
    "sample_excess_kurtosis", ((n + 1) * excess_kurtosis + 6) * (n - 1) / ((n - 2) * (n - 3)),
    "Excess kurtosis corrected for the size of the sample, as Excel's KURT gives it.",
    "((n + 1)K + 6)(n − 1)/((n − 2)(n − 3))", "ratio", "lower", min_months=4, undefined=CONSTANT,
)
jarque_bera = measure(
    "jarque_bera", n / 6 * (skewness**2 + excess_kurtosis**2 / 4),
    "Distance from a normal distribution; over 5.99 rejects normality at 95%.",
    "n/6·(S² + K²/4)", "ratio", min_months=4, undefined=CONSTANT,
)
measure(
    "jarque_bera_p", (-jarque_bera / 2).exp(),
    "The chance of so large a Jarque-Bera statistic if returns were normal.",
    "upper tail of χ²(2)", "share", min_months=4, undefined=CONSTANT,
)
sharpe_ratio = measure(
    "sharpe_ratio", per_risk(annual_excess, volatility),
    "Compound return above cash, per unit of volatility.",
    "SR = (R − F)/σ", "ratio", "higher", min_months=2, undefined=CONSTANT,
)
measure(
    "sharpe_ratio_arithmetic", monthly_sharpe * ROOT_12,
    "The Sharpe ratio from the mean and deviation of monthly excess returns.",
    "m·√12", "ratio", "higher", min_months=2, undefined=CONSTANT_EXCESS, source=STANDARD,
)
_for_skew, _for_tails = skewness / 6 * sharpe_ratio, excess_kurtosis / 24 * sharpe_ratio**2
measure(
    "adjusted_sharpe_ratio", sharpe_ratio * (1 + _for_skew - _for_tails),
    "The Sharpe ratio, less a penalty for negative skew and fat tails.",
    "SR·(1 + S/6·SR − K/24·SR²)", "ratio", "higher", min_months=4, undefined=CONSTANT,
    unfit=(
        RankExclusion(
            "correction flips the sign", "the bracket is not above 0",
            1 + _for_skew - _for_tails <= 0,
        ),
        RankExclusion(
            "correction reverses the order", "a higher Sharpe ratio would lower it",
            1 + 2 * _for_skew - 3 * _for_tails <= 0,
        ),
        RankExclusion(
            "correction too large", "the bracket is over 1.5",
            _for_skew - _for_tails > 0.5,
        ),
    ),
)
_monthly_error = sharpe_error(0.0)
measure(
    "sharpe_standard_error", _monthly_error * ROOT_12,
    "The sampling error of the arithmetic Sharpe ratio, allowing for skew and fat tails.",
    "se·√12, se = √((1 − Sₑ·m + (Kₑ + 2)/4·m²)/(n − 1)); Sₑ and Kₑ are those of e",
    "ratio", "lower", min_months=4, undefined=CONSTANT_EXCESS, source=STANDARD, rulings=(9,),
)
measure(
    "probabilistic_sharpe", normal_cdf(per_risk(monthly_sharpe, _monthly_error)),
    "The confidence that the true Sharpe ratio is above 0.",
    "Φ(m/se)", "share", "higher", min_months=4, undefined=CONSTANT_EXCESS, source=STANDARD,
)
measure(
    "margin_of_error", 0.98 / n.cast(pl.Float64).sqrt(),
    "The 95% margin of a poll with as many answers as the window has months.",
    "0.98/√n", "decimal", "lower", source=SHINNECOCK, rulings=(9,),
)
# fmt: on
