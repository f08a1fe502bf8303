"""Which columns of a table hold what, and the plan that --columns gives."""

from dataclasses import dataclass, field

import polars as pl

from hedgescore.transforms.parsing.cells.grid import Grid
from hedgescore.transforms.parsing.cells.numbers import blank
from hedgescore.transforms.parsing.cells.vocabulary import kind_of
from hedgescore.transforms.parsing.layouts.headers import Header
from hedgescore.transforms.parsing.layouts.series_table import KEYS

NAME_COLUMNS = (
    "Say what each column holds with --columns, such as --columns date,ret,id,_, or by its header, "
    "such as --rename HEADER=ret"
)


@dataclass
class SeriesColumns:
    """`value` has the numbers; `beside` has the columns of its level, AUM and so on, by kind."""

    value: int
    holds: str | None = None
    beside: dict[str, int] = field(default_factory=dict)
    facts: dict[str, str] = field(default_factory=dict)


@dataclass
class Plan:
    """`keys` has the columns that say which series a row is of; only a long table has them."""

    series: list[SeriesColumns]
    keys: dict[str, int] = field(default_factory=dict)


def given_plan(grid: Grid, kinds: list[str], header: Header, rows: pl.Series) -> Plan:
    for col in range(len(kinds), grid.width):
        grid.refuse_any(
            grid.stack([col], rows).filter(~blank(pl.col("text"))),
            f"--columns names {len(kinds)} columns, but this row has more",
            "Name every column, with _ for those to skip, or give --skip-rows {line}",
        )
    places = {kind: [at for at, each in enumerate(kinds) if each == kind] for kind in set(kinds)}
    holds = "ret" if "ret" in places else "level"
    keys = {kind: places[kind][0] for kind in KEYS if kind in places}
    values = places[holds]
    if len(values) == 1:
        beside = {k: at[0] for k, at in places.items() if k in ("level", "aum") and k != holds}
        name = "" if keys or kind_of(header.cell(values[0])) else header.cell(values[0])
        return Plan([SeriesColumns(values[0], holds, beside, {"name": name})], keys)
    if keys or not all(map(header.cell, values)):
        raise grid.refusal(
            f"--columns has {holds} {len(values)} times, which needs a header naming each series",
            "Keep one of them and write _ for the others, and give --name",
        )
    return Plan([SeriesColumns(at, holds, {}, {"name": header.cell(at)}) for at in values])
