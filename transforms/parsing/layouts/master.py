"""The fund master: a row for each fund, under headers in a vendor's own words."""

import polars as pl

from hedgescore.schemas.inputs import MASTER
from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing.cells.dates import is_written_date
from hedgescore.transforms.parsing.cells.grid import Grid, Row, tidied, trimmed, whole_ids
from hedgescore.transforms.parsing.cells.numbers import blank
from hedgescore.transforms.parsing.cells.vocabulary import TOTALS, meaning, squeezed
from hedgescore.transforms.parsing.layouts.across import axis_of
from hedgescore.transforms.parsing.layouts.dated_numbers import Table
from hedgescore.transforms.parsing.layouts.faults import owned_faults, reject
from hedgescore.transforms.parsing.layouts.master_values import (
    master_dates,
    master_numbers,
    master_status,
)
from hedgescore.transforms.parsing.notes import Notes, some

_TEXTS = ("name", "manager", "strategy", "currency", "exit_reason", "benchmark")
_DATES = ("date_added", "date_dead")
_NUMBERS = ("target_beta", "forecast_tracking_error", "duration", "benchmark_duration")
_KINDS = ("id", "status", "dead", "live", *_TEXTS, *_DATES, *_NUMBERS)
_OF_RETURNS = {"ret", "level", "value", "date", "month", "year"}
_RENAME = "map its header with --rename"


def _candidates(row: Row, *kinds: str) -> list[int]:
    """The columns of these kinds, best first."""
    meanings = ((*meaning(cell, master=True), col) for col, cell in enumerate(row))
    ranked = sorted((kinds.index(kind), rank, col) for kind, rank, col in meanings if kind in kinds)
    return [col for _, _, col in ranked]


def _columns(row: Row) -> dict[str, int]:
    meanings = sorted((meaning(cell, master=True)[::-1], col) for col, cell in enumerate(row))
    found: dict[str, int] = {}
    for (_, kind), col in meanings:
        if kind in _KINDS:
            found.setdefault(kind, col)
    return found


def _texts(grid: Grid, col: int, header: int) -> pl.Series:
    text = pl.nth(col)
    return grid.cells[header + 1 :].select(whole_ids(tidied(text.filter(~blank(text))))).to_series()


def _peer_groups(grid: Grid, header: int) -> int:
    """The best column of strategies, passing over free text, in which few funds share a value."""
    columns = _candidates(grid.row(header), "strategy")
    texts = {col: _texts(grid, col, header) for col in columns}
    is_free = {col: each.n_unique() > max(20, len(each) / 3) for col, each in texts.items()}
    if is_free[columns[0]] or texts[columns[0]].is_empty():
        return next((c for c in columns if not is_free[c] and texts[c].n_unique() > 1), columns[0])
    return columns[0]


def key_among(grid: Grid, ids: pl.Series) -> int | None:
    """The master's column of ids or names that has most of `ids`, if one has any."""
    header = _header(grid)
    if header is None:
        return None
    shared = {
        col: ids.is_in(_texts(grid, col, header).implode()).sum()
        for col in _candidates(grid.row(header), "id", "name")
    }
    best = max(shared, key=lambda col: shared[col])
    return best if shared[best] else None


def _header(grid: Grid) -> int | None:
    """The row with most known headers; a preamble may have a `Name` too."""
    known = {at: _columns(row) for at, row in enumerate(grid.top[:40])}
    keyed = [at for at, found in known.items() if found.keys() & {"id", "name"}]
    return max(keyed, key=lambda at: (len(known[at]), -at), default=None)


def is_master(grid: Grid) -> bool:
    """Whether a grid plainly describes funds, and has no returns."""
    at = _header(grid) if grid.width < 500 else None
    if at is None or axis_of(grid.row(at)):
        return False
    kinds = {meaning(cell, master=True)[0] for cell in grid.row(at)}
    if not kinds & (set(_KINDS) - {"id", "name"}) or kinds & _OF_RETURNS:
        return False
    columns, below = _columns(grid.row(at)), grid.top[at + 1 : at + 40]
    ids = [cell for row in below if (cell := row[columns.get("id", columns.get("name", 0))])]
    has_periods = any(map(is_written_date, ids)) or any(
        axis.form != "dates" for axis in map(axis_of, below[:12]) if axis and len(axis.periods) > 2
    )
    return len(set(ids)) > len(ids) / 2 and not has_periods


def read_master(
    grid: Grid, options: ReadOptions, notes: Notes, key: int | None = None
) -> pl.DataFrame:
    """`series_id`, and the columns of MASTER that the grid has. `key` is the column of ids."""
    at = _header(grid)
    if options.columns:
        kinds = options.columns.split(",")[: grid.width]
        columns = {kind: col for col, kind in enumerate(kinds) if kind in _KINDS}
    else:
        columns = {} if at is None else _columns(grid.row(at))
        if at is not None and "strategy" in columns:
            columns["strategy"] = _peer_groups(grid, at)
    if key is not None:
        columns["id"] = key
    key = columns.get("id", columns.get("name"))
    if key is None:
        raise grid.no_table("no column of fund ids was found", "Give --rename HEADER=series_id")
    header = () if at is None else grid.row(at)
    if not options.columns and {"ret", "date"} <= {
        meaning(c)[0].replace("month", "date") for c in header
    }:
        raise grid.no_table(
            "it holds returns, not a fund master", "Give another --role, or move it"
        )
    grid = grid.labelled(at, collecting=True)
    rows = _body(grid, at, key)
    choice = ", ".join(f"{kind}: {grid.label(col)}" for kind, col in columns.items())
    notes.decide("columns", choice, "--columns" if options.columns else "their headers")
    if unused := [cell for col, cell in enumerate(header) if cell and col not in columns.values()]:
        notes.decide("columns not used", some(unused, 12), f"unknown; to use one, {_RENAME}")

    def cells(kind: str) -> pl.DataFrame:
        text = pl.col("text")
        # NA is a blank, except as an identifier, where it may be a ticker.
        empty = (
            trimmed(text) == ""
            if columns[kind] == key
            else blank(text) | (text.str.to_lowercase() == "nan")
        )
        return grid.stack([columns[kind]], rows).with_columns(
            text=pl.when(~empty).then(tidied(text))
        )

    funds = {"series_id": cells("id" if "id" in columns else "name")["text"]}
    funds |= {kind: cells(kind)["text"] for kind in _TEXTS if kind in columns}
    dates = {kind: cells(kind) for kind in _DATES if kind in columns}
    funds |= master_dates(dates, grid, options, notes)
    for kind in (kind for kind in _NUMBERS if kind in columns):
        funds[kind] = master_numbers(cells(kind), kind, grid, options, notes)
    # Beside a flag, a status column is about something else, such as taking new money.
    if flag := next((kind for kind in ("dead", "live", "status") if kind in columns), None):
        funds["status"] = master_status(cells(flag), flag, funds.get("date_dead"), grid, notes)
    frame = pl.DataFrame({name: funds[name] for name in MASTER.dtypes if name in funds})
    frame = frame.with_columns(series_id=whole_ids(pl.col("series_id")), row=rows, col=key)
    return _sound_funds(frame, grid, options, notes)


def _sound_funds(
    frame: pl.DataFrame, grid: Grid, options: ReadOptions, notes: Notes
) -> pl.DataFrame:
    """A row for each fund that is wanted and has no fault."""
    facts = frame.drop("row", "col").columns
    distinct = frame.unique(facts, keep="first", maintain_order=True)
    grid.fault(
        distinct.filter(~pl.col("series_id").is_first_distinct()),
        "conflicting duplicates: this fund has another row that differs",
        "Give --skip-rows {line} to keep the other, or --rename HEADER=series_id for a better id",
    )
    unwanted = pl.col("series_id").is_in(options.skip_series or [])
    owners = frame.with_row_index("series")
    table = Table(grid, frame.clear(), owners.filter(~unwanted).select("series", id="series_id"))
    for fault in owned_faults(grid, owners.select("row", "series")):
        reject(table, fault.cells, fault.cause, fault.remedy, notes)
    return distinct.filter(~unwanted, ~pl.col("series_id").is_in(list(notes.skipped))).select(facts)


def _body(grid: Grid, header: int | None, key: int) -> pl.Series:
    """The rows of funds: those below the header, less repeats of it and a footer."""
    counts = grid.cells.select(pl.sum_horizontal(trimmed(pl.all()) != "")).to_series()
    rows = (counts > 0).arg_true()
    if header is not None:
        rows = rows.filter(rows > header)
        rows = rows.filter(grid.column(key, rows).ne_missing(grid.cells.item(header, key)))
    while len(rows) and _is_footer(grid.row(rows[-1]), key):
        rows = rows[:-1]
    if rows.is_empty():
        raise grid.no_table(
            "it has no funds below its header", "Check that the right file was saved"
        )
    unnamed = grid.stack([key], rows).filter(trimmed(pl.col("text")).fill_null("") == "")
    remedy = "Give --skip-rows {line}, or --rename HEADER=series_id if another column names them"
    grid.refuse_any(unnamed, "the row does not name its fund", remedy)
    if header is not None:
        last = max(col for col, cell in enumerate(grid.row(header)) if cell)
        for col in range(last + 1, grid.width):
            extra = grid.stack([col], rows).filter(~blank(pl.col("text")))
            remedy = (
                "Give --skip-rows {line} if it is divided wrongly, else --skip-columns {column}"
            )
            grid.fault(extra, "this cell has no header above it", remedy)
    return rows


def _is_footer(row: Row, key: int) -> bool:
    """A total, or one cell of prose. A lone short cell is a fund of which nothing else is known."""
    cells = [cell for cell in row if cell]
    if len(cells) > 1 or len(row) == 1:
        return row[key].lower() in TOTALS
    return not squeezed(row[key]) or ":" in cells[0] or len(cells[0].split()) > 3
