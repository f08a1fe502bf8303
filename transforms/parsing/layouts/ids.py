"""Make the id of each row's series, alike in masters, tables of returns and weights."""

from collections.abc import Mapping

import polars as pl

from hedgescore.schemas.inputs import ROW_LABELS
from hedgescore.transforms.parsing.cells.dates import is_written_date
from hedgescore.transforms.parsing.cells.grid import Grid, quoted, tidied, whole_ids
from hedgescore.transforms.parsing.cells.numbers import looks_numeric
from hedgescore.transforms.parsing.cells.vocabulary import FACTS, meaning, squeezed
from hedgescore.transforms.parsing.notes import some

# Columns that name a series come early; the rest of a wide table is months.
_MOST_COLUMNS = 20
# The kinds of column that can tell two funds apart, likeliest first; "" is an unknown header.
_TELLING = ("manager", "id", "name", "", "currency", "strategy")


def key_kind(columns: Mapping[str, int]) -> str | None:
    """Which of a table's kinds of column names its series, if any does."""
    return next((kind for kind in ("id", "name", "manager", "strategy") if kind in columns), None)


def joined_ids(parts: list[pl.Series]) -> pl.Series:
    """Join the cells of --id-columns as `first (second, third)`, leaving out blank ones."""
    cells = pl.DataFrame({str(at): part for at, part in enumerate(parts)})
    cells = cells.select(whole_ids(tidied(pl.col(at)).replace("", None)) for at in cells.columns)
    first, rest = pl.first(), pl.concat_list(pl.all()).list.slice(1).list.join(", ")
    ids = pl.when(rest == "").then(first).otherwise(pl.format("{} ({})", first, rest))
    return cells.select(ids).to_series()


def row_ids(cells: pl.DataFrame, columns: Mapping[str, int], grid: Grid) -> pl.Series:
    """Each row's id: its --id-columns, its id, or its name, with the manager if shared.

    `cells` has a column for each of `columns`, and for each of --id-columns by its number.
    """
    if grid.id_columns:
        return joined_ids([cells[str(col)] for col in grid.id_columns])
    if (key := key_kind(columns)) != "name" or "manager" not in columns:
        return cells.select(whole_ids(pl.col(key or "id"))).to_series()
    name = pl.col("name")
    is_shared = pl.col("manager").drop_nulls().n_unique().over(name) > 1
    ids = pl.when(is_shared).then(pl.format("{} ({})", name, "manager")).otherwise(name)
    shared = cells.filter(is_shared).select(series_id=ids).drop_nulls().unique().sort("series_id")
    if shared.height:
        flags = _flags(grid.argument(columns["name"]), grid.argument(columns["manager"]))
        named, detail = some(shared["series_id"]), "Its id has its manager, as its name is shared"
        advice = f"To give every id its manager, use {flags} from the first delivery on."
        grid.warn(f"several managers use one name, so the manager is in the ids {named}. {advice}")
        grid.notes.flag("shared_name", shared, f"{detail}. {advice}")
    return cells.select(ids).to_series()


def advice_on_ids(grid: Grid, key: int | None, pairs: pl.DataFrame) -> str | None:
    """The --id-columns that tell each `row` of `pairs` from its `other_row`, if a column does."""
    if key is None or pairs.is_empty():
        return None
    kinds = {col: meaning(text, master=True)[0] for col, text in grid.labels.items() if text}
    for col in (col for kind in _TELLING for col in kinds if kinds[col] == kind):
        column = grid.cells.to_series(col)
        one, other = (column.gather(pairs[at]).fill_null("") for at in ("row", "other_row"))
        # Under an unknown header, numbers and dates are measurements, which differ anyway.
        texts = () if kinds[col] else pl.concat([one, other]).unique()
        if (one != other).all() and not any(looks_numeric(t) or is_written_date(t) for t in texts):
            return _flags(*map(grid.argument, (*(grid.id_columns or [key]), col)))
    return None


def _flags(*columns: str) -> str:
    return " ".join(f"--id-columns {quoted(column)}" for column in columns)


def note_labels(grid: Grid, key: int, rows: pl.Series, ids: pl.Series) -> None:
    """Record ROW_LABELS of the series `ids`, which are in column `key` of the ascending `rows`."""
    kinds = {col: meaning(grid.label(col), master=True)[0] for col in range(grid.width)}
    kinds = {col: kind for col, kind in kinds.items() if kind or col < _MOST_COLUMNS or col == key}
    columns = [col for col, kind in kinds.items() if col == key or kind in ("", "id", *FACTS)]
    named = pl.select(series_id=ids, id_column=pl.lit(squeezed(grid.label(key))))
    texts = ((pl.lit(grid.label(col)), pl.lit(grid.column(col, rows))) for col in columns)
    labels = pl.concat(named.with_columns(column=c, label=whole_ids(tidied(t))) for c, t in texts)
    grid.notes.labels.append(ROW_LABELS.conform(labels.drop_nulls().filter(pl.col("label") != "")))
