"""What the store knew on some day, before any `as_of` or setting is applied."""

from dataclasses import dataclass

import polars as pl

from hedgescore.schemas.columns import ROLE
from hedgescore.schemas.inputs import MASTER
from hedgescore.schemas.table import Column, Table

SERIES = Table(
    "series",
    "Each series that has returns, with what its files and the master say of it.",
    ("series_id",),
    (
        *MASTER.columns,
        ROLE,
        Column("in_master", pl.Boolean, "Whether a master names it; null if there is none."),
        Column("observed_listing", pl.Date, "Its newest month when it joined a known database."),
    ),
)


@dataclass(frozen=True)
class Knowledge:
    """`series` (SERIES) is sorted by `series_id`; `returns` (RETURNS) by that and `month`."""

    series: pl.DataFrame
    returns: pl.DataFrame
