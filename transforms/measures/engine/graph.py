"""The expression language that measures are written in, and the graph of steps that it records.

A measure is a polars expression with one value per window. `total`, `mean` and the like reduce an
expression over a window's months to such a value. Each call records a step and returns a reference
to its column, and the same step asked for twice is one step, so shared work is done once.

A sum of something that is the same in every window that holds the month is put together from the
windows' pieces. So an expression that looks at other months must mention POSITION.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
import polars as pl

from hedgescore.transforms.array_types import Floats
from hedgescore.transforms.measures.engine.layout import Layout
from hedgescore.transforms.measures.engine.parts import Cut, Pieces, Years
from hedgescore.transforms.universe.panel import LAG_NAMES

Grain = Literal["window", "month"]
Kernel = Callable[..., Floats]

NEGLIGIBLE = 1e-12

# A value per month, NaN where there is none. Months lie in order, each window's together.
POSITION = pl.col("position")
r = pl.col("r")
f = pl.col("f")
b = pl.col("b")
g = pl.col("g")  # the risk-free return of the benchmark's currency
LAGS = tuple(map(pl.col, LAG_NAMES))
MONTH_INPUTS = frozenset({"position", "r", "f", "b", "g", *LAG_NAMES})

# A value per window, as are the numbers of the fund master.
n = pl.col("n")

_SETTING = "setting."


@dataclass(frozen=True, eq=False)
class Step:
    """A node of the graph: an expression or NumPy kernel with a value per window or per month."""

    grain: Grain
    needs: tuple[str, ...]
    work: pl.Expr | Kernel
    cut: Cut | None = None
    """If set, the inputs are computed on these shared parts of the windows, for the kernel."""

    @property
    def prefers_sorted_windows(self) -> bool:
        return isinstance(self.work, _Bound) and self.work.kernel in Layout.BY_MATRIX


@dataclass(frozen=True)
class _Bound:
    kernel: Kernel
    own: tuple[np.ufunc | int, ...]

    def __call__(self, windows: object, *needs: Floats | float) -> Floats:
        return self.kernel(windows, *self.own, *needs)


STEPS: dict[str, Step] = {}
_names: dict[tuple[object, ...], str] = {}


def record(name: str, grain: Grain, work: pl.Expr) -> pl.Expr:
    """Add a named step to the graph, and return a reference to its column."""
    STEPS[name] = Step(grain, tuple(dict.fromkeys(work.meta.root_names())), work.alias(name))
    return pl.col(name)


def _shared(grain: Grain, work: pl.Expr) -> pl.Expr:
    if work.meta.is_column():
        return work
    name = _names.setdefault((grain, work.meta.serialize()), f"_{grain}_{len(STEPS)}")
    return pl.col(name) if name in STEPS else record(name, grain, work)


def _by_kernel(
    grain: Grain, kernel: Kernel, *given: pl.Expr | np.ufunc | int, cut: Cut | None = None
) -> pl.Expr:
    """Record a kernel step. `given` has its plain arguments first, then references to steps."""
    own = tuple(each for each in given if not isinstance(each, pl.Expr))
    needs = tuple(each.meta.output_name() for each in given if isinstance(each, pl.Expr))
    name = _names.setdefault((kernel, own, needs), f"_{kernel.__name__}_{len(STEPS)}")
    STEPS.setdefault(name, Step(grain, needs, _Bound(kernel, own), cut))
    return pl.col(name)


def _is_same_in_all_windows(*values: pl.Expr) -> bool:
    def is_blind_to_window(name: str) -> bool:
        if name not in STEPS:
            return name in MONTH_INPUTS - {"position"} or is_constant(name)
        work = STEPS[name].work
        return not isinstance(work, _Bound) or work.kernel is _applied

    names = (name for value in values for name in value.meta.root_names())
    return all(map(is_blind_to_window, needs_of_all(names)))


def monthly(value: pl.Expr) -> pl.Expr:
    """Record a per-month step, so that it is computed once. It may use per-window values."""
    return _shared("month", value)


def derived(value: pl.Expr) -> pl.Expr:
    """Record a per-window step, so that it is computed once."""
    return _shared("window", value)


def solved(solver: Kernel, *inputs: pl.Expr) -> pl.Expr:
    """Record a per-window step that NumPy computes, as `solver(layout, *inputs)`."""
    return _by_kernel("window", solver, *inputs)


def each_month(function: np.ufunc, value: pl.Expr) -> pl.Expr:
    """Apply a NumPy function to each month: faster than polars for logarithms and powers."""
    return _by_kernel("month", _applied, function, monthly(value))


def _applied(_: Layout, function: np.ufunc, values: Floats) -> Floats:
    return np.asarray(function(values))


def running(combine: np.ufunc, value: pl.Expr) -> pl.Expr:
    """The cumulative sum, product or maximum in the window: np.add, np.multiply or np.fmax."""
    return _by_kernel("month", Layout.running, combine, monthly(value))


def over_runs(combine: np.ufunc, value: pl.Expr, where: pl.Expr) -> pl.Expr:
    """The sum or maximum of each run of months where a condition holds, at its start; else 0."""
    return _by_kernel("month", Layout.over_runs, combine, monthly(value), monthly(where))


def ascending(value: pl.Expr) -> pl.Expr:
    """Each window's monthly values, sorted from the least."""
    return _by_kernel("month", Layout.ascending, monthly(value))


def ranked(value: pl.Expr) -> pl.Expr:
    """Each month's rank in its window, from 1. Ties get their average rank."""
    return _by_kernel("month", Layout.ranks, monthly(value))


def at(value: pl.Expr, position: pl.Expr) -> pl.Expr:
    """The value in one month of the window, counting from 0."""
    return _by_kernel("window", Layout.pick, monthly(value), derived(position))


def mean_of_first(value: pl.Expr, count: pl.Expr) -> pl.Expr:
    """The mean of a window's first `count` values; of `ascending` ones, the tail's mean."""
    return _by_kernel("window", Layout.mean_of_first, monthly(value), derived(count))


def total(value: pl.Expr) -> pl.Expr:
    """The sum over a window's months. For a condition, the number of months in which it holds."""
    if _is_same_in_all_windows(value):
        return _by_kernel("window", Pieces.total, _own_total(value), cut=Pieces)
    return _own_total(value)


def _own_total(value: pl.Expr) -> pl.Expr:
    return _by_kernel("window", Layout.total, monthly(value))


def total_of_products(one: pl.Expr, other: pl.Expr) -> pl.Expr:
    return _by_kernel("window", Layout.total_of_products, monthly(one), monthly(other))


def total_of_lagged_products(value: pl.Expr, lag: int) -> pl.Expr:
    """The sum of each month's value times that of `lag` months before, within the window."""
    return _by_kernel("window", Layout.total_of_lagged_products, lag, monthly(value))


def centred(value: pl.Expr, where: pl.Expr | None = None) -> pl.Expr:
    """The value less its window's mean. With `where`, over those months only, and 0 in others."""
    if where is None:
        return _by_kernel("month", Layout.centred, monthly(value))
    return _by_kernel("month", Layout.centred_where, monthly(value), monthly(where))


def covariation(one: pl.Expr, other: pl.Expr, where: pl.Expr | None = None) -> pl.Expr:
    """The sum of the products of two values' deviations from their means."""
    within = total_of_products(centred(one, where), centred(other, where))
    if not _is_same_in_all_windows(one, other, pl.lit(True) if where is None else where):
        return within
    if where is None:
        sums = [n, _own_total(one), _own_total(other)]
    else:
        sums = [_own_total(each) for each in (where, only(one, where), only(other, where))]
    return _by_kernel("window", Pieces.covariation, within, *sums, cut=Pieces)


def mean_over_years(value: pl.Expr) -> pl.Expr:
    """The mean of a per-window value over the window's 12-month blocks; see `Years`."""
    return _by_kernel("window", Years.mean, derived(value), cut=Years)


def mean(value: pl.Expr) -> pl.Expr:
    return derived(total(value) / n)


def largest(value: pl.Expr) -> pl.Expr:
    return _by_kernel("window", Layout.reduce, np.fmax, monthly(value))


def smallest(value: pl.Expr) -> pl.Expr:
    return _by_kernel("window", Layout.reduce, np.fmin, monthly(value))


def only(value: pl.Expr, where: pl.Expr) -> pl.Expr:
    """`value` where the condition holds, else 0."""
    return pl.when(where).then(value).otherwise(0.0)


def at_least(value: pl.Expr, floor: float) -> pl.Expr:
    """Clip monthly values from below. polars' `clip` takes four times as long."""
    return pl.when(value < floor).then(float(floor)).otherwise(value)


def per_risk(reward: pl.Expr | float, risk: pl.Expr) -> pl.Expr:
    """Divide reward by risk; null where the risk is negligible."""
    return pl.when(risk > NEGLIGIBLE).then(reward / risk)


def per_signed(reward: pl.Expr, divisor: pl.Expr) -> pl.Expr:
    """`per_risk` for a divisor, such as beta, that may be negative."""
    return pl.when(divisor.abs() > NEGLIGIBLE).then(reward / divisor)


def setting(name: str) -> pl.Expr:
    """A number from the settings; a nested one is written `section.key`."""
    return pl.col(_SETTING + name)


@cache
def is_constant(name: str) -> bool:
    """Whether a step depends on the settings alone."""
    step = STEPS.get(name)
    return all(map(is_constant, step.needs)) if step else name.startswith(_SETTING)


@cache
def needs_of(name: str) -> frozenset[str]:
    """Every step and input that a step depends on, directly or not, itself included."""
    step = STEPS.get(name)
    return frozenset({name}) | needs_of_all(step.needs if step else ())


def needs_of_all(names: Iterable[str]) -> frozenset[str]:
    return frozenset().union(*map(needs_of, names))
