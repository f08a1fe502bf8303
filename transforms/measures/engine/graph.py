"""The vocabulary that measures are written in.

A measure is a polars expression with one value per window. `total`, `mean` and their kin reduce an
expression over a window's months to such a value. Each call records a step and returns a reference
to its column, and the same step asked for twice is one step, so shared work is done once.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
import polars as pl

from hedgescore.transforms.measures.engine.layout import Floats, Layout
from hedgescore.transforms.universe.panel import LAG_NAMES

Grain = Literal["window", "month"]
Kernel = Callable[..., Floats]

NEGLIGIBLE = 1e-12

# A value per month, NaN where there is none. Months lie in order, each window's together.
POSITION = pl.col("position")
r = pl.col("r")
f = pl.col("f")
b = pl.col("b")
LAGS = tuple(map(pl.col, LAG_NAMES))
MONTH_INPUTS = frozenset({"position", "r", "f", "b", *LAG_NAMES})

# A value per window, as are the settings and the numbers of the fund master.
n = pl.col("n")


@dataclass(frozen=True, eq=False)
class Step:
    """It gives a value for each window or each month. A kernel gets the layout and its needs."""

    grain: Grain
    needs: tuple[str, ...]
    work: pl.Expr | Kernel


STEPS: dict[str, Step] = {}
_names: dict[tuple[object, ...], str] = {}


def record(name: str, grain: Grain, work: pl.Expr) -> pl.Expr:
    STEPS[name] = Step(grain, tuple(dict.fromkeys(work.meta.root_names())), work.alias(name))
    return pl.col(name)


def _shared(grain: Grain, work: pl.Expr) -> pl.Expr:
    if work.meta.is_column():
        return work
    name = _names.setdefault((grain, work.meta.serialize()), f"_{grain}_{len(STEPS)}")
    return pl.col(name) if name in STEPS else record(name, grain, work)


def _by_kernel(grain: Grain, kernel: Kernel, *given: pl.Expr | np.ufunc) -> pl.Expr:
    """`given` has the kernel's own arguments first, and then references to steps."""
    own = tuple(each for each in given if isinstance(each, np.ufunc))
    needs = tuple(each.meta.output_name() for each in given if isinstance(each, pl.Expr))
    name = _names.setdefault((kernel, own, needs), f"_{kernel.__name__}_{len(STEPS)}")
    STEPS.setdefault(name, Step(grain, needs, lambda layout, *v: kernel(layout, *own, *v)))
    return pl.col(name)


def monthly(value: pl.Expr) -> pl.Expr:
    """Keep a value per month, for several later steps. It may use values of the window."""
    return _shared("month", value)


def derived(value: pl.Expr) -> pl.Expr:
    """Keep a value per window."""
    return _shared("window", value)


def solved(solver: Kernel, *inputs: pl.Expr) -> pl.Expr:
    """A value per window from NumPy: `solver(layout, *inputs)`."""
    return _by_kernel("window", solver, *inputs)


def each_month(function: np.ufunc, value: pl.Expr) -> pl.Expr:
    """For logarithms and powers, which NumPy takes several times faster than polars."""
    return _by_kernel("month", _applied, function, monthly(value))


def _applied(_: Layout, function: np.ufunc, values: Floats) -> Floats:
    return np.asarray(function(values))


def running(combine: np.ufunc, value: pl.Expr) -> pl.Expr:
    """The sum, product or greatest so far in the window: np.add, np.multiply or np.fmax."""
    return _by_kernel("month", Layout.running, combine, monthly(value))


def running_in_years(combine: np.ufunc, value: pl.Expr) -> pl.Expr:
    """The same, afresh in each twelve months counted back from the window's end."""
    return _by_kernel("month", Layout.running_in_years, combine, monthly(value))


def over_runs(combine: np.ufunc, value: pl.Expr, where: pl.Expr) -> pl.Expr:
    """The sum or greatest of each run in which a condition holds, in its first month; else 0."""
    return _by_kernel("month", Layout.over_runs, combine, monthly(value), monthly(where))


def ascending(value: pl.Expr) -> pl.Expr:
    return _by_kernel("month", Layout.ascending, monthly(value))


def ranked(value: pl.Expr) -> pl.Expr:
    return _by_kernel("month", Layout.ranks, monthly(value))


def at(value: pl.Expr, position: pl.Expr) -> pl.Expr:
    """The value in one month of the window, counting from 0."""
    return _by_kernel("window", Layout.pick, monthly(value), derived(position))


def total(value: pl.Expr) -> pl.Expr:
    """Of a condition, the number of months in which it holds."""
    return _by_kernel("window", Layout.total, monthly(value))


def mean(value: pl.Expr) -> pl.Expr:
    return derived(total(value) / n)


def largest(value: pl.Expr) -> pl.Expr:
    return _by_kernel("window", Layout.reduce, np.fmax, monthly(value))


def smallest(value: pl.Expr) -> pl.Expr:
    return _by_kernel("window", Layout.reduce, np.fmin, monthly(value))


def only(value: pl.Expr, where: pl.Expr) -> pl.Expr:
    """`value` where the condition holds, else 0."""
    return pl.when(where).then(value).otherwise(0.0)


def per_risk(reward: pl.Expr | float, risk: pl.Expr) -> pl.Expr:
    """A ratio that is null where there is no risk to speak of."""
    return pl.when(risk > NEGLIGIBLE).then(reward / risk)


def per_signed(reward: pl.Expr, divisor: pl.Expr) -> pl.Expr:
    """`per_risk` for a divisor, such as beta, that may be negative."""
    return pl.when(divisor.abs() > NEGLIGIBLE).then(reward / divisor)


def setting(name: str) -> pl.Expr:
    """A number from the settings; a nested one is written `section.key`."""
    return pl.col(f"setting.{name}")


@cache
def needs_of(name: str) -> frozenset[str]:
    """Every step and input that a step rests on, itself included."""
    step = STEPS.get(name)
    return frozenset({name}) | needs_of_all(step.needs if step else ())


def needs_of_all(names: Iterable[str]) -> frozenset[str]:
    return frozenset().union(*map(needs_of, names))
