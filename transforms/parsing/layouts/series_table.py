"""The table that every layout is reduced to: dated numbers as written, and their series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from hedgescore.schemas.errors import InputError
from hedgescore.transforms.parsing.cells.grid import Fault, Grid, tidied
from hedgescore.transforms.parsing.cells.vocabulary import FACTS, kind_of
from hedgescore.transforms.parsing.layouts.ids import key_kind, row_ids, row_labels
from hedgescore.transforms.parsing.notes import Notes

KEYS = ("id", *FACTS)
# `header` is the text over the series' numbers; `holds` is ret or level, where that text says.
_DESCRIPTION = (*KEYS, "header", "holds")


@dataclass(frozen=True)
class SeriesTable:
    """The dated numbers of one table, and a description of each of its series.

    `rows` has `series`, `date`, `number`, `percent`, `estimate` and the cell's `row` and `col`,
    and may have `level`, `aum`, `ytd` and `ytd_percent`. `series` has a row for each number in
    `rows.series`, in order; `id` is null where the table does not name its series, and
    `has_id` says whether it is a real identifier rather than a name. `faults` are the bad cells,
    each with its `series`. `key_column` names each row's series, if one does.
    """

    grid: Grid
    rows: pl.DataFrame
    series: pl.DataFrame
    titles: tuple[str, ...] = ()
    date_column: int | None = None
    faults: tuple[Fault, ...] = ()
    key_column: int | None = None

    @property
    def title(self) -> str:
        return self.titles[-1] if self.titles else ""


def of_series(series: pl.DataFrame, value: pl.Expr) -> pl.Expr:
    """For each of a table's rows, `value` as it is for the row's series. Quicker than a join."""
    codes = pl.int_range(series["series"][-1] + 1, dtype=pl.UInt32, eager=True).to_frame("series")
    known = series.select("series", value=value)
    values = codes.join(known, on="series", how="left", maintain_order="left")["value"]
    return pl.lit(values).gather(pl.col("series"))


def unnamed_row(grid: Grid, row: int, key: int | None) -> InputError:
    """Make the refusal of a row of numbers whose cell in the column `key` is empty."""
    remedy = "Give --skip-rows {line}, or --rename HEADER=id if another column names them"
    return grid.refusal("the row does not name its series", remedy, row, key, code="unnamed_series")


def by_measure(table: SeriesTable, col: int) -> list[SeriesTable]:
    """Split a table into returns, levels and AUM, as its column `col` says of each row."""
    said = table.grid.cells.to_series(col).gather(table.rows["row"])
    tables = []
    for text in said.drop_nulls().unique(maintain_order=True):
        kind = kind_of(text)
        if kind != "ytd":
            holds = pl.lit(None if kind == "aum" else kind, pl.String)
            series = table.series.with_columns(header=pl.lit(text), holds=holds)
            rows = table.rows.filter(said == text)
            tables.append(replace(table, rows=rows, series=series, titles=(text.strip(),)))
    return tables


def described(series: Sequence[Mapping[str, str | None]]) -> pl.DataFrame:
    """Make a table's `series` frame from what its headers say of each."""
    columns = {key: [each.get(key) or None for each in series] for key in _DESCRIPTION}
    frame = pl.DataFrame(columns, schema=dict.fromkeys(_DESCRIPTION, pl.String))
    frame = frame.with_columns(tidied(pl.col(KEYS)))
    return _identified(
        frame.with_columns(id=pl.coalesce("id", "name"), has_id=pl.col("id").is_not_null())
    )


def _identified(series: pl.DataFrame) -> pl.DataFrame:
    name = pl.when(pl.col("name").ne_missing(pl.col("id"))).then("name")
    return series.with_columns(name=name).with_row_index("series")


def series_of_rows(
    grid: Grid,
    keys: Mapping[str, int],
    rows: pl.Series,
    shared: Mapping[str, str | None],
    notes: Notes,
) -> tuple[pl.Series, pl.DataFrame]:
    """Each row's series (null if it names none), and the series, from the columns in `keys`."""
    key = key_kind(keys)
    cells = pl.DataFrame({kind: grid.column(at, rows) for kind, at in keys.items()})
    if key is None:
        facts = {kind: cells[kind].drop_nulls().last() for kind in keys}
        only = described([{**shared, **{kind: str(v).strip() for kind, v in facts.items() if v}}])
        return pl.zeros(len(rows), pl.UInt32, eager=True), only
    cells = cells.with_columns(grid.column(col, rows).alias(str(col)) for col in grid.id_columns)
    for name in (key, *map(str, grid.id_columns)):
        if cells[name].null_count() > len(rows) / 2 and cells[name].drop_nulls().is_unique().all():
            cells = cells.with_columns(pl.col(name).forward_fill())  # as merged cells are written
    # Rows come in runs of one series, so the slow work on text is done once for each run.
    changes = pl.any_horizontal(pl.all().ne_missing(pl.all().shift())) | (
        pl.int_range(pl.len()) == 0
    )
    starts = cells.select(changes).to_series()
    runs = cells.filter(starts).select(tidied(pl.all()).replace("", None))
    runs = runs.with_columns(id=row_ids(runs, keys, grid, notes))
    series = (
        runs.drop_nulls("id").group_by("id", maintain_order=True).agg(pl.all().drop_nulls().last())
    )
    series = series.select(
        pl.col(kind) if kind in series.columns else pl.lit(shared.get(kind), pl.String).alias(kind)
        for kind in _DESCRIPTION
    )
    if "name" not in keys and series.height > 1:
        series = series.with_columns(name=pl.lit(None, pl.String))
    series = _identified(series.with_columns(has_id=key == "id"))
    of_run = runs.join(series.select("id", "series"), on="id", how="left", maintain_order="left")
    last = runs.select("id", row=rows.filter(starts)).filter(pl.col("id").is_last_distinct())
    notes.labels.append(row_labels(grid, keys[key], last["row"], last["id"]))
    return of_run["series"].gather(starts.cum_sum() - 1), series
