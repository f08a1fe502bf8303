"""Collect what each series' row says beside its id, so that intake can recognise a stored one."""

import polars as pl

from hedgescore.schemas.inputs import ROW_LABELS
from hedgescore.transforms.parsing.cells.grid import Grid, tidied, whole_ids
from hedgescore.transforms.parsing.cells.vocabulary import FACTS, meaning, squeezed

# Columns that name a series come early; the rest of a wide table is months.
_MOST_COLUMNS = 20


def row_labels(grid: Grid, key: int, rows: pl.Series, ids: pl.Series) -> pl.DataFrame:
    """Return ROW_LABELS for the series `ids`, which are in column `key` of the ascending `rows`."""
    kinds = {col: meaning(grid.label(col), master=True)[0] for col in range(grid.width)}
    columns = [
        col
        for col, kind in kinds.items()
        if col == key or kind in ("id", *FACTS) or (not kind and col < _MOST_COLUMNS)
    ]
    labels = pl.concat(
        pl.DataFrame({"series_id": ids, "label": grid.column(col, rows)}).with_columns(
            label=whole_ids(tidied(pl.col("label"))),
            id_column=pl.lit(squeezed(grid.label(key))),
            column=pl.lit(grid.label(col)),
        )
        for col in columns
    )
    return ROW_LABELS.conform(labels.drop_nulls().filter(pl.col("label") != ""))
