"""What the manual says of the measures as a whole."""

RULINGS = {
    1: "The curve by which GSRA discounts old drawdowns was published as a chart that we do not "
    "have. We assume a half-life of 36 months, so our scores can differ from the authors'.",
    2: "GSRA's formula counts the rolling periods that gained, and its text those that did not. We "
    "follow the text: otherwise a worse fund would look safer.",
    3: "GSRA states no units. We give decimals to its first three factors and annualised percent "
    "to the fourth, since only then do they span 0 to 100.",
    4: "The weights of the Drawdown Persistency Index were never published. Two to one is our "
    "assumption.",
    5: 'What Bacon and the proposal call "95%" uses z = −1.96, which is 97.5% one-sided. Compare '
    "their figures with the columns that end in _975.",
    6: "We use Bacon's form of modified VaR. The proposal's has a bracket out of place, and "
    "Sharma's, with z taken as positive, would reward negative skew.",
    7: "What Shinnecock calls Gain-to-Pain is Omega at 0, here gain_loss_ratio. The name "
    "gain_to_pain_ratio goes to Schwager's own ratio, which is lower by 1.",
    8: "Bacon's Hurst index can be read as using the best month less the worst, which is blind to "
    "their order. We take the range of the running sum.",
    9: 'The "confidence interval" in Shinnecock is the margin of error of a poll, margin_of_error. '
    "The uncertainty of a Sharpe ratio is sharpe_standard_error.",
}

CONVENTIONS = """
## Notation and rules

| symbol | meaning |
|-|-|
| r, n | the window's reported monthly returns, as decimals, and their number |
| f, b, e | the risk-free and benchmark returns of the same months; e = r − f |
| R, F, B | their compound annual rates: ann(x) = Π(1 + x)^(12/n) − 1, under a year too |
| s(x) | standard deviation with n − 1, or with n if `std_dev = "population"` |
| σ, σ₀ | s(r)·√12; the population deviation of r |
| S, K | skewness and excess kurtosis, from population moments |

- Losses, such as VaR and drawdowns, are positive numbers.
- What is undefined is null: never NaN, infinity or 0. A ratio is null when its risk is at most
  1e-12, so a fund that never lost has no Omega, and a constant one no Sharpe ratio.
- A missing month is not 0%. Measures run over the reported months as if they were consecutive,
  and `n_missing_months` counts the gaps.
- A return of exactly −100% is valid and final: the annual return is −1 and the drawdown 1.
"""

COMPARISONS = """
## Which column to compare

Use the same months and the same risk-free rate; the other tools default to a rate of 0.

| their figure | our column |
|-|-|
| Excel `STDEV.S(r)*SQRT(12)`, `SKEW`, `KURT` | `volatility`, `sample_skewness`, `sample_excess_kurtosis` |
| Excel `PERCENTILE.INC(r, 0.05)` | `var_historical_95`, with the sign reversed |
| Excel `SLOPE`, `INTERCEPT`, `RSQ` on excess returns | `beta`, `alpha`/12, `r_squared` |
| a fact sheet's annualised return and Sharpe ratio | `annual_return`; mostly `sharpe_ratio`, else `sharpe_ratio_arithmetic` |
| a fact sheet's Sortino ratio | `sortino_ratio`, with `mar` set to its target |
| empyrical `annual_return`, `annual_volatility`, `downside_risk` | `annual_return`, `volatility`, `downside_deviation` |
| empyrical `sharpe_ratio`, `sortino_ratio` | `sharpe_ratio_arithmetic`, `sortino_ratio_arithmetic` |
| empyrical `omega_ratio`, `beta`, `calmar_ratio` | the same names, at a risk-free rate of 0 |
| empyrical `max_drawdown`, `value_at_risk`, `conditional_value_at_risk` | `max_drawdown`, `var_historical_95`, `cvar_historical_95`, with the sign reversed |
| empyrical `alpha` | (1 + `alpha`/12)¹² − 1 |
| PerformanceAnalytics `SharpeRatio.annualized` | `sharpe_ratio`, at a risk-free rate of 0 |
| PerformanceAnalytics `SortinoRatio`, which is monthly | `sortino_ratio_arithmetic`/√12 |
| PerformanceAnalytics `VaR(method = "modified", p = 0.95)` | `var_modified_95`, with the sign reversed |
| PerformanceAnalytics 2.1.0 `BurkeRatio` | none: it compounds decimals as if they were percent, and skips the first month |
| PerformanceAnalytics 2.1.0 `M2Sortino` | none: it mixes a monthly ratio with annual risk |

Call empyrical with `period="monthly"`, one fund at a time.
"""  # noqa: E501
