"""Read a table of portfolio weights: a row for each portfolio, date and holding."""

import re
from dataclasses import dataclass

import polars as pl

from hedgescore.schemas.portfolios import WEIGHT_ROUNDING
from hedgescore.transforms.parsing.cells.dates import NOT_A_DATE, read_dates, spelling
from hedgescore.transforms.parsing.cells.grid import Grid, Row, tidied, trimmed, whole_ids
from hedgescore.transforms.parsing.cells.numbers import NumberReader, blank, check_overflow
from hedgescore.transforms.parsing.cells.vocabulary import kind_of, squeezed, words
from hedgescore.transforms.parsing.layouts.ids import joined_ids
from hedgescore.transforms.parsing.layouts.master_detection import candidates
from hedgescore.transforms.parsing.notes import some

_HEADERS = {
    "portfolio": ("portfolio", "portfolioname", "portfolioid"),
    "weight": ("weight", "weights", "allocation"),
    "value": ("value", "marketvalue"),
}
_TOTALS = ("total", "totals", "subtotal", "grand total")
_TOP_ROWS, _WIDEST = 40, 40
_ASIDE = re.compile(r"\(.*?\)|\[.*?\]|\b(in|pct|percent|decimals?|bps)\b")
_SIDES = ("side", "direction", "longshort", "ls", "position")
_CONVERTED = re.compile(r"[$€£¥]|(?i:\bbase\b)|[(\[]\s*[A-Z]{3}\s*[)\]]")
_TEXT, _NUMBER = pl.col("text"), pl.col("number")


@dataclass(frozen=True)
class Positions:
    """A table of weights or market values, as written.

    `rows` has `portfolio`, `date`, `series_id` (null for cash), and of the cell with the amount,
    its `row`, `col`, `text`, `number` and whether it is in `percent`.
    """

    grid: Grid
    rows: pl.DataFrame
    are_values: bool


def holds_weights(grid: Grid) -> bool:
    """Whether a grid plainly holds weights, which must not be taken for the funds' returns."""
    if grid.width > _WIDEST or (at := _header(grid)) is None:
        return False
    row = grid.row(at)
    columns = _columns(row)
    others = {kind_of(cell) for col, cell in enumerate(row) if col not in columns.values()}
    is_named = "weight" in columns or kind_of(row[columns["series_id"]]) == "id"
    return "portfolio" in columns and is_named and not others & {"ret", "level"}


def read_positions(grid: Grid) -> Positions:
    at, name = _header(grid), grid.options.name
    if at is None or grid.options.columns:
        raise grid.no_table(
            "weights need the headers portfolio, date, series_id, and weight or value",
            "Give --rename HEADER=weight, and likewise for the others; --columns does not apply. "
            "If it holds returns, give another --role, or move it",
        )
    header, columns = grid.row(at), _columns(grid.row(at))
    grid = grid.labelled(at, collecting=True)
    if "portfolio" not in columns and not name:
        remedy = "Give --name, or --rename HEADER=portfolio"
        raise grid.refusal("no column names the portfolio", remedy, at, code="unclear_columns")
    grid.note_columns(columns)
    if unused := [cell for col, cell in enumerate(header) if cell and col not in columns.values()]:
        grid.notes.decide("columns not used", some(unused, 12), "to use one, map it with --rename")

    _refuse_rival_amounts(grid, at, columns)
    rows, totals = _body(grid, at, columns)
    cells = {kind: _filled(grid, col, rows) for kind, col in columns.items()}
    are_values = "value" in cells
    amounts = cells["value" if are_values else "weight"]
    reader = NumberReader(grid, nan_is_blank=False)
    sums = grid.stack([amounts["col"][0]], totals).filter(~blank(_TEXT))
    both = pl.concat([amounts, sums.with_columns(tidied(_TEXT))])
    both = both.hstack(reader.read(both, "aum" if are_values else "value"))
    amounts, sums = both[: len(amounts)], both[len(amounts) :]
    days = _days(cells["date"], grid)
    grid.refuse_faults()
    _refuse_blanks(grid, amounts.filter(pl.col("number").is_null()))

    is_cash = _TEXT.str.to_lowercase().str.contains(r"^cash( (&|and) (cash )?equivalents)?$")
    ids = cells["series_id"].select(whole_ids(pl.when(~is_cash).then(_TEXT))).to_series()
    if grid.id_columns:
        joined = joined_ids([grid.column(col, rows) for col in grid.id_columns])
        ids = joined.set(ids.is_null(), None)
    names = cells["portfolio"]["text"] if "portfolio" in cells else None
    if name and names is not None and names.n_unique() > 1:
        cause = "it has several portfolios, and --name is for one"
        raise grid.refusal(cause, "Leave out --name", code="bad_option")
    portfolio = tidied(pl.lit(name)) if name else names
    found = amounts.with_columns(portfolio=portfolio, date=days, series_id=ids)
    found = _with_sides(grid, header, found)
    if are_values:
        _refuse_currencies(grid, header, found)
    _refuse_wrong_totals(grid, found, sums)
    return Positions(grid, found, are_values)


def _refuse_rival_amounts(grid: Grid, at: int, columns: dict[str, int]) -> None:
    """Refuse two columns of amounts, such as a target and an actual weight."""
    names = _HEADERS["weight" if "weight" in columns else "value"]
    rivals = [grid.label(c) for c, cell in enumerate(_plain_headers(grid.row(at))) if cell in names]
    if len(rivals) > 1:
        cause = f"the amounts may be in any of {some(map(repr, rivals))}"
        remedy = "Give --skip-columns for those that are not meant"
        raise grid.refusal(cause, remedy, at, code="unclear_columns")


def _columns(row: Row) -> dict[str, int]:
    plain = _plain_headers(row)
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


def _body(grid: Grid, header: int, columns: dict[str, int]) -> tuple[pl.Series, pl.Series]:
    """The rows below the header, less repeats of it: the holdings, and the totals."""
    rows = grid.body(header, key := columns["series_id"])
    label = pl.coalesce(trimmed(pl.nth(col)).replace("", None) for col in (key, 0))
    is_total = grid.cells[rows].select(label.str.to_lowercase().is_in(_TOTALS).fill_null(False))
    if len(totals := rows.filter(is_total.to_series())):
        grid.notes.decide("left out", f"line {some(grid.lines[totals])}", "a total")
        rows = rows.filter(~is_total.to_series())
    if rows.is_empty():
        raise grid.no_table("it has no row below its header")
    check_overflow(grid, header, rows, "Mend the row")
    grid.refuse_faults()
    return rows, totals


def _filled(grid: Grid, col: int, rows: pl.Series) -> pl.DataFrame:
    cells = grid.stack([col], rows).with_columns(tidied(_TEXT))
    _refuse_blanks(grid, cells.filter(_TEXT.fill_null("") == ""))
    return cells


def _refuse_blanks(grid: Grid, cells: pl.DataFrame) -> None:
    remedy = "Fill it in, or give --skip-rows {line} if the row is no holding"
    cause = "this is blank, which is never taken for 0 or for the row above"
    grid.refuse_any(cells, cause, remedy, code="malformed_row")


def _days(cells: pl.DataFrame, grid: Grid) -> pl.Series:
    spelt = {text: spelling(text) for text in cells["text"].unique()}
    # Weights come at any intervals, so nothing shows whether 15-Jan lacks its day or its year.
    wrong = [t for t, day in spelt.items() if not day or day.form in ("number_month", "quarter")]
    grid.refuse_any(cells.filter(_TEXT.is_in(wrong)), *NOT_A_DATE, code="not_a_date")
    return read_dates(cells, grid, in_sequence=False)


def _plain_headers(row: Row) -> list[str]:
    return [squeezed(_ASIDE.sub("", words(cell))) for cell in row]


def _beside(grid: Grid, header: Row, names: tuple[str, ...], rows: pl.Series) -> pl.Series | None:
    """The text of a column with one of these headers, in lower case."""
    col = next((col for col, cell in enumerate(_plain_headers(header)) if cell in names), None)
    return None if col is None else grid.column(col, rows).str.strip_chars().str.to_lowercase()


def _with_sides(grid: Grid, header: Row, rows: pl.DataFrame) -> pl.DataFrame:
    sides = _beside(grid, header, _SIDES, rows["row"])
    if sides is None or not (is_short := sides.is_in(["short", "s"]).fill_null(False)).any():
        return rows
    grid.notes.decide("short positions", "negative, whatever their sign", "the column of sides")
    return rows.with_columns(number=pl.when(is_short).then(-_NUMBER.abs()).otherwise(_NUMBER))


def _refuse_currencies(grid: Grid, header: Row, rows: pl.DataFrame) -> None:
    codes = _beside(grid, header, ("currency", "ccy"), rows["row"])
    if codes is None or _CONVERTED.search(grid.label(rows["col"][0])):
        return
    code = pl.col("code")
    first = code.drop_nulls().first().over("portfolio", "date")
    grid.refuse_any(
        rows.with_columns(code=codes.replace("", None)).filter(code != first),
        "the date's holdings have different currencies, so their values may not add up",
        "Give weights; or, if the values are all in one currency, --skip-columns for its column",
        code="mixed_currencies",
    )


def _refuse_wrong_totals(grid: Grid, rows: pl.DataFrame, totals: pl.DataFrame) -> None:
    """Refuse a total that no group of rows above it adds up to: a block, a date, a portfolio."""
    wrong, since = [], -1
    for row, total in totals.select("row", "number").drop_nulls().rows():
        above = rows.filter(pl.col("row") < row)
        portfolio, day = (pl.col(key) == pl.col(key).last() for key in ("portfolio", "date"))
        scopes = (pl.col("row") > since, portfolio & day, portfolio, day, pl.col("row") >= 0)
        sums = above.select(_NUMBER.filter(s).sum().alias(str(at)) for at, s in enumerate(scopes))
        if len(above) and min(abs(x - total) for x in sums.row(0)) > WEIGHT_ROUNDING * abs(total):
            wrong.append(row)
        since = row
    cause = "the holdings above this total do not add up to it"
    remedy = "Look for a missing holding or cash, or give --skip-rows {line}"
    grid.refuse_any(totals.filter(pl.col("row").is_in(wrong)), cause, remedy, code="wrong_total")
