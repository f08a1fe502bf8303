"""Declare tables and columns once, for their pandera checks, SQL comments and data dictionary."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import polars as pl

if TYPE_CHECKING:
    import pandera.polars as pa


@dataclass(frozen=True)
class Column:
    name: str
    dtype: type[pl.DataType]
    description: str
    unit: str = ""
    nullable: bool = True
    minimum: float | None = None
    maximum: float | None = None
    values: tuple[str, ...] = ()

    def required(self) -> "Column":
        return replace(self, nullable=False)

    def rules(self) -> dict[str, pl.Expr]:
        """What every non-null value must satisfy, by the name of the rule."""
        value = pl.col(self.name)
        rules = {}
        if self.dtype == pl.Float64:
            # NaN and infinity pass pandera's own range checks in a nullable column.
            rules["is finite"] = value.is_finite()
        if self.minimum is not None:
            rules[f"is at least {self.minimum}"] = value >= self.minimum
        if self.maximum is not None:
            rules[f"is at most {self.maximum}"] = value <= self.maximum
        if self.values:
            rules[f"is one of {', '.join(self.values)}"] = value.is_in(self.values)
        return {f"{self.name} {name}": rule.fill_null(True) for name, rule in rules.items()}


@dataclass(frozen=True)
class Table:
    name: str
    description: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]

    @property
    def dtypes(self) -> dict[str, type[pl.DataType]]:
        return {column.name: column.dtype for column in self.columns}

    def __getitem__(self, name: str) -> Column:
        return {column.name: column for column in self.columns}[name]

    def pick(self, names: Iterable[str]) -> tuple[Column, ...]:
        return tuple(self[name] for name in names)

    def empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.dtypes)

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Select the declared columns, in order, and cast them. It checks no values."""
        # `_seq`, here and on other light work: waking polars' threads takes longer than the work.
        return frame.select_seq(pl.col(name).cast(dtype) for name, dtype in self.dtypes.items())

    def validate(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Conform a frame and check it with pandera. A failure is our own bug, raised as is."""
        return self.schema.validate(self.conform(frame), lazy=True)

    @cached_property
    def schema(self) -> "pa.DataFrameSchema":
        import pandera.polars as pa  # slow to import, and commands that only read do not need it

        rules = {name: rule for column in self.columns for name, rule in column.rules().items()}
        rules |= {
            f"{c.name} is not null": pl.col(c.name).is_not_null()
            for c in self.columns
            if not c.nullable
        }

        def holds(data: "pa.PolarsData") -> bool | pl.LazyFrame:
            """The verdict on each row is made only if there is a failure to point at."""
            is_sound = pl.all_horizontal(rule.all() for rule in rules.values())
            found = data.lazyframe.select(is_sound).collect(engine="in-memory").item()
            return True if found else data.lazyframe.select(**rules)

        # One check over all columns: pandera runs a query per check, and `scores` has hundreds.
        check = pa.Check(holds, name="values are there, finite and in range")
        return pa.DataFrameSchema(
            {c.name: pa.Column(c.dtype, nullable=True) for c in self.columns},
            checks=[check] if rules else [],
            unique=list(self.key) or None,
            strict=True,
            name=self.name,
        )
