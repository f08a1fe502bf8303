"""Measures of skill that allow for smoothing: Sharpe ratio errors, lagged alpha and beta."""

from statistics import NormalDist

import polars as pl

from hedgescore.transforms.measures.benchmark import x, y
from hedgescore.transforms.measures.distribution import (
    CONSTANT_EXCESS,
    monthly_sharpe,
    sharpe_error,
)
from hedgescore.transforms.measures.engine.graph import LAGS, derived, mean, monthly, n, per_risk
from hedgescore.transforms.measures.engine.registry import Family
from hedgescore.transforms.measures.moments import (
    ROOT_12,
    autocorrelation_of,
    covariance,
    excess,
    normal_cdf,
    variance,
    varies,
)
from hedgescore.transforms.measures.sources import ASNESS, STANDARD

measure = Family(
    "Skill and luck",
    STANDARD,
    "With ρ the autocorrelation of e, ρ′ = ρ + (1 + 4ρ)/n, kept within 0..0.9; the second term "
    "offsets the estimate's bias. B = ρ′/(1 − ρ′) and C = ρ′²/(1 − ρ′²). The lagged regression is "
    "of e on the benchmark's excess return in the same month and in each of the three calendar "
    "months before, which may precede the window.",
)

MIN_SKILL_MONTHS = 24
NO_ERROR = f"{CONSTANT_EXCESS}, or so skewed that the root is of a negative number"
COLLINEAR = "the benchmark's excess return is constant, or follows exactly from its own lags"
_MIN_RESIDUAL_VARIANCE = 1e-10


def _lagged_fit() -> tuple[pl.Expr, pl.Expr, pl.Expr]:
    """Regress on the benchmark and its lags: the sum of the slopes, the intercept, and its t.

    With each lag taken less x, the slope on x is that sum. Regressors are swept out of the
    moments one by one, which leaves the intercept as the mean of what remains of y.
    """
    values = [*(monthly(lag - x) for lag in LAGS), x, y]
    last = len(values) - 1
    means = [mean(value) for value in values]
    moments = {
        (i, j): covariance(values[i], values[j]) for i in range(last) for j in range(i, last + 1)
    }
    slopes = {}
    for k in range(last):
        is_its_own = varies(values[k]) & (
            moments[k, k] > _MIN_RESIDUAL_VARIANCE * variance(values[k])
        )
        for j in range(k + 1, last + 1):
            slope = slopes[k, j] = derived(pl.when(is_its_own).then(moments[k, j] / moments[k, k]))
            means[j] = derived(means[j] - slope * means[k])
            for i in range(k + 1, min(j + 1, last)):
                moments[i, j] = derived(moments[i, j] - slope * moments[k, i])
    fitted: dict[int, pl.Expr] = {}
    for k in reversed(range(last)):
        fitted[k] = derived(
            slopes[k, last] - sum(slopes[k, j] * each for j, each in fitted.items())
        )
    residual = monthly(y - sum(each * values[k] for k, each in fitted.items()))
    leverage = 1 + sum(means[k] ** 2 / moments[k, k] for k in range(last))
    rho = _unbiased(autocorrelation_of(residual, 1))
    error = (variance(residual) / (n - last - 1) * leverage * (1 + rho) / (1 - rho)).sqrt()
    return slope, means[last], pl.when(varies(residual)).then(means[last] / error)


def _unbiased(rho: pl.Expr) -> pl.Expr:
    return derived((rho + (1 + 4 * rho) / n).clip(0, 0.9))


_error = sharpe_error(_unbiased(autocorrelation_of(excess, 1)))
_months_needed = derived(1 + (n - 1) * (NormalDist().inv_cdf(0.95) * _error / monthly_sharpe) ** 2)
_beta, _intercept, _t_stat = _lagged_fit()

# fmt: off
measure(
    "sharpe_standard_error_serial", _error * ROOT_12,
    "The sampling error of the arithmetic Sharpe ratio, allowing for smoothing too.",
    "se′·√12, se′ = √(((1 + 2B) − (1 + B + C)·Sₑ·m + (1 + 2C)·(Kₑ + 2)/4·m²)/(n − 1))",
    "ratio", "lower", min_months=MIN_SKILL_MONTHS, undefined=NO_ERROR,
)
measure(
    "probabilistic_sharpe_serial", normal_cdf(per_risk(monthly_sharpe, _error)),
    "The confidence that the true Sharpe ratio is above 0, allowing for smoothing.",
    "Φ(m/se′)", "share", "higher", min_months=MIN_SKILL_MONTHS, undefined=NO_ERROR,
)
measure(
    "min_track_record_months",
    pl.when(monthly_sharpe > 0, _months_needed < 2.0**63).then(_months_needed.ceil()),
    "How long a record like this one must be to beat cash with 95% confidence.",
    "1 + (n − 1)·(Φ⁻¹(0.95)·se′/m)², rounded up", "months", "lower", min_months=MIN_SKILL_MONTHS,
    undefined=f"the mean month is not above cash; {NO_ERROR}", dtype=pl.Int64,
)
measure(
    "beta_lagged", _beta,
    "Beta with the moves that stale prices report late. Well over beta, it suggests smoothing.",
    "the sum of the lagged regression's four slopes", "ratio",
    min_months=36, undefined=COLLINEAR, source=ASNESS, scope="lagged",
)
measure(
    "alpha_lagged", _intercept * 12,
    "The return that the benchmark does not explain, even with a delay; not compounded.",
    "the lagged regression's intercept × 12", "annual", "higher",
    min_months=36, undefined=COLLINEAR, source=ASNESS, scope="lagged",
)
measure(
    "alpha_lagged_t_stat", _t_stat,
    "How many standard errors the lagged alpha is from 0, allowing for smoothing.",
    "the intercept's ordinary t × √((1 − ρ′)/(1 + ρ′)), with the residuals' ρ′", "ratio", "higher",
    min_months=36, undefined=f"{COLLINEAR}, or the fit is exact", source=ASNESS, scope="lagged",
)
# fmt: on
