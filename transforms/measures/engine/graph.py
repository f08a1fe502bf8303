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
from numpy.typing import NDArray

from hedgescore.transforms.universe.panel import LAG_NAMES

Floats = NDArray[np.float64]
Kind = Literal["derive", "monthly", "sum", "reduce", "solve"]

NEGLIGIBLE = 1e-12

# A value per month. Months lie in order, each window's together.
WINDOW = pl.col("window")
POSITION = pl.col("position")
r = pl.col("r")
f = pl.col("f")
b = pl.col("b")
LAGS = tuple(map(pl.col, LAG_NAMES))
MONTH_INPUTS = frozenset({"window", "position", "r", "f", "b", *LAG_NAMES})

# A value per window, as are the settings and the numbers of the fund master.
n = pl.col("n")


@dataclass(frozen=True, eq=False)
class Step:
    """`monthly` gives a value per month. `sum`, `reduce` and `solve` make one per window from its
    months, and `derive` one from other such values."""

    kind: Kind
    needs: tuple[str, ...]
    work: pl.Expr | Callable[..., Floats]


STEPS: dict[str, Step] = {}
_names: dict[tuple[str, bytes], str] = {}


def record(name: str, kind: Kind, work: pl.Expr) -> pl.Expr:
    STEPS[name] = Step(kind, tuple(dict.fromkeys(work.meta.root_names())), work.alias(name))
    return pl.col(name)


def _shared(kind: Kind, work: pl.Expr) -> pl.Expr:
    name = _names.setdefault((kind, work.meta.serialize()), f"_{kind}_{len(STEPS)}")
    return pl.col(name) if name in STEPS else record(name, kind, work)


def monthly(value: pl.Expr) -> pl.Expr:
    """Keep a value per month, for several later steps. It may use values of the window."""
    return _shared("monthly", value)


def derived(value: pl.Expr) -> pl.Expr:
    """Keep a value per window."""
    return _shared("derive", value)


def reduced(aggregation: pl.Expr) -> pl.Expr:
    """Any polars aggregation of a window's months."""
    return _shared("reduce", aggregation)


def solved(solver: Callable[..., Floats], *inputs: pl.Expr) -> pl.Expr:
    """A value per window from NumPy: `solver(lengths, *inputs)`, each input a value per month."""
    name = f"_solve_{len(STEPS)}"
    STEPS[name] = Step("solve", tuple(value.meta.output_name() for value in inputs), solver)
    return pl.col(name)


def total(value: pl.Expr) -> pl.Expr:
    return _shared("sum", value.cast(pl.Float64))


def mean(value: pl.Expr) -> pl.Expr:
    return derived(total(value) / n)


def largest(value: pl.Expr) -> pl.Expr:
    return reduced(value.max())


def smallest(value: pl.Expr) -> pl.Expr:
    return reduced(value.min())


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
