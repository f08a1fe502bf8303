"""The registry of measures. A declaration feeds the computation, schema, ranks and manual."""

from dataclasses import dataclass
from typing import Literal

import polars as pl

from hedgescore.schemas.table import Column
from hedgescore.transforms.measures.engine.graph import (
    NEGLIGIBLE,
    derived,
    f,
    n,
    needs_of,
    needs_of_all,
    record,
    total,
)

Unit = Literal["annual", "monthly", "decimal", "ratio", "share", "months", "score", "flag"]
Better = Literal["higher", "lower"] | None
Scope = Literal["window", "benchmark", "lagged", "history"]

UNITS: dict[Unit, str] = {
    "annual": "decimal, a year",
    "monthly": "decimal, a month",
    "decimal": "decimal",
    "ratio": "ratio",
    "share": "share, 0 to 1",
    "months": "months",
    "score": "points",
    "flag": "boolean",
}
_DTYPES: dict[Unit, type[pl.DataType]] = {"months": pl.Int32, "flag": pl.Boolean}
_MONTHS_OF_SCOPE: dict[Scope, str] = {
    "window": "months",
    "benchmark": "months shared with a benchmark",
    "lagged": "months for which a benchmark has that month and the three before",
    "history": "months of history",
}


@dataclass(frozen=True, eq=False)
class RankExclusion:
    """A condition under which a correct value is not ranked. `holds` reads `scores` columns."""

    reason: str
    when: str
    holds: pl.Expr


_SHARED = pl.col("n_benchmark_months")
_LITTLE_SHARED = RankExclusion(
    "little shared with the benchmark",
    "the benchmark has under two thirds of the window's months, and under 36",
    (2 * pl.col("n_months") > 3 * _SHARED) & (_SHARED < 36),
)
# Real funds that had stopped trading led every table of risk.
CONSTANT_RETURNS = RankExclusion(
    "constant returns", "the returns are constant", pl.col("volatility") <= NEGLIGIBLE
)
_has_risk_free = total(f).is_not_nan()


@dataclass(frozen=True)
class Measure:
    """A measure's metadata: its meaning, formula, unit, direction and when it is null."""

    name: str
    family: str
    meaning: str
    formula: str
    unit: Unit
    better: Better
    source: str
    min_months: int
    undefined: str
    rulings: tuple[int, ...]
    scope: Scope
    """The months that it runs over: the window's; those that the benchmark has too; those for
    which it also has the three before; or the series' whole history up to the window's end."""
    unfit: tuple[RankExclusion, ...]
    dtype: type[pl.DataType]

    @property
    def needs_risk_free(self) -> bool:
        return not {"f", "g"}.isdisjoint(needs_of(self.name))

    @property
    def null_when(self) -> str:
        causes = []
        if self.min_months > 1:
            causes.append(f"there are under {self.min_months} {_MONTHS_OF_SCOPE[self.scope]}")
        elif self.scope == "benchmark":
            causes.append("no month is shared with a benchmark")
        if self.undefined:
            causes.append(self.undefined)
        if self.needs_risk_free:
            causes.append("a month has no risk-free rate")
        return "; ".join(causes) or "never"

    @property
    def unfit_when(self) -> str | None:
        return "; ".join(flaw.when for flaw in self.unfit) or None

    @property
    def column(self) -> Column:
        return Column(self.name, self.dtype, f"{self.meaning} {self.formula}", UNITS[self.unit])


MEASURES: dict[str, Measure] = {}


@dataclass(frozen=True)
class Family:
    """A group of measures; call it to declare one. `notation` explains their formulas' symbols."""

    name: str
    source: str
    notation: str = ""
    scope: Scope = "window"

    def __post_init__(self) -> None:
        FAMILIES[self.name] = self

    def __call__(
        self,
        name: str,
        value: pl.Expr,
        meaning: str,
        formula: str,
        unit: Unit,
        better: Better = None,
        *,
        min_months: int = 1,
        undefined: str = "",
        source: str | None = None,
        rulings: tuple[int, ...] = (),
        scope: Scope | None = None,
        unfit: tuple[RankExclusion, ...] = (),
        dtype: type[pl.DataType] | None = None,
    ) -> pl.Expr:
        """Declare a measure, and give a reference to it that other measures can use."""
        if name in MEASURES:
            raise ValueError(f"the measure {name} is declared twice")
        scope = scope or self.scope
        if better and scope == "benchmark":
            unfit = (_LITTLE_SHARED, *unfit)
        if better == "lower" or (better and unit == "ratio"):
            unfit = (CONSTANT_RETURNS, *unfit)
        measure = MEASURES[name] = Measure(
            name,
            self.name,
            meaning,
            formula,
            unit,
            better,
            source or self.source,
            min_months,
            undefined,
            rulings,
            scope,
            unfit,
            dtype or _DTYPES.get(unit, pl.Float64),
        )
        defined = n >= min_months
        if not {"f", "g"}.isdisjoint(needs_of_all(value.meta.root_names())):
            defined &= _has_risk_free
        if measure.dtype == pl.Float64:
            value = derived(value)
            defined &= value.is_finite()
            value = pl.when(value != 0).then(value).otherwise(0.0)  # never -0.0
        return record(name, "window", pl.when(defined).then(value).cast(measure.dtype))


FAMILIES: dict[str, Family] = {}
