"""Measures of downside risk against a target return: Sortino, Omega and related ratios."""

import polars as pl

from hedgescore.transforms.measures.distribution import annual_return
from hedgescore.transforms.measures.engine.graph import (
    at_least,
    derived,
    mean,
    monthly,
    n,
    per_risk,
    r,
    setting,
    total,
)
from hedgescore.transforms.measures.engine.registry import Family
from hedgescore.transforms.measures.moments import ROOT_12
from hedgescore.transforms.measures.sources import BACON, SHARMA, SHINNECOCK, STANDARD

measure = Family(
    "Downside",
    BACON,
    "MAR is the setting `mar`, and T = (1 + MAR)^(1/12) − 1. U = mean(max(r − T, 0)), "
    "L = mean(max(T − r, 0)) and d = √mean(min(r − T, 0)²), each over all n months.",
)

NO_SHORTFALL = "no month is below the target"
NO_LOSS = "no month is a loss"


def monthly_target(annual: pl.Expr) -> pl.Expr:
    """The monthly return that compounds to an annual one."""
    return (1 + annual) ** (1 / 12) - 1


target = derived(monthly_target(setting("mar")))


def shortfall(value: pl.Expr) -> pl.Expr:
    """How far each month falls below the target; 0 if it does not."""
    return monthly(at_least(target - value, 0))


def semideviation(value: pl.Expr) -> pl.Expr:
    """The monthly downside deviation: the root mean square of the shortfalls."""
    return derived(mean(shortfall(value) ** 2).sqrt())


_gains = total(at_least(r, 0))
_losses = total(at_least(-r, 0))

# fmt: off
upside = measure(
    "upside_potential", mean(at_least(r - target, 0)),
    "The average month's gain above the target.",
    "U", "monthly", "higher",
)
downside = measure(
    "downside_potential", mean(shortfall(r)),
    "The average month's shortfall below the target.",
    "L", "monthly", "lower",
)
downside_deviation = measure(
    "downside_deviation", semideviation(r) * ROOT_12,
    "Volatility that counts only shortfalls below the target.",
    "d·√12", "annual", "lower",
)
sortino_ratio = measure(
    "sortino_ratio", per_risk(annual_return - setting("mar"), downside_deviation),
    "Compound return above the target, per unit of downside deviation.",
    "(R − MAR)/(d·√12)", "ratio", "higher", undefined=NO_SHORTFALL,
)
measure(
    "sortino_ratio_arithmetic", per_risk(mean(r) - target, semideviation(r)) * ROOT_12,
    "The Sortino ratio from the mean month.",
    "(mean(r) − T)/d·√12", "ratio", "higher", undefined=NO_SHORTFALL, source=STANDARD,
)
measure(
    "upside_potential_ratio", per_risk(upside, semideviation(r)),
    "Gains above the target, per unit of monthly downside deviation.",
    "U/d", "ratio", "higher", undefined=NO_SHORTFALL,
)
omega_ratio = measure(
    "omega_ratio", per_risk(upside, downside),
    "Gains above the target over shortfalls below it; 1 breaks even.",
    "Ω = U/L", "ratio", "higher", undefined=NO_SHORTFALL,
)
measure(
    "omega_sharpe_ratio", omega_ratio - 1,
    "Mean return above the target, per unit of shortfall.",
    "U/L − 1", "ratio", "higher", undefined=NO_SHORTFALL,
)
measure(
    "omega_slope", -(per_risk(mean(r > target), upside) + per_risk(mean(r < target), downside)),
    "The slope of ln Ω as the monthly target rises; steeper means more tightly bunched returns.",
    "−(share(r > T)/U + share(r < T)/L)", "ratio",
    undefined="no month is below the target, or none above it", source=SHARMA,
)
measure(
    "gain_loss_ratio", per_risk(_gains, _losses),
    "All gains over all losses: Omega at a target of 0.",
    "Σgains/Σlosses", "ratio", "higher", undefined=NO_LOSS, rulings=(7,),
)
measure(
    "gain_to_pain_ratio", per_risk(total(r), _losses),
    "Net gain over all losses, as Schwager defines it.",
    "Σr/Σlosses", "ratio", "higher", undefined=NO_LOSS, source=SHINNECOCK, rulings=(7,),
)
measure(
    "prospect_ratio",
    per_risk((_gains - 2.25 * _losses) / n - target, semideviation(r)),
    "A monthly Sortino ratio in which a loss weighs 2.25 times a gain.",
    "(mean(max(r, 0) + 2.25·min(r, 0)) − T)/d", "ratio", "higher", undefined=NO_SHORTFALL,
)
# fmt: on
