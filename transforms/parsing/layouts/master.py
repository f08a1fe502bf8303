"""The fund master: a row for each fund, under headers in a vendor's own words."""

import polars as pl

from hedgescore.schemas.inputs import MASTER
from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing.cells.dates import is_written_date, read_dates, spelling
from hedgescore.transforms.parsing.cells.grid import Grid, Row, tidied, trimmed, whole_ids
from hedgescore.transforms.parsing.cells.numbers import NumberReader, blank
from hedgescore.transforms.parsing.cells.vocabulary import TOTALS, meaning, squeezed, stated_units
from hedgescore.transforms.parsing.layouts.across import axis_of
from hedgescore.transforms.parsing.notes import Notes, some

_TEXTS = ("name", "manager", "strategy", "currency", "exit_reason", "benchmark")
_DATES = ("date_added", "date_dead")
_NUMBERS = ("target_beta", "forecast_tracking_error", "duration", "benchmark_duration")
_KINDS = ("id", "status", "dead", "live", *_TEXTS, *_DATES, *_NUMBERS)
_LIVE = ("live", "alive", "active", "open", "reporting", "closedtonewinvestors", "l")
_DEAD = ("dead", "graveyard", "defunct", "inactive", "obsolete", "liquidated", "merged", "d", "g")
_STATUS = dict.fromkeys(_LIVE, "live") | dict.fromkeys((*_DEAD, "delisted", "terminated"), "dead")
_YES, _NO = ("1", "10", "y", "yes", "true", "t", "x"), ("0", "00", "n", "no", "false", "f")
_OF_RETURNS = {"ret", "level", "value", "date", "month", "year"}
# What databases write where there is no date.
_NO_DATE = r"^0[0/.-]*$|\b(9999|1899|1900)\b|^99991231$"
_RENAME = "map its header with `rename` under [[inputs]] in the settings"


def _columns(row: Row) -> dict[str, int]:
    meanings = sorted((meaning(cell, master=True)[::-1], col) for col, cell in enumerate(row))
    found: dict[str, int] = {}
    for (_, kind), col in meanings:
        if kind in _KINDS:
            found.setdefault(kind, col)
    return found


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


def read_master(grid: Grid, options: ReadOptions, notes: Notes) -> pl.DataFrame:
    """`series_id`, the columns of MASTER that the grid has, and each fund's `row`."""
    at = _header(grid)
    if options.columns:
        kinds = options.columns.split(",")[: grid.width]
        columns = {kind: col for col, kind in enumerate(kinds) if kind in _KINDS}
    else:
        columns = {} if at is None else _columns(grid.row(at))
    key = columns.get("id", columns.get("name"))
    if key is None:
        raise grid.no_table("no column of fund ids was found", f"Name it series_id, or {_RENAME}")
    header = () if at is None else grid.row(at)
    if not options.columns and {"ret", "date"} <= {
        meaning(c)[0].replace("month", "date") for c in header
    }:
        raise grid.no_table(
            "it holds returns, not a fund master", "Give another --role, or move it"
        )
    grid = grid.labelled(at)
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
    funds |= _dates({kind: cells(kind) for kind in _DATES if kind in columns}, grid, options, notes)
    funds |= {
        kind: _numbers(cells(kind), kind, grid, notes) for kind in _NUMBERS if kind in columns
    }
    # Beside a flag, a status column is about something else, such as taking new money.
    if flag := next((kind for kind in ("dead", "live", "status") if kind in columns), None):
        funds["status"] = _status(cells(flag), flag, grid)
    frame = pl.DataFrame({name: funds[name] for name in MASTER.dtypes if name in funds})
    frame = frame.with_columns(series_id=whole_ids(pl.col("series_id")), row=rows, col=key).unique(
        frame.columns, keep="first", maintain_order=True
    )
    grid.refuse_any(
        frame.filter(~pl.col("series_id").is_first_distinct()),
        "conflicting duplicates: this fund has another row that differs",
        "Keep one row for each fund",
    )
    return frame.drop("row", "col")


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
    grid.refuse_any(unnamed, "the row does not name its fund", "Fill in the cell")
    if header is not None:
        last = max(col for col, cell in enumerate(grid.row(header)) if cell)
        for col in range(last + 1, grid.width):
            extra = grid.stack([col], rows).filter(~blank(pl.col("text")))
            grid.refuse_any(
                extra, "this cell has no header above it", "Put quotes round text that has a comma"
            )
    return rows


def _is_footer(row: Row, key: int) -> bool:
    """A total, or one cell of prose. A lone short cell is a fund of which nothing else is known."""
    cells = [cell for cell in row if cell]
    if len(cells) > 1 or len(row) == 1:
        return row[key].lower() in TOTALS
    return not squeezed(row[key]) or ":" in cells[0] or len(cells[0].split()) > 3


def _dates(
    columns: dict[str, pl.DataFrame], grid: Grid, options: ReadOptions, notes: Notes
) -> dict[str, pl.Series]:
    """All date columns together, so that any of them can settle the order of day and month."""
    if not columns:
        return {}
    text = pl.col("text")
    cells = pl.concat(columns.values())
    cells = cells.with_columns(text=pl.when(~text.str.contains(_NO_DATE)).then(text))
    wrong = [each for each in cells["text"].drop_nulls().unique() if not spelling(each)]
    remedy = "Write it as YYYY-MM-DD, or leave the cell empty"
    grid.refuse_any(cells.filter(text.is_in(wrong)), "this is not a date", remedy)
    days = read_dates(cells, grid, options.date_order, notes, in_sequence=False)
    height = len(days) // len(columns)
    return {kind: days.slice(at * height, height) for at, kind in enumerate(columns)}


def _numbers(cells: pl.DataFrame, kind: str, grid: Grid, notes: Notes) -> pl.Series:
    read = NumberReader(grid, notes, nan_is_blank=True).read(cells, "value")
    in_percent = read["percent"].fill_null(False) | (
        stated_units(grid.label(cells["col"][0])) == "percent"
    )
    numbers = (read["number"] / 100).round(15).zip_with(in_percent, read["number"])
    if kind == "forecast_tracking_error":
        grid.refuse_any(
            cells.filter((numbers < 0) | ((numbers >= 1) & ~in_percent)),
            "this is not a tracking error in decimals",
            "Write 4% as 0.04 or as 4%",
        )
    return numbers


def _status(cells: pl.DataFrame, kind: str, grid: Grid) -> pl.Series:
    known = dict(_STATUS)
    if kind != "status":
        known |= dict.fromkeys(_YES, kind) | dict.fromkeys(
            _NO, "live" if kind == "dead" else "dead"
        )
    said = {text: known.get(squeezed(text)) for text in cells["text"].drop_nulls().unique()}
    grid.refuse_any(
        cells.filter(pl.col("text").is_in([text for text in said if not said[text]])),
        "this does not say whether the fund is live or dead",
        "Write live or dead, or leave the cell empty",
    )
    return cells["text"].replace_strict(said, default=None, return_dtype=pl.String).cast(pl.String)
