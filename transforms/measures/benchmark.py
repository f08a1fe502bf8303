"""Measures against a benchmark: alpha, beta, capture, tracking error and M²."""

import polars as pl

from hedgescore.transforms.measures.distribution import (
    CONSTANT,
    annual_excess,
    annual_return,
    annual_risk_free,
    sharpe_ratio,
    volatility,
)
from hedgescore.transforms.measures.downside import (
    NO_SHORTFALL,
    downside_deviation,
    semideviation,
    sortino_ratio,
)
from hedgescore.transforms.measures.engine.graph import (
    NEGLIGIBLE,
    b,
    covariation,
    derived,
    f,
    g,
    mean,
    monthly,
    n,
    only,
    per_risk,
    per_signed,
    r,
    ranked,
    total,
)
from hedgescore.transforms.measures.engine.registry import CONSTANT_RETURNS, Family, RankExclusion
from hedgescore.transforms.measures.moments import (
    ROOT_12,
    annualised,
    correlation_of,
    covariance,
    deviation,
    excess,
    variance,
    varies,
)
from hedgescore.transforms.measures.sources import BACON, STANDARD

measure = Family(
    "Against a benchmark",
    BACON,
    "Everything here, R, F and σ included, is computed on the months that the benchmark also has. "
    "y = r − f is regressed on x = b − g, and σ_b = s(b)·√12. g is the risk-free return of the "
    "benchmark's currency, and G = ann(g); in one currency they are f and F.",
    scope="benchmark",
)

FLAT = "the benchmark's excess return is constant"
EITHER_CONSTANT = "either series is constant"
NO_BETA = "beta is null or 0"
EXACT_FIT = "beta is null, or the fit is exact"
NO_LEVERAGE = "no w ≥ 0 fits, or the levered series loses over 100% in a month"

_R_SQUARED = pl.col("r_squared")
_SLIGHT_BETA = RankExclusion(
    "beta near or below zero",
    "beta is under 0.1, or within two standard errors of 0, and so is no fit divisor",
    (pl.col("beta") < 0.1)
    | (_R_SQUARED * (pl.col("n_benchmark_months") - 2) < 4 * (1 - _R_SQUARED)),
)

y = excess
x = monthly(b - g)
_benchmark_return = annualised(b)
_benchmark_cash = annualised(g)
_premium = derived(_benchmark_return - _benchmark_cash)
_benchmark_volatility = derived(deviation(b) * ROOT_12)


def _slope_where(chosen: pl.Expr) -> pl.Expr:
    count, spread = total(chosen), covariation(x, x, chosen)
    defined = (count >= 3) & ((spread / count).sqrt() > NEGLIGIBLE)
    return pl.when(defined).then(covariation(x, y, chosen) / spread)


def _capture(chosen: pl.Expr) -> pl.Expr:
    return per_signed(total(only(r, chosen)), total(only(b, chosen)))


def _levered_return(position: pl.Expr, to_match: pl.Expr, f: pl.Expr = f) -> pl.Expr:
    """The annual return of f + w·position, w being the larger root of s(that) = s(to_match)."""
    # Cash-plus returns put w at just 0, and a double root the discriminant. Rounding must not
    # decide whether there is an answer, nor whether a month loses all or more than all.
    cross, apart = covariance(f, position), variance(f).sqrt() - variance(to_match).sqrt()
    surplus = derived(only(variance(f) - variance(to_match), apart.abs() > NEGLIGIBLE))
    discriminant = derived(cross**2 - variance(position) * surplus)
    discriminant = only(discriminant, discriminant.abs() > NEGLIGIBLE * cross**2)
    root = derived((discriminant.sqrt() - cross) / variance(position))
    levered = monthly(f + derived(pl.when(varies(position) & (root >= 0)).then(root)) * position)
    is_all_lost = levered.is_between(-1 - NEGLIGIBLE, -1 + NEGLIGIBLE)
    return annualised(pl.when(is_all_lost).then(-1.0).otherwise(levered))


# fmt: off
measure(
    "n_benchmark_months", pl.when(pl.col("has_benchmark")).then(total(b.is_not_nan())),
    "The number of the window's months that the benchmark also has.",
    "count of shared months", "months",
    undefined="there is no benchmark", source=STANDARD, scope="window",
)
beta = measure(
    "beta", pl.when(varies(x)).then(covariance(x, y) / variance(x)),
    "How much the series moves with its benchmark.",
    "β = the slope", "ratio", min_months=3, undefined=FLAT,
)
_intercept = derived(mean(y) - beta * mean(x))
_residual = monthly(y - beta * x)
measure(
    "alpha", _intercept * 12,
    "The return that the benchmark does not explain, not compounded.",
    "the intercept × 12", "annual", "higher", min_months=3, undefined=FLAT,
)
_intercept_error = (variance(_residual) / (n - 2) * (1 + mean(x) ** 2 / variance(x))).sqrt()
measure(
    "alpha_t_stat", pl.when(varies(_residual)).then(_intercept / _intercept_error),
    "How many standard errors alpha is from 0; beyond about 2 is unlikely to be luck.",
    "the intercept's ordinary t", "ratio", "higher",
    min_months=3, undefined=EXACT_FIT, source=STANDARD,
)
measure(
    "r_squared", correlation_of(x, y) ** 2,
    "The share of the variance that the benchmark explains.",
    "R² of the regression", "share", min_months=3, undefined="either excess return is constant",
)
measure(
    "correlation", correlation_of(r, b),
    "How closely the two move together, from −1 to 1.",
    "Pearson's correlation of r and b", "ratio", min_months=3, undefined=EITHER_CONSTANT,
)
measure(
    "spearman_correlation", correlation_of(ranked(r), ranked(b)),
    "The correlation of their ranks, which one extreme month cannot dominate.",
    "correlation of the ranks of r and b; ties take average ranks", "ratio",
    min_months=3, undefined=EITHER_CONSTANT, source=STANDARD,
)
bull_beta = measure(
    "bull_beta", _slope_where(x > 0),
    "Beta in the months when the benchmark beat cash.",
    "the slope where x > 0", "ratio", min_months=3, undefined="under 3 months have x > 0",
)
bear_beta = measure(
    "bear_beta", _slope_where(x < 0),
    "Beta in the months when the benchmark trailed cash.",
    "the slope where x < 0", "ratio", min_months=3, undefined="under 3 months have x < 0",
)
measure(
    "beta_timing_ratio", per_signed(bull_beta, bear_beta),
    "With positive betas, over 1 means more exposure in rising markets than in falling ones.",
    "bull_beta/bear_beta", "ratio", min_months=6, undefined="either is null, or bear_beta is 0",
)
measure(
    "up_capture", _capture(b > 0),
    "The part of the benchmark's gains that the series made.",
    "mean(r)/mean(b) where b > 0", "ratio", "higher",
    undefined="the benchmark never rose", source=STANDARD,
)
measure(
    "down_capture", _capture(b < 0),
    "The part of the benchmark's losses that the series took.",
    "mean(r)/mean(b) where b < 0", "ratio", "lower",
    undefined="the benchmark never fell", source=STANDARD,
)
measure(
    "systematic_risk", beta * deviation(x) * ROOT_12,
    "The volatility that comes from the benchmark; it has beta's sign.",
    "β·s(x)·√12", "annual", min_months=3, undefined=FLAT,
)
specific_risk = measure(
    "specific_risk", deviation(_residual) * ROOT_12,
    "The volatility that the benchmark does not explain.",
    "s(y − βx)·√12", "annual", "lower", min_months=3, undefined=FLAT,
)
systematic_return = measure(
    "systematic_return", beta * _premium,
    "The return above cash that beta alone would have earned.",
    "β(B − G)", "annual", min_months=3, undefined=FLAT,
)
jensen_alpha = measure(
    "jensen_alpha", annual_excess - systematic_return,
    "Compound return above what cash and beta would have earned.",
    "R − F − β(B − G)", "annual", "higher", min_months=3, undefined=FLAT,
)
measure(
    "treynor_ratio", per_signed(annual_excess, beta),
    "Return above cash, per unit of beta.",
    "(R − F)/β", "ratio", "higher", min_months=3, undefined=NO_BETA,
    unfit=(_SLIGHT_BETA,),
)
measure(
    "modified_jensen", per_signed(jensen_alpha, beta),
    "Jensen's alpha per unit of beta.",
    "jensen_alpha/β", "ratio", "higher", min_months=3, undefined=NO_BETA,
    unfit=(_SLIGHT_BETA,),
)
measure(
    "appraisal_ratio", per_risk(jensen_alpha, specific_risk),
    "Jensen's alpha per unit of specific risk.",
    "jensen_alpha/specific_risk", "ratio", "higher", min_months=3, undefined=EXACT_FIT,
)
active_return = measure(
    "active_return", annual_return - _benchmark_return,
    "Annual return above the benchmark's.",
    "R − B", "annual", "higher",
)
tracking_error = measure(
    "tracking_error", deviation(r - b) * ROOT_12,
    "The volatility of the difference from the benchmark.",
    "s(r − b)·√12", "annual", "lower", min_months=2,
)
measure(
    "information_ratio", per_risk(active_return, tracking_error),
    "Return above the benchmark, per unit of tracking error.",
    "(R − B)/tracking_error", "ratio", "higher", min_months=2, undefined="tracking error is 0",
)
m_squared = measure(
    "m_squared", sharpe_ratio * _benchmark_volatility + annual_risk_free,
    "The return if the series were levered to the benchmark's volatility.",
    "M² = (R − F)·σ_b/σ + F", "annual", "higher", min_months=2, undefined=CONSTANT,
)
measure(
    "m_squared_excess", m_squared - _benchmark_return + (_benchmark_cash - annual_risk_free),
    "M² above the benchmark's return.",
    "(M² − F) − (B − G)", "annual", "higher", min_months=2, undefined=CONSTANT,
)
measure(
    "m_squared_sortino",
    annual_return + sortino_ratio * (semideviation(b) * ROOT_12 - downside_deviation),
    "The return if the series were levered to the benchmark's downside deviation.",
    "R + sortino_ratio·(the benchmark's downside deviation − the series')", "annual", "higher",
    undefined=NO_SHORTFALL,
)
fama_beta = measure(
    "fama_beta", per_risk(volatility, _benchmark_volatility),
    "The beta that would account for all of the series' volatility.",
    "σ/σ_b", "ratio", min_months=2, undefined="the benchmark is constant",
)
diversification = measure(
    "diversification", (fama_beta - beta) * _premium,
    "The return needed to justify the specific risk that was taken.",
    "(fama_beta − β)(B − G)", "annual", min_months=3, undefined="either beta is null",
)
measure(
    "net_selectivity", jensen_alpha - diversification,
    "Jensen's alpha after paying for specific risk.",
    "jensen_alpha − diversification", "annual", "higher",
    min_months=3, undefined="either beta is null",
)
measure(
    "gh1", annual_return - _levered_return(x, r),
    "Graham and Harvey's first: return above the benchmark levered to the series' volatility.",
    "R − ann(f + w·x), w the larger root of s(f + w·x) = s(r)", "annual", "higher",
    min_months=2, undefined=NO_LEVERAGE,
)
measure(
    "gh2", _levered_return(y, b, g) - _benchmark_return,
    "Graham and Harvey's second: the series levered to the benchmark's volatility, less it.",
    "ann(g + w·y) − B, w the larger root of s(g + w·y) = s(b)", "annual", "higher",
    min_months=2, undefined=NO_LEVERAGE, unfit=(CONSTANT_RETURNS,),
)
measure(
    "investor_risk_return", pl.col("target_beta") * _premium,
    "The return above cash from the beta that the investor asked for.",
    "target_beta·(B − G)", "annual", undefined="the master has no target_beta",
)
measure(
    "manager_risk_return", (beta - pl.col("target_beta")) * _premium,
    "The return from the manager's departure from the target beta.",
    "(β − target_beta)(B − G)", "annual", "higher",
    min_months=3, undefined="beta is null, or the master has no target_beta",
)
measure(
    "risk_efficiency_ratio", per_risk(tracking_error, pl.col("forecast_tracking_error")),
    "Tracking error as it was, over its forecast; 1 is a perfect forecast.",
    "tracking_error/forecast_tracking_error", "ratio",
    min_months=2, undefined="the master has no forecast_tracking_error",
)
measure(
    "duration_beta", per_signed(pl.col("duration"), pl.col("benchmark_duration")),
    "Sensitivity to interest rates, relative to the benchmark's.",
    "duration/benchmark_duration", "ratio",
    undefined="the master lacks either duration", scope="window",
)
# fmt: on
