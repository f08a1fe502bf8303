"""The table that every layout is reduced to: dated numbers as written, and their series."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from hedgescore.schemas.errors import InputError
from hedgescore.transforms.parsing.cells.currencies import stated_currency
from hedgescore.transforms.parsing.cells.grid import Fault, Grid, tidied
from hedgescore.transforms.parsing.cells.vocabulary import FACTS, kind_of
from hedgescore.transforms.parsing.layouts.ids import key_kind, note_labels, row_ids

KEYS = ("id", *FACTS)
# `header` is the text over the series' numbers; `holds` is ret or level, where that text says.
_DESCRIPTION = (*KEYS, "header", "holds")
# A sentence, or what makes one from a cell's row in its frame.
Wording = str | Callable[[dict[str, Any]], str]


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

    def of_series(self, value: pl.Expr) -> pl.Expr:
        """For each row, `value` as it is for the row's series. Quicker than a join."""
        known = self.series.select("series", value=value)
        values = known["value"].clear(known["series"][-1] + 1)
        return pl.lit(values.scatter(known["series"], known["value"])).gather(pl.col("series"))

    def in_order(self) -> "SeriesTable":
        """The table sorted by series and date."""
        order = self.rows["series"].cast(pl.Int64) * 2**20 + self.rows["date"].cast(pl.Int64)
        rows = self.rows if order.is_sorted() else self.rows.sort(order, maintain_order=True)
        return replace(self, rows=rows)

    def without(self, ids: list[str]) -> "SeriesTable":
        """The table less the series with these ids."""
        series = self.series.filter(~pl.col("id").is_in(ids).fill_null(False))
        if series.height == self.series.height:
            return self
        rows = self.rows.filter(pl.col("series").is_in(series["series"].implode()))
        return replace(self, rows=rows, series=series)

    def reject(self, cells: pl.DataFrame, cause: Wording, remedy: Wording, *, code: str) -> None:
        """Refuse the file at the first of `cells`, or under --skip-bad-series skip their series."""
        if cells.is_empty():
            return
        grid, skips = self.grid, self.grid.options.skip_bad_series
        firsts = (
            cells.drop("series_id", strict=False)
            .join(self.series.select("series", series_id="id"), on="series")
            .with_columns(alike=pl.len().over("series") if skips else pl.len())
            .sort("row", "col")
            .unique("series", keep="first", maintain_order=True)
        )
        for cell in firsts.iter_rows(named=True):
            why, how = (text if isinstance(text, str) else text(cell) for text in (cause, remedy))
            if cell["alike"] > 1:
                why += f" ({cell['alike'] - 1:,} more like it)"
            if not skips and self.series.height > firsts.height:
                how += ". --skip-bad-series reads the other series"
            error = grid.refusal(why, how, cell["row"], cell["col"], cell["series_id"], code=code)
            grid.skip_or_raise(cell["series_id"], error)

    def reject_faults(self) -> None:
        for fault in self.faults:
            self.reject(fault.cells, fault.cause, fault.remedy, code=fault.code)


def owned_faults(grid: Grid, owners: pl.DataFrame) -> tuple[Fault, ...]:
    """The grid's faults, each cell with the `series` that `owners` gives its `row` or its `col`.

    A cell that is no one series' own refuses the file.
    """
    key = "row" if "row" in owners.columns else "col"
    faults = []
    for fault in grid.faults or ():
        cells = fault.cells.join(owners.cast(pl.UInt32), on=key, how="left")
        unowned = cells.filter(pl.col("series").is_null())
        grid.refuse_any(unowned, fault.cause, fault.remedy, code=fault.code)
        faults.append(replace(fault, cells=cells))
    return tuple(faults)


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
    frame = frame.with_columns(tidied(pl.col(KEYS)), has_id=pl.col("id").is_not_null())
    return _identified(frame.with_columns(id=pl.coalesce("id", "name")))


def _identified(series: pl.DataFrame) -> pl.DataFrame:
    name = pl.when(pl.col("name").ne_missing(pl.col("id"))).then("name")
    return series.with_columns(name=name).with_row_index("series")


def last_facts(rows: pl.DataFrame) -> list[pl.Expr]:
    """Aggregate each column of a series' rows to what it says last."""
    return [
        stated_currency(rows[name]) if name == "currency" else pl.col(name).drop_nulls().last()
        for name in rows.columns
    ]


def series_of_rows(
    grid: Grid, keys: Mapping[str, int], rows: pl.Series, shared: Mapping[str, str | None]
) -> tuple[pl.Series, pl.DataFrame]:
    """Each row's series (null if it names none), and the series, from the columns in `keys`."""
    key = key_kind(keys)
    cells = pl.DataFrame({kind: grid.column(at, rows) for kind, at in keys.items()})
    if key is None:
        facts = cells.select(last_facts(cells)).row(0, named=True) if keys else {}
        only = described([{**shared, **{kind: str(v).strip() for kind, v in facts.items() if v}}])
        return pl.zeros(len(rows), pl.UInt32, eager=True), only
    cells = cells.with_columns(grid.column(col, rows).alias(str(col)) for col in grid.id_columns)
    for name in (key, *map(str, grid.id_columns)):
        if cells[name].null_count() > len(rows) / 2 and cells[name].drop_nulls().is_unique().all():
            cells = cells.with_columns(pl.col(name).forward_fill())  # as merged cells are written
    # Rows come in runs of one series, so the slow work on text is done once for each run.
    changes = pl.any_horizontal(pl.all().ne_missing(pl.all().shift()))
    starts = cells.select(changes | (pl.int_range(pl.len()) == 0)).to_series()
    runs = cells.filter(starts).select(tidied(pl.all()).replace("", None))
    runs = runs.with_columns(id=row_ids(runs, keys, grid))
    series = runs.group_by("id", maintain_order=True).agg(last_facts(runs.drop("id")))
    lacking = {k: pl.lit(shared.get(k), pl.String) for k in _DESCRIPTION if k not in series}
    series = series.drop_nulls("id").with_columns(**lacking).select(_DESCRIPTION)
    if "name" not in keys and series.height > 1:
        series = series.with_columns(name=pl.lit(None, pl.String))
    series = _identified(series.with_columns(has_id=key == "id"))
    of_run = runs.join(series.select("id", "series"), on="id", how="left", maintain_order="left")
    last = runs.select("id", row=rows.filter(starts)).filter(pl.col("id").is_last_distinct())
    note_labels(grid, keys[key], last["row"], last["id"])
    return of_run["series"].gather(starts.cum_sum() - 1), series
