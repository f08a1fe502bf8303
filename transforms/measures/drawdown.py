"""Losses from a peak, and the ratios built on them."""

from collections.abc import Callable
from operator import mul

import polars as pl

from hedgescore.transforms.measures.distribution import annual_excess, annual_return
from hedgescore.transforms.measures.downside import NO_LOSS
from hedgescore.transforms.measures.engine.graph import (
    NEGLIGIBLE,
    POSITION,
    WINDOW,
    derived,
    largest,
    mean,
    monthly,
    n,
    only,
    per_risk,
    r,
    reduced,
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


def depth_below_peak(wealth: pl.Expr, peak: pl.Expr) -> pl.Expr:
    """D. The money put in is the first peak, so a loss in the first month is a drawdown."""
    depth = 1 - wealth / peak.clip(lower_bound=1)
    return only(depth, depth >= NEGLIGIBLE)


def _through_year(value: pl.Expr, combine: Callable[[pl.Expr, pl.Expr], pl.Expr]) -> pl.Expr:
    """A running product or maximum that starts afresh in each block.

    Four shifts that double cover twelve months, in a third of the time that `over` takes on so
    many small groups.
    """
    for lag in (1, 2, 4, 8):
        reaches = _month_of_year >= lag
        value = monthly(pl.when(reaches).then(combine(value, value.shift(lag))).otherwise(value))
    return value


def _runs(condition: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """Numbers for the runs in which a condition stays the same, and where its true runs begin."""
    changes = monthly((POSITION == 0) | (condition != condition.shift()))
    return monthly(changes.cum_sum().set_sorted()), monthly(changes & condition)


def _sum_of_largest(value: pl.Expr, where: pl.Expr, count: int) -> pl.Expr:
    return reduced(value.filter(where).top_k(count).sum())


_wealth = monthly((1 + r).cum_prod().over(WINDOW))
depth = monthly(depth_below_peak(_wealth, monthly(_wealth.cum_max().over(WINDOW))))

_episode, _episode_begins = _runs(depth > 0)
_episode_depth = monthly(only(depth.max().over(_episode), _episode_begins))
_episode_length = monthly(only(depth.len().over(_episode), _episode_begins))

_run, _run_begins = _runs(r < 0)
_run_loss = monthly(only(1 - log_growth(r).sum().over(_run).exp(), _run_begins))
_worst_runs = _sum_of_largest(_run_loss, _run_begins, 3) / total(_run_begins).clip(1, 3)

# The months before the first full block count below 0, so that no block ends among them.
_since_first_block = POSITION - derived(pl.when(n >= 12).then(n % 12).otherwise(0).cast(pl.Int32))
_month_of_year = monthly(
    pl.when(_since_first_block >= 0).then(_since_first_block % 12).otherwise(-1)
)
_year_wealth = _through_year(1 + r, mul)
_year_depth = depth_below_peak(_year_wealth, _through_year(_year_wealth, pl.max_horizontal))
_year_worst = _through_year(monthly(_year_depth), pl.max_horizontal)
_year_ends = monthly((_month_of_year == 11) | (n - 1 == POSITION))
_yearly_drawdown = derived(total(only(_year_worst, _year_ends)) / total(_year_ends))

# fmt: off
max_drawdown = measure(
    "max_drawdown", largest(depth),
    "The deepest loss from a peak.",
    "max(D)", "decimal", "lower",
)
current_drawdown = measure(
    "current_drawdown", reduced(depth.last()),
    "How far below its peak the series is at the window's end.",
    "the last D", "decimal", "lower", source=STANDARD,
)
time_under_water = measure(
    "time_under_water", mean(depth > 0),
    "The share of months spent below a peak.",
    "share(D > 0)", "share", "lower", source=GREENBERG,
)
measure(
    "average_drawdown", total(_episode_depth) / total(_episode_begins).clip(lower_bound=1),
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
_two_deepest = (max_drawdown + _sum_of_largest(_episode_depth, _episode_begins, 2)) / 3
measure(
    "drawdown_persistency_index", per_risk(annual_excess, _two_deepest * (1 + time_under_water)),
    "Return above cash against the two deepest episodes and the time spent under water.",
    "(R − F)/((2·d₁ + d₂)/3·(1 + share(D > 0))); d₁, d₂: the deepest episodes, 0 if absent",
    "ratio", "higher", undefined=NO_LOSS, source=GREENBERG, rulings=(4,),
)
# fmt: on
