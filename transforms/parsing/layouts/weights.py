"""A table of weights: a row for each portfolio, date and holding."""

from dataclasses import dataclass

import polars as pl

from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing.cells.dates import NOT_A_DATE, read_dates, spelling
from hedgescore.transforms.parsing.cells.grid import Grid, Row, tidied, trimmed, whole_ids
from hedgescore.transforms.parsing.cells.numbers import NumberReader, blank
from hedgescore.transforms.parsing.cells.vocabulary import kind_of
from hedgescore.transforms.parsing.layouts.master_headers import candidates
from hedgescore.transforms.parsing.layouts.weight_asides import (
    plain_headers,
    refuse_currencies,
    refuse_wrong_totals,
    with_sides,
)
from hedgescore.transforms.parsing.notes import Notes, some

_HEADERS = {
    "portfolio": ("portfolio", "portfolioname", "portfolioid"),
    "weight": ("weight", "weights", "allocation"),
    "value": ("value", "marketvalue"),
}
_TOTALS = ("total", "totals", "subtotal", "grand total")
_TOP_ROWS, _WIDEST = 40, 40
_TEXT = pl.col("text")


@dataclass(frozen=True)
class Positions:
    """`rows` has `portfolio`, `date`, `series_id` (null for cash), and of the cell with the amount,
    its `row`, `col`, `text`, `number` and whether it is in `percent`."""

    grid: Grid
    rows: pl.DataFrame
    are_values: bool


def holds_weights(grid: Grid) -> bool:
    """Whether it plainly does. Read as returns, its weights would be taken for the funds'."""
    if grid.width > _WIDEST or (at := _header(grid)) is None:
        return False
    row = grid.row(at)
    columns = _columns(row)
    others = {kind_of(cell) for col, cell in enumerate(row) if col not in columns.values()}
    is_named = "weight" in columns or kind_of(row[columns["series_id"]]) == "id"
    return "portfolio" in columns and is_named and not others & {"ret", "level"}


def read_positions(grid: Grid, options: ReadOptions, notes: Notes) -> Positions:
    at = _header(grid)
    if at is None or options.columns:
        raise grid.no_table(
            "weights need the headers portfolio, date, series_id, and weight or value",
            "Give --rename HEADER=weight, and likewise for the others; --columns does not apply. "
            "If it holds returns, give another --role, or move it",
        )
    header, columns = grid.row(at), _columns(grid.row(at))
    grid = grid.labelled(at, collecting=True)
    if "portfolio" not in columns and not options.name:
        raise grid.refusal(
            "no column names the portfolio", "Give --name, or --rename HEADER=portfolio", at
        )
    choice = ", ".join(f"{kind}: {grid.label(col)}" for kind, col in columns.items())
    notes.decide("columns", choice, "their headers")
    if unused := [cell for col, cell in enumerate(header) if cell and col not in columns.values()]:
        notes.decide("columns not used", some(unused, 12), "to use one, map it with --rename")

    _refuse_rival_amounts(grid, at, columns)
    rows, totals = _body(grid, at, columns, notes)
    cells = {kind: _filled(grid, col, rows) for kind, col in columns.items()}
    are_values = "value" in cells
    amounts = cells["value" if are_values else "weight"]
    reader = NumberReader(grid, notes, nan_is_blank=False, mark=options.decimal_mark)
    sums = grid.stack([amounts["col"][0]], totals).filter(~blank(_TEXT))
    both = pl.concat([amounts, sums.with_columns(tidied(_TEXT))])
    both = both.hstack(reader.read(both, "aum" if are_values else "value"))
    amounts, sums = both[: len(amounts)], both[len(amounts) :]
    days = _days(cells["date"], grid, options, notes)
    for fault in grid.faults or ():
        grid.refuse_any(fault.cells, fault.cause, fault.remedy)
    _refuse_blanks(grid, amounts.filter(pl.col("number").is_null()))

    is_cash = _TEXT.str.to_lowercase().str.contains(r"^cash( (&|and) (cash )?equivalents)?$")
    ids = cells["series_id"].select(whole_ids(pl.when(~is_cash).then(_TEXT))).to_series()
    names = cells["portfolio"]["text"] if "portfolio" in cells else None
    if options.name and names is not None and names.n_unique() > 1:
        raise grid.refusal("it has several portfolios, and --name is for one", "Leave out --name")
    found = amounts.with_columns(
        portfolio=tidied(pl.lit(options.name)) if options.name else names, date=days, series_id=ids
    )
    found = with_sides(grid, header, found, notes)
    if are_values:
        refuse_currencies(grid, header, found)
    refuse_wrong_totals(grid, found, sums)
    return Positions(grid, found, are_values)


def _refuse_rival_amounts(grid: Grid, at: int, columns: dict[str, int]) -> None:
    """Such as a target and an actual weight, or a local and a converted value."""
    names = _HEADERS["weight" if "weight" in columns else "value"]
    rivals = [
        grid.label(col) for col, cell in enumerate(plain_headers(grid.row(at))) if cell in names
    ]
    if len(rivals) > 1:
        cause = f"the amounts may be in any of {some(map(repr, rivals))}"
        raise grid.refusal(cause, "Give --skip-columns for those that are not meant", at)


def _columns(row: Row) -> dict[str, int]:
    plain = plain_headers(row)
    found = {
        kind: min(hits)[1]
        for kind, names in _HEADERS.items()
        if (hits := [(names.index(cell), col) for col, cell in enumerate(plain) if cell in names])
    }
    holdings = [col for col, cell in enumerate(plain) if cell == "holding"]
    for kind, cols in (
        ("date", candidates(row, "date", "month")),
        ("series_id", [*candidates(row, "id"), *holdings, *candidates(row, "name")]),
    ):
        if cols := [col for col in cols if plain[col] not in _HEADERS["portfolio"]]:
            found[kind] = cols[0]
    if "weight" in found:
        found.pop("value", None)
    return dict(sorted(found.items(), key=lambda item: item[1]))


def _header(grid: Grid) -> int | None:
    for at, row in enumerate(grid.top[:_TOP_ROWS]):
        found = _columns(row).keys()
        if found >= {"date", "series_id"} and found & {"weight", "value"}:
            return at
    return None


def _body(
    grid: Grid, header: int, columns: dict[str, int], notes: Notes
) -> tuple[pl.Series, pl.Series]:
    """The rows below the header, less repeats of it: the holdings, and the totals."""
    rows = grid.cells.select(pl.any_horizontal(trimmed(pl.all()) != "")).to_series().arg_true()
    rows, key = rows.filter(rows > header), columns["series_id"]
    rows = rows.filter(grid.column(key, rows).ne_missing(grid.cells.item(header, key)))
    label = pl.coalesce(trimmed(pl.nth(col)).replace("", None) for col in (key, 0))
    is_total = grid.cells[rows].select(label.str.to_lowercase().is_in(_TOTALS).fill_null(False))
    if len(totals := rows.filter(is_total.to_series())):
        notes.decide("left out", f"line {some(grid.lines[totals])}", "a total")
        rows = rows.filter(~is_total.to_series())
    if rows.is_empty():
        raise grid.no_table("it has no row below its header", "Check that the right file was saved")
    # An unquoted 0,25 would otherwise be a weight of 0.
    for col in range(max(col for col, cell in enumerate(grid.row(header)) if cell) + 1, grid.width):
        grid.refuse_any(
            grid.stack([col], rows).filter(~blank(_TEXT)),
            "this cell has no header above it",
            "Mend the row if it is divided wrongly, else give --skip-columns {column}",
        )
    return rows, totals


def _filled(grid: Grid, col: int, rows: pl.Series) -> pl.DataFrame:
    cells = grid.stack([col], rows).with_columns(tidied(_TEXT))
    _refuse_blanks(grid, cells.filter(_TEXT.fill_null("") == ""))
    return cells


def _refuse_blanks(grid: Grid, cells: pl.DataFrame) -> None:
    remedy = "Fill it in, or give --skip-rows {line} if the row is no holding"
    grid.refuse_any(cells, "this is blank, which is never taken for 0 or for the row above", remedy)


def _days(cells: pl.DataFrame, grid: Grid, options: ReadOptions, notes: Notes) -> pl.Series:
    spelt = {text: spelling(text) for text in cells["text"].unique()}
    # Weights come at any intervals, so nothing shows whether 15-Jan lacks its day or its year.
    wrong = [
        t for t, found in spelt.items() if not found or found.form in ("number_month", "quarter")
    ]
    grid.refuse_any(cells.filter(_TEXT.is_in(wrong)), *NOT_A_DATE)
    return read_dates(cells, grid, options.date_order, notes, in_sequence=False)
