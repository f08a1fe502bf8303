"""Read a table of a portfolio's weights, values or flows: a list, or holdings against dates."""

import re
from dataclasses import dataclass
from datetime import date

import polars as pl

from hedgescore.schemas.portfolios import WEIGHT_ROUNDING
from hedgescore.transforms.parsing.cells.currencies import currency_codes, is_currency
from hedgescore.transforms.parsing.cells.dates import (
    NOT_A_DATE,
    is_written_date,
    read_dates,
    spelling,
)
from hedgescore.transforms.parsing.cells.grid import (
    Grid,
    Row,
    quoted,
    row_numbers,
    tidied,
    trimmed,
    whole_ids,
)
from hedgescore.transforms.parsing.cells.numbers import NumberReader, check_overflow
from hedgescore.transforms.parsing.cells.vocabulary import kind_of, squeezed, words
from hedgescore.transforms.parsing.layouts.ids import joined_ids
from hedgescore.transforms.parsing.layouts.master_detection import candidates
from hedgescore.transforms.parsing.notes import some

_HEADERS = {
    "portfolio": ("portfolio", "portfolioname", "portfolioid"),
    "weight": ("weight", "weights", "allocation"),
    "value": ("value", "marketvalue"),
    "flow": ("flow", "flows", "netflow", "netflows", "cashflow", "cashflows"),
    "subscriptions": ("subscriptions", "subscription", "contributions"),
    "redemptions": ("redemptions", "redemption", "withdrawals"),
}
_FLOWS = ("flow", "subscriptions", "redemptions")
_AMOUNTS = ("weight", "value", *_FLOWS)
_SCALES = {r"000s?|k|thousands?": 1e3, "m[mn]?|millions?": 1e6, "bn|billions?": 1e9}
_TOTALS = ("total", "totals", "subtotal", "grand total")
_TOP_ROWS, _WIDEST = 40, 40
_ASIDE = re.compile(r"\(.*?\)|\[.*?\]|\b(in|pct|percent|decimals?|bps)\b")
_SIDES = ("side", "direction", "longshort", "ls", "position")
_FLOW_TYPES = ("type", "transaction", "transactiontype", "flowtype", "direction", "description")
_PAID_OUT = r"redemption|redeem|withdraw|distribution|\b(red|sell|sold|sale|out|outflow)\b"
_PAID_IN = (
    r"subscri|contribution|deposit|purchase|invest|\b(sub|buy|bought|in|inflow|top.?up|call)\b"
)
_AS_OF = re.compile(r"\b(as of|at|for|dated?)\b", re.IGNORECASE)
_NOT_AS_OF = re.compile(r"\b(print|generat|creat|export|run|inception|since)", re.IGNORECASE)
_CONVERTED = re.compile(r"[$€£¥]|(?i:\bbase\b)|[(\[]\s*[A-Z]{3}\s*[)\]]")
_MARK = r"(US\$|[$€£¥]|\b[A-Z]{3}\b)"
_SET = ("portfolio", "date")
_TEXT, _NUMBER = pl.col("text"), pl.col("number")


@dataclass(frozen=True)
class Positions:
    """A table of weights, market values or flows, as written.

    `rows` has `portfolio`, `date`, `series_id` (null for cash), and of the cell with the amount,
    its `row`, `col`, `text`, `number`, whether it is in `percent`, and any `amount_currency`.
    """

    grid: Grid
    rows: pl.DataFrame
    kind: str
    """One of weight, value and flow; or `either`, for weights or values with no header to say."""


def holds_weights(grid: Grid) -> bool:
    """Whether a grid plainly holds weights, which must not be taken for the funds' returns."""
    if grid.width > _WIDEST or (at := _header(grid)) is None:
        return False
    row = grid.row(at)
    if "date" not in (columns := _columns(row)):
        return False
    others = {kind_of(cell) for col, cell in enumerate(row) if col not in columns.values()}
    is_named = "weight" in columns or kind_of(row[columns["series_id"]]) == "id"
    return "portfolio" in columns and is_named and not others & {"ret", "level"}


def has_dated_list(grid: Grid) -> bool:
    """Whether a grid has headers for the date, the holding, and its weight or value."""
    found = set() if (at := _header(grid)) is None else _columns(grid.row(at)).keys()
    return "date" in found and ("weight" in found or "value" in found)


def read_positions(grid: Grid, beside_list: bool = False) -> list[Positions]:
    """Read a grid's weights or values, and its flows.

    Beside another sheet's dated list, a table in a looser layout is likely to be something else.
    """
    at = None if grid.options.columns else _header(grid)
    if beside_list and (at is None or "date" not in _columns(grid.row(at))):
        raise grid.no_table("it lacks the headers of the other sheet's weights")
    if at is None:
        return [_read_matrix(grid)]
    header, columns = grid.row(at), _columns(grid.row(at))
    grid = grid.labelled(at, collecting=True)
    grid.note_columns(columns)
    if unused := [cell for col, cell in enumerate(header) if cell and col not in columns.values()]:
        grid.notes.decide("columns not used", some(unused, 12), "to use one, map it with --rename")
    _refuse_rival_amounts(grid, at, columns)
    rows, totals = _body(grid, at, columns["series_id"])
    ids = _ids(_filled(grid, columns["series_id"], rows)["text"])
    if grid.id_columns:
        joined = joined_ids([grid.column(col, rows) for col in grid.id_columns])
        ids = joined.set(ids.is_null(), None)
    days = (
        _days(_filled(grid, columns["date"], rows), grid) if "date" in columns else _day(grid, at)
    )
    labels = {"portfolio": _portfolios(grid, at, columns, rows), "date": days, "series_id": ids}
    found, sums = {}, {}
    for kind in (kind for kind in _AMOUNTS if kind in columns):
        both = _numbers(
            grid, pl.concat(grid.stack([columns[kind]], r) for r in (rows, totals)), kind
        )
        found[kind], sums[kind] = both[: len(rows)].with_columns(**labels), both[len(rows) :]
    grid.refuse_faults()
    is_blank = pl.DataFrame({kind: each["number"].is_null() for kind, each in found.items()})
    _refuse_blanks(grid, next(iter(found.values())).filter(is_blank.fold(lambda a, b: a & b)))
    tables: dict[str, pl.DataFrame] = {}
    for kind, cells in found.items():
        amounts = _signed(grid, header, cells, kind).drop_nulls("number")
        if len(found) > 1:  # beside another column, 0 only fills a cell
            is_filler = _NUMBER == 0
            amounts = amounts.filter(~(is_filler if kind in _FLOWS else is_filler.all().over(_SET)))
        if len(amounts):
            if kind != "weight":
                amounts = _with_currencies(grid, header, amounts)
            else:
                _warn_of_foreign_cash(grid, header, amounts)
            if kind == "weight" or amounts["amount_currency"].n_unique() == 1:
                _refuse_wrong_totals(grid, cells if kind == "redemptions" else amounts, sums[kind])
            scale = 1 if kind == "weight" else _scale(grid.label(columns[kind]))
            name = "flow" if kind in _FLOWS else kind
            amounts = amounts.with_columns(_NUMBER * scale)
            tables[name] = pl.concat([tables.get(name, amounts.clear()), amounts])
    if "weight" in columns and set(_plain_headers(header)) & set(_HEADERS["value"]):
        weight = quoted(grid.argument(columns["weight"]))
        grid.warn(f"its values were not read. For profit and IRR, give --skip-columns {weight}.")
    return [Positions(grid, rows, kind) for kind, rows in tables.items()]


def _scale(header: str) -> float:
    """What a header such as `Value ($000)` says that its amounts are to be multiplied by."""
    aside = " ".join(re.findall(r"\w+", "".join(re.findall(r"[(\[].*", header.lower()))))
    return next((size for word, size in _SCALES.items() if re.search(rf"\b({word})\b", aside)), 1)


def _read_matrix(grid: Grid) -> Positions:
    """Read a table with a column for each holding, or with a column for each date."""
    at, columns, others = _matrix_header(grid)
    grid = grid.labelled(at, collecting=True)
    is_across = "date" not in columns
    rows, sums = _body(grid, at, key := columns["series_id" if is_across else "date"])
    heads = pl.concat([grid.stack([col], row_numbers([at])) for col in others])
    heads, keys = heads.with_columns(tidied(_TEXT)), _filled(grid, key, rows)
    grid.notes.decide(
        "layout", f"a column for each {'date' if is_across else 'holding'}", "the header"
    )
    down, across = (keys.select("row"), heads.select("col"))
    if is_across:
        down = down.with_columns(series_id=_ids(keys["text"]))
        across = across.with_columns(date=_days(heads, grid))
    else:
        down = down.with_columns(date=_days(keys, grid))
        across = across.with_columns(series_id=_ids(heads["text"]))
    down = down.with_columns(portfolio=_portfolios(grid, at, columns, rows))
    cells = _numbers(grid, grid.stack(others, pl.concat([rows, sums])), "value").drop_nulls(
        "number"
    )
    grid.refuse_faults()
    found = cells.join(down, on="row", maintain_order="left").join(
        across, on="col", maintain_order="left"
    )
    is_total = pl.col("series_id").str.to_lowercase().is_in(_TOTALS).fill_null(False)
    totals = (
        cells.join(down, on="row", how="anti").join(across, on="col")
        if is_across
        else found.filter(is_total)
    )
    found, line = found.filter(~is_total), "col" if is_across else "row"
    totals = totals.join(found.group_by(line).agg(sum=_NUMBER.sum()), on=line)
    wrong = totals.filter((_NUMBER - pl.col("sum")).abs() > WEIGHT_ROUNDING * _NUMBER.abs())
    cause, remedy = "the holdings do not add up to this total", "Look for a missing holding or cash"
    grid.refuse_any(wrong, cause, remedy, code="wrong_total")
    return Positions(grid, _with_currencies(grid, grid.row(at), found), "either")


def _matrix_header(grid: Grid) -> tuple[int, dict[str, int], list[int]]:
    """Find a matrix's header, its labels and its other columns; or name the missing header."""
    lacking = "series_id, and weight, value or flow"
    for at, row in enumerate([] if grid.options.columns else grid.top[:_TOP_ROWS]):
        columns = _columns(row)
        others = [col for col, cell in enumerate(row) if cell and col not in columns.values()]
        dated = [col for col in others if is_written_date(row[col])]
        if columns.keys() & set(_AMOUNTS):
            lacking = "series_id"
        elif "series_id" in columns:
            if dated and "date" not in columns:
                return at, columns, dated
            lacking = "weight, value or flow"
        elif "date" in columns and others and not dated:
            return at, columns, others
    raise grid.no_table(
        f"weights need the header {lacking}",
        f"Give --rename HEADER={lacking.partition(', and')[0]}; --columns does not apply. If it "
        "holds returns, give another --role, or move it",
    )


def _numbers(grid: Grid, cells: pl.DataFrame, kind: str) -> pl.DataFrame:
    cells = cells.with_columns(tidied(_TEXT))
    reader = NumberReader(grid, nan_is_blank=False)
    return cells.hstack(reader.read(cells, "value" if kind == "weight" else "aum"))


def _ids(texts: pl.Series) -> pl.Series:
    is_cash = _TEXT.str.to_lowercase().str.contains(r"^cash( (&|and) (cash )?equivalents)?$")
    return texts.to_frame().select(whole_ids(pl.when(~is_cash).then(_TEXT))).to_series()


def _portfolios(
    grid: Grid, at: int, columns: dict[str, int], rows: pl.Series
) -> pl.Series | pl.Expr:
    name = grid.options.name
    if "portfolio" not in columns and not name:
        remedy = "Give --name, or --rename HEADER=portfolio"
        raise grid.refusal("no column names the portfolio", remedy, at, code="unclear_columns")
    names = _filled(grid, columns["portfolio"], rows)["text"] if "portfolio" in columns else None
    if name and names is not None and names.n_unique() > 1:
        cause = "it has several portfolios, and --name is for one"
        raise grid.refusal(cause, "Leave out --name", code="bad_option")
    return names if names is not None and not name else tidied(pl.lit(name))


def _day(grid: Grid, header: int) -> pl.Expr:
    """The date of a table with no column of them: --date, or the one in the lines above it."""
    if given := grid.options.date:
        return pl.lit(date.fromisoformat(given))
    found = []
    for at in range(header):
        if _NOT_AS_OF.search(line := " ".join(grid.row(at))):
            continue
        for col, cell in enumerate(grid.row(at)):
            parts = cell.strip("().").replace("(", " ").replace(": ", " ").split()
            runs = (" ".join(parts[n : n + size]) for size in (3, 2, 1) for n in range(len(parts)))
            whole = (run for run in runs if " " not in run or re.search(r"\d{4}$", run))
            if text := next(filter(is_written_date, whole), None):
                found.append((bool(_AS_OF.search(line)), at, col, text))
    found = [each for each in found if each[0]] or found
    if len({each[3] for each in found}) != 1:
        above = "several dates stand" if found else "no date stands"
        cause = f"it has no header date, and {above} above the table"
        remedy = "Give --date YYYY-MM-DD, or --rename HEADER=date"
        raise grid.refusal(cause, remedy, header, code="unclear_columns")
    _, at, col, text = found[0]
    day = _days(pl.DataFrame({"row": [at], "col": [col], "text": [text]}), grid)[0]
    grid.notes.decide("date", str(day), "the text above the table")
    return pl.lit(day)


def _refuse_rival_amounts(grid: Grid, at: int, columns: dict[str, int]) -> None:
    """Refuse two columns of amounts, such as a target and an actual weight."""
    plain = _plain_headers(grid.row(at))
    for kind in columns.keys() & set(_AMOUNTS):
        rivals = [grid.label(col) for col, cell in enumerate(plain) if cell in _HEADERS[kind]]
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
    if "flow" in found:  # which is their sum
        found = {kind: col for kind, col in found.items() if kind not in _FLOWS[1:]}
    return dict(sorted(found.items(), key=lambda item: item[1]))


def _header(grid: Grid) -> int | None:
    undated = None
    for at, row in enumerate(grid.top[:_TOP_ROWS]):
        if "series_id" in (found := _columns(row).keys()) and found & set(_AMOUNTS):
            if "date" in found:
                return at
            undated = at if undated is None else undated
    return undated


def _body(grid: Grid, header: int, key: int) -> tuple[pl.Series, pl.Series]:
    """The rows below the header, less repeats of it: the holdings, and the totals."""
    rows = grid.body(header, key)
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
    """The text of a column with one of these headers."""
    col = next((col for col, cell in enumerate(_plain_headers(header)) if cell in names), None)
    return None if col is None else grid.column(col, rows).str.strip_chars()


def _signed(grid: Grid, header: Row, rows: pl.DataFrame, kind: str) -> pl.DataFrame:
    """Make negative what a column beside calls a short position, or a redemption."""
    if kind == "redemptions":
        return rows.with_columns(-_NUMBER.abs())
    sides = _beside(grid, header, _FLOW_TYPES if kind == "flow" else _SIDES, rows["row"])
    if sides is None or kind == "subscriptions":
        return rows
    sides = sides.str.to_lowercase()
    is_out = sides.str.contains(_PAID_OUT if kind == "flow" else "^(short|s)$").fill_null(False)
    is_in = sides.str.contains(_PAID_IN).fill_null(False) & ~is_out
    if kind == "flow" and (is_in | is_out).any():
        # Where redemptions have their own sign, a flow of an unknown type needs no help.
        is_unsigned = (rows["number"].filter(is_out) > 0).any()
        unclear = (_NUMBER < 0) & is_in | (_NUMBER > 0) & ~(is_in | is_out) & is_unsigned
        cause = "its type does not show whether this is paid in or out"
        remedy = "Give --replace TYPE=Subscription or TYPE=Redemption, or --skip-columns for it"
        grid.refuse_any(rows.filter(unclear), cause, remedy, code="unclear_status")
    if is_out.any():
        what = "redemptions" if kind == "flow" else "short positions"
        grid.notes.decide(what, "negative, whatever their sign", "the column beside them")
    return rows.with_columns(number=pl.when(is_out).then(-_NUMBER.abs()).otherwise(_NUMBER))


def _with_currencies(grid: Grid, header: Row, rows: pl.DataFrame) -> pl.DataFrame:
    """Add `amount_currency`: the cell's mark, its header's, a column of them, or the option."""
    label, mark = grid.label(rows["col"][0]), _TEXT.str.extract(_MARK)
    is_one_column = rows["col"].n_unique() == 1
    headed = next(filter(is_currency, re.findall(r"\b[A-Z]{3}\b", label)), None)
    headed = headed or next((sign for sign in "€£" if sign in label), None)
    beside = _beside(grid, header, ("currency", "ccy"), rows["row"].unique().sort())
    stated = pl.lit(headed if is_one_column else None, pl.String)
    # Beside a column such as `Value (USD)`, a column of currencies is the holdings' own.
    if beside is not None and not (is_one_column and (headed or _CONVERTED.search(label))):
        of_row = beside.replace("", None)
        stated = pl.col("row").replace_strict(rows["row"].unique().sort(), of_row)
    # Many currencies write $ or ¥. Only beside another's mark do they name the best known.
    known = mark.replace({"$": "USD", "¥": "JPY"})
    is_telling = ~mark.is_in(["$", "¥"]) | (stated.is_null() & (known.drop_nulls().n_unique() > 1))
    given = pl.lit(grid.options.reported_currency, pl.String)
    written = rows.select(pl.coalesce(pl.when(is_telling).then(known), stated, given)).to_series()
    rows = rows.with_columns(amount_currency=currency_codes(written))
    codes, code = rows["amount_currency"].drop_nulls().unique(), pl.col("amount_currency")
    is_unknown = ~code.is_in([each for each in codes if is_currency(each)]).fill_null(False)
    if len(codes) > 1:
        # A share that is priced in pence may be valued in pounds.
        grid.refuse_any(
            rows.filter(is_unknown | (pl.lit(written) == "GBp"), _NUMBER != 0),
            "the amounts are in several currencies, and this one's is not clear",
            "Give its ISO code in the file, with --replace OLD=CODE, or with --reported-currency",
            code="mixed_currencies",
        )
    return rows.with_columns(pl.when(~is_unknown).then(code))


def _warn_of_foreign_cash(grid: Grid, header: Row, rows: pl.DataFrame) -> None:
    codes = _beside(grid, header, ("currency", "ccy"), rows["row"])
    if codes is not None and (codes := codes.replace("", None)).drop_nulls().n_unique() > 1:
        for code in codes.filter(rows["series_id"].is_null()).drop_nulls().head(1):
            grid.notes.warn(
                f"Beside weights, cash is in the portfolio's currency, so its {code} is not read. "
                "Give values to hold cash in another."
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
