"""The fund master: a row for each fund, under headers in a vendor's own words."""

import re

import polars as pl

from hedgescore.schemas.inputs import MASTER
from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing.cells.grid import Grid, Row, tidied, trimmed, whole_ids
from hedgescore.transforms.parsing.cells.numbers import blank
from hedgescore.transforms.parsing.cells.vocabulary import TOTALS, meaning, squeezed, words
from hedgescore.transforms.parsing.layouts.faults import owned_faults, reject
from hedgescore.transforms.parsing.layouts.master_headers import (
    DATES,
    KINDS,
    NUMBERS,
    TEXTS,
    candidates,
    header_row,
    known_columns,
    texts_below,
)
from hedgescore.transforms.parsing.layouts.master_or_returns import has_returns, may_be_master
from hedgescore.transforms.parsing.layouts.master_values import (
    master_dates,
    master_numbers,
    master_status,
)
from hedgescore.transforms.parsing.layouts.row_labels import row_labels
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable
from hedgescore.transforms.parsing.notes import Notes, some

_STRATEGY_WORD = (
    r"(?i)equity|macro|credit|event|arbitrage|futures|cta|neutral|multi|relative value|distressed"
    r"|fixed income|emerging|long|short|volatility|commodit|trend|convertible|fund of funds"
)
_RENAME = "map its header with --rename"


def _is_free_text(texts: pl.Series, header: str) -> bool:
    """Whether a column describes each fund, where a vendor's list of strategies groups them."""
    values, funds = texts.unique(), len(texts)
    is_prose = (values.str.count_matches(r"\w+") > 5).sum() > len(values) / 2
    if is_prose and len(values) > funds / 4:
        return True
    if len(values) <= 50 and values.str.contains(_STRATEGY_WORD).sum() > len(values) / 2:
        return False
    # A list of strategies grows far more slowly than the list of funds.
    most = funds / 2 if re.search("main|primary", words(header)) else funds / 5
    return funds >= 6 and len(values) > min(0.85 * funds, max(3.5 * funds**0.5, min(most, 200)))


def _peer_groups(grid: Grid, header: int) -> int:
    """The best column of strategies. Free text gives way to one with far fewer values."""
    row = grid.row(header)
    best, *others = candidates(row, "strategy")
    texts = texts_below(grid, best, header)
    if others and (texts.is_empty() or _is_free_text(texts, row[best])):
        for col in others:
            own = texts_below(grid, col, header)
            is_fewer = texts.is_empty() or own.n_unique() <= texts.n_unique() / 2
            if own.n_unique() > 1 and is_fewer and not _is_free_text(own, row[col]):
                return col
    return best


def folded(ids: pl.Series) -> pl.Series:
    """Ids without their case and spacing."""
    return ids.str.to_lowercase().str.replace_all(r"\s", "")


def key_among(grid: Grid, ids: pl.Series) -> int | None:
    """The master's column of ids or names that has most of `ids`, if one has any."""
    header = header_row(grid)
    if header is None:
        return None
    shared = {
        col: folded(ids).is_in(folded(texts_below(grid, col, header)).implode()).sum()
        for col in candidates(grid.row(header), "id", "name")
    }
    best = max(shared, key=lambda col: shared[col])
    return best if shared[best] else None


def read_master(
    grid: Grid, options: ReadOptions, notes: Notes, key: int | None = None
) -> pl.DataFrame:
    """`series_id`, and the columns of MASTER that the grid has. `key` is the column of ids."""
    at = header_row(grid)
    if options.columns:
        kinds = options.columns.split(",")[: grid.width]
        columns = {kind: col for col, kind in enumerate(kinds) if kind in KINDS}
    else:
        columns = {} if at is None else known_columns(grid.row(at))
        if at is not None and "strategy" in columns:
            columns["strategy"] = _peer_groups(grid, at)
    if key is None and not options.columns and has_returns(grid) and not may_be_master(grid):
        raise grid.no_table(
            "it holds returns, not a fund master", "Give another --role, or move it"
        )
    if key is not None:
        columns["id"] = key
    key = columns.get("id", columns.get("name"))
    if key is None:
        raise grid.no_table("no column of fund ids was found", "Give --rename HEADER=series_id")
    header = () if at is None else grid.row(at)
    grid = grid.labelled(at, collecting=True)
    rows = _body(grid, at, key)
    choice = ", ".join(f"{kind}: {grid.label(col)}" for kind, col in columns.items())
    notes.decide("columns", choice, "--columns" if options.columns else "their headers")
    _note_unused([cell for col, cell in enumerate(header) if col not in columns.values()], notes)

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
    funds |= {kind: cells(kind)["text"] for kind in TEXTS if kind in columns}
    dates = {kind: cells(kind) for kind in DATES if kind in columns}
    funds |= master_dates(dates, grid, options, notes)
    for kind in (kind for kind in NUMBERS if kind in columns):
        funds[kind] = master_numbers(cells(kind), kind, grid, options, notes)
    # Beside a flag, a status column is about something else, such as taking new money.
    if flag := next((kind for kind in ("dead", "live", "status") if kind in columns), None):
        funds["status"] = master_status(cells(flag), flag, funds.get("date_dead"), grid, notes)
    frame = pl.DataFrame({name: funds[name] for name in MASTER.dtypes if name in funds})
    frame = frame.with_columns(series_id=whole_ids(pl.col("series_id")), row=rows, col=key)
    notes.labels.append(row_labels(grid, key, rows, frame["series_id"]))
    return _sound_funds(frame, grid, options, notes)


def _note_unused(headers: list[str], notes: Notes) -> None:
    reasons: dict[str, list[str]] = {}
    for header in filter(None, headers):
        kind = meaning(header, master=True)[0]
        why = "a master has no such column" if kind else "unknown"
        why = "another column was preferred" if kind in KINDS else why
        reasons.setdefault(why, []).append(header)
    for why, unused in reasons.items():
        notes.decide("columns not used", some(unused, 12), f"{why}; to use one, {_RENAME}")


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
    table = SeriesTable(
        grid, frame.clear(), owners.filter(~unwanted).select("series", id="series_id")
    )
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
