"""Measures of drawdown, and the Calmar, Sterling, Burke, pain and Martin ratios."""

import numpy as np
import polars as pl

from hedgescore.transforms.measures.distribution import annual_excess, annual_return
from hedgescore.transforms.measures.downside import NO_LOSS
from hedgescore.transforms.measures.engine.graph import (
    NEGLIGIBLE,
    POSITION,
    ascending,
    at,
    at_least,
    each_month,
    largest,
    mean,
    mean_over_years,
    monthly,
    n,
    only,
    over_runs,
    per_risk,
    r,
    running,
    smallest,
    total,
)
from hedgescore.transforms.measures.engine.registry import Family
from hedgescore.transforms.measures.moments import log_growth
from hedgescore.transforms.measures.sources import BACON, GREENBERG, STANDARD

measure = Family(
    "Drawdown",
    BACON,
    "Wealth and its peak start at 1 before the window's first month, and D = 1 − wealth/peak. "
    "An episode is a run of months with D > 0, open or closed. A losing run is a run of months "
    "with r < 0, and its size is 1 − Π(1 + r). Y is the mean of the maximum drawdowns of the full "
    "12-month blocks counted back from the window's end, each starting afresh; under 12 months it "
    "is the window's own.",
)

NO_BLOCK_LOSS = "no month of the 12-month blocks is a loss"


def share_of_peak(wealth: pl.Expr, peak: pl.Expr) -> pl.Expr:
    """Wealth over its peak. The peak starts at 1, so a first month's loss is a drawdown."""
    return wealth / at_least(peak, 1)


def depth_at(share: pl.Expr) -> pl.Expr:
    """The drawdown, 1 − share; 0 where it is only rounding error."""
    return only(1 - share, 1 - share >= NEGLIGIBLE)  # NaN is the greatest, and so stays


def _begins(condition: pl.Expr) -> pl.Expr:
    return monthly(condition & ((POSITION == 0) | ~condition.shift()))


def _sum_of_largest(value: pl.Expr, count: int) -> pl.Expr:
    places = range(1, count + 1)
    return pl.sum_horizontal(only(at(ascending(value), (n - k).clip(0)), n >= k) for k in places)


_wealth = running(np.multiply, 1 + r)
_share = monthly(share_of_peak(_wealth, running(np.fmax, _wealth)))
depth = monthly(depth_at(_share))
_deepest = depth_at(smallest(_share))

_is_under, _is_loss = monthly(depth > 0), monthly(r < 0)
_n_episodes = total(_begins(_is_under))
_episode_depth = over_runs(np.maximum, depth, _is_under)
_episode_length = over_runs(np.add, _is_under.cast(pl.Float64), _is_under)

_run_loss = monthly(-each_month(np.expm1, over_runs(np.add, log_growth(r), _is_loss)))
_worst_runs = _sum_of_largest(_run_loss, 3) / total(_begins(_is_loss)).clip(1, 3)

_yearly_drawdown = mean_over_years(_deepest)

# fmt: off
max_drawdown = measure(
    "max_drawdown", _deepest,
    "The deepest loss from a peak.",
    "max(D)", "decimal", "lower",
)
current_drawdown = measure(
    "current_drawdown", at(depth, n - 1),
    "How far below its peak the series is at the window's end.",
    "the last D", "decimal", "lower", source=STANDARD,
)
time_under_water = measure(
    "time_under_water", mean(_is_under),
    "The share of months spent below a peak.",
    "share(D > 0)", "share", "lower", source=GREENBERG,
)
measure(
    "average_drawdown", total(_episode_depth) / _n_episodes.clip(lower_bound=1),
    "The depth of the average episode; 0 if there is none.",
    "mean of the episodes' depths", "decimal", "lower",
)
measure(
    "longest_drawdown_months", largest(_episode_length),
    "The length of the longest episode; 0 if there is none.",
    "most consecutive months with D > 0", "months", "lower", source=STANDARD,
)
measure(
    "recovery_return", 1 / (1 - max_drawdown) - 1,
    "The gain that it takes to make good the deepest loss.",
    "1/(1 − max(D)) − 1", "decimal", "lower", undefined="all was lost", source=GREENBERG,
)
pain_index = measure(
    "pain_index", mean(depth),
    "The average distance below the peak: depth and length in one figure.",
    "mean(D)", "decimal", "lower",
)
ulcer_index = measure(
    "ulcer_index", mean(depth**2).sqrt(),
    "Like the pain index, but deep drawdowns weigh more.",
    "√mean(D²)", "decimal", "lower",
)
measure(
    "pain_ratio", per_risk(annual_excess, pain_index),
    "Return above cash, per unit of pain index.",
    "(R − F)/mean(D)", "ratio", "higher", undefined=NO_LOSS,
)
measure(
    "martin_ratio", per_risk(annual_excess, ulcer_index),
    "Return above cash, per unit of ulcer index.",
    "(R − F)/√mean(D²)", "ratio", "higher", undefined=NO_LOSS,
)
measure(
    "calmar_ratio", per_risk(annual_excess, max_drawdown),
    "Return above cash, per unit of the deepest loss. Young's Calmar is the 36m row.",
    "(R − F)/max(D)", "ratio", "higher", undefined=NO_LOSS,
)
measure(
    "sterling_ratio", per_risk(annual_excess, _worst_runs),
    "Return above cash, per unit of the worst losing runs.",
    "(R − F)/mean of the up to three largest losing runs", "ratio", "higher", undefined=NO_LOSS,
)
measure(
    "sterling_ratio_original", annual_return / (_yearly_drawdown + 0.10),
    "Return over the typical year's deepest loss plus ten points.",
    "R/(Y + 0.10)", "ratio", "higher",
)
measure(
    "sterling_calmar_ratio", per_risk(annual_excess, _yearly_drawdown),
    "Return above cash, per unit of the typical year's deepest loss.",
    "(R − F)/Y", "ratio", "higher", undefined=NO_BLOCK_LOSS,
)
burke_ratio = measure(
    "burke_ratio", per_risk(annual_excess, total(_run_loss**2).sqrt()),
    "Return above cash against all losing runs, of which the large ones weigh most.",
    "(R − F)/√Σ(losing run)²", "ratio", "higher", undefined=NO_LOSS,
)
measure(
    "modified_burke_ratio", burke_ratio * n.sqrt(),
    "The Burke ratio, made comparable between windows of different lengths.",
    "burke_ratio·√n", "ratio", "higher", undefined=NO_LOSS,
)
_two_deepest = (max_drawdown + _sum_of_largest(_episode_depth, 2)) / 3
measure(
    "drawdown_persistency_index", per_risk(annual_excess, _two_deepest * (1 + time_under_water)),
    "Return above cash against the two deepest episodes and the time spent under water.",
    "(R − F)/((2·d₁ + d₂)/3·(1 + share(D > 0))); d₁, d₂: the deepest episodes, 0 if absent",
    "ratio", "higher", undefined=NO_LOSS, source=GREENBERG, rulings=(4,),
)
# fmt: on
