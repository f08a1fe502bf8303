"""Read a file of portfolio weights, as shares of each portfolio, and complete them with cash."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import partial

import polars as pl

from hedgescore.schemas.errors import InputError
from hedgescore.schemas.inputs import RETURNS, SERIES_FACTS, ParsedFile
from hedgescore.schemas.portfolios import GIVEN_WEIGHTS, WEIGHT_ROUNDING
from hedgescore.transforms.parsing.cells.grid import Grid
from hedgescore.transforms.parsing.cells.vocabulary import stated_units
from hedgescore.transforms.parsing.layouts.tables import in_months, note_named_series
from hedgescore.transforms.parsing.layouts.weights import Positions
from hedgescore.transforms.parsing.notes import Notes, some

_ID, _WEIGHT, _DATE = pl.col("series_id"), pl.col("weight"), pl.col("date")
_SET, _CURRENCY = ("portfolio", "date"), pl.col("amount_currency")
_WHOLE = {"decimal": 1, "percent": 100, "bps": 10_000}
# Bare numbers that come to more may be percents, amounts or leverage, and only the user knows.
_MOST_BARE = 2 + WEIGHT_ROUNDING
_NUMBER, _IS_CASH = pl.col("number"), pl.col("series_id").is_null()
_ASK = "Give --units percent if 25 is 25%, --units decimal if 0.25 is, or --rename {column}=value"
_ASK_UNHEADED = (
    "Give --units percent if 25 is 25%, --units decimal if 0.25 is, or --units level for amounts"
)
# For a date's total, where no header says: less may be returns, and more is not basis points.
_LEAST_INVESTED, _LEAST_AMOUNT = 0.25, 20_000


def portfolio_file(grid: Grid, found: Iterable[Positions], received: date | None) -> ParsedFile:
    """Check and combine tables of weights. --source goes on the holdings' ids, not portfolios'."""
    file, options, notes, tables = grid.file, grid.options, grid.notes, list(found)
    note_named_series((name for table in tables for name in table.rows["portfolio"]), file, grid)
    sets: list[pl.DataFrame] = []
    flows: list[pl.DataFrame] = []
    for table in tables:
        rows = table.rows.filter(~pl.col("portfolio").is_in(options.skip_series or []))
        table = replace(table, rows=in_months(rows, grid))
        if table.rows.is_empty():
            continue
        if table.kind == "flow":
            _check(table, flows, received)
            _check_amounts(table.grid, table.rows)
            flows.append(table.rows.group_by(*_SET, _ID, _CURRENCY).agg(flow=_NUMBER.sum()))
        else:
            _check(table, sets, received)
            sets.append(_shares(table).select(*_SET, _ID, "weight", "value", _CURRENCY))
    if not sets + flows:
        cause = "the options leave no weights"
        raise InputError(cause, "Leave out fewer of them", code="bad_option", file=file)
    parts = [GIVEN_WEIGHTS.empty(), *map(_with_cash, sets), *flows]
    weights = pl.concat(parts, how="diagonal_relaxed").sort(GIVEN_WEIGHTS.key, nulls_last=True)
    if options.source:
        weights = weights.with_columns(series_id=f"{options.source}:" + _ID)
    _remark(weights.drop_nulls("weight"), notes)
    facts = weights.select(series_id=pl.col("portfolio").unique(maintain_order=True))
    facts = pl.concat([SERIES_FACTS.empty(), facts], how="diagonal")
    return ParsedFile("portfolio", RETURNS.empty(), facts, weights=weights)


def _check(table: Positions, earlier: list[pl.DataFrame], received: date | None) -> None:
    grid, rows, is_set = table.grid, table.rows, table.kind != "flow"
    grid.refuse_any(
        rows.filter(_ID.is_not_null() & is_set, ~pl.struct(*_SET, "series_id").is_first_distinct()),
        "duplicates: this holding has another row for the same portfolio and date",
        "Give --skip-rows {line} if it is a repeat; if they are two lots, add them up in one row",
        code="conflicting_duplicates",
    )
    for part in earlier:
        bad = rows.join(part, on=_SET if is_set else [*_SET, "series_id"], how="semi")
        cause = "duplicates: another table has weights for this portfolio and date"
        remedy = "Choose a table with --sheet"
        grid.refuse_any(bad, cause, remedy, code="conflicting_duplicates")
    if received:
        bad = rows.filter(_DATE.dt.month_start() > received)
        cause = f"this is dated after the month in which the file came, {received:%Y-%m}"
        remedy = f"Check the date; for a plan, give --last-month {received:%Y-%m} until it is done"
        grid.refuse_any(bad, cause, remedy, code="future_month")


def _with_cash(rows: pl.DataFrame) -> pl.DataFrame:
    # Rounded, so that thirds leave no speck of cash to wait for a rate.
    rest = (1 - _WEIGHT.filter(_ID.is_not_null()).sum()).round(12) + 0.0
    value = pl.when(pl.col("value").count() > 0).then(pl.col("value").filter(_IS_CASH).sum())
    is_mixed = _CURRENCY.n_unique().over(_SET) > 1
    cash = rows.filter(~is_mixed).group_by(_SET).agg(_CURRENCY.first(), weight=rest, value=value)
    by_currency = rows.filter(is_mixed, _IS_CASH).group_by(*_SET, _CURRENCY)
    held = rows.filter(_ID.is_not_null(), _WEIGHT != 0)
    return pl.concat([held, cash, by_currency.agg(pl.sum("weight", "value"))], how="diagonal")


def _remark(weights: pl.DataFrame, notes: Notes) -> None:
    notes.decide("timing", "weights hold from the end of their month", "the rule for portfolios")
    if len(codes := weights["amount_currency"].drop_nulls().unique().sort()):
        notes.decide("currencies", ", ".join(codes), "the file, or --reported-currency")
    notes.decide("ids", "not checked until it is stored", "only the store knows them")
    month = _DATE.dt.month_end()
    remarks = {
        "add up to over 100%, and the excess is borrowed at the risk-free rate": _ID.is_null()
        & (_WEIGHT < -WEIGHT_ROUNDING),
        "have a negative one, which is a short position": _ID.is_not_null() & (_WEIGHT < 0),
        "are dated the 1st, but hold from the end of that month; if they are to earn that "
        "month's returns, date them a day earlier": _DATE.dt.day() == 1,
        "give way to later ones of the same month": _DATE.max().over("portfolio", month) > _DATE,
    }
    for remark, holds in remarks.items():
        if sets := weights.filter(holds).select(_SET).unique(maintain_order=True).rows():
            which = some((f"{name!r} on {day}" for name, day in sets), 2)
            notes.warn(f"The weights of {which} {remark}.")


def _shares(positions: Positions) -> pl.DataFrame:
    """Return the positions' rows with `weight`, each holding's share as a decimal, and `value`."""
    grid, rows, is_unheaded = positions.grid, positions.rows, positions.kind == "either"
    if positions.kind == "value" or (is_unheaded and _are_amounts(grid, rows)):
        return _of_values(grid, rows, "the size of the numbers" if is_unheaded else "the header")
    if is_unheaded:
        small = rows.filter(
            _NUMBER.sum().over(_SET) < _LEAST_INVESTED * (1 + 99 * pl.col("percent").any())
        )
        cause = "this date's numbers add up to so little that they look like returns"
        remedy = "If they are, give another --role; if they are weights, give --units"
        grid.refuse_any(
            small.clear() if grid.options.units else small, cause, remedy, code="wrong_total"
        )
    units, evidence = _units(grid, rows, _ASK_UNHEADED if is_unheaded else _ASK)
    grid.notes.decide("units", units, evidence)
    whole = pl.when("percent").then(100).otherwise(_WHOLE[units])
    rows = rows.with_columns(
        weight=(_NUMBER / whole).round(15),
        value=pl.lit(None, pl.Float64),
        amount_currency=pl.lit(None, pl.String),
    )
    misses = ((pl.col("weight").sum() - 1).abs() > WEIGHT_ROUNDING).over(_SET)
    cause = "with this cash, the date's weights do not add up to 100%"
    remedy = "Look for a missing holding, or give --skip-rows {line} to have all the rest in cash"
    grid.refuse_any(rows.filter(_IS_CASH & misses), cause, remedy, code="wrong_total")
    return rows


def _refuse_unclear_points(grid: Grid, rows: pl.DataFrame) -> None:
    """Refuse 1.500 beside 900, which may be more or less. Alone, such values share alike."""
    text = pl.col("text")
    is_unclear = text.str.contains(r"^-?[1-9]\d{0,2}\.\d{3}$")
    is_whole = text.str.contains(r"^-?[1-9]\d{0,2}$")
    bad = rows.filter(is_unclear, (is_unclear | is_whole | (_NUMBER == 0)).all(), is_whole.any())
    cause = "this point may be a decimal mark, or mark thousands"
    remedy = "Give --decimal-mark point, or --decimal-mark comma if it marks thousands"
    grid.refuse_any(bad, cause, remedy, code="not_a_number")


def _are_amounts(grid: Grid, rows: pl.DataFrame) -> bool:
    if units := grid.options.units:
        return units == "level"
    totals = rows.group_by(_SET).agg(_NUMBER.sum())["number"]
    return bool((totals > _LEAST_AMOUNT).all() and not rows["percent"].any())


def _check_amounts(grid: Grid, rows: pl.DataFrame) -> None:
    if not grid.options.decimal_mark:
        _refuse_unclear_points(grid, rows)
    cause, remedy = "this is a share, not an amount", "Give --rename {column}=weight"
    grid.refuse_any(rows.filter("percent"), cause, remedy, code="unclear_units")


def _of_values(grid: Grid, rows: pl.DataFrame, evidence: str) -> pl.DataFrame:
    _check_amounts(grid, rows)
    # Shares of several currencies stand in until exchange rates give the true ones.
    is_mixed = _CURRENCY.n_unique() > 1
    total = pl.when(is_mixed).then(_NUMBER.abs().sum()).otherwise(_NUMBER.sum()).over(_SET)
    bad = rows.filter(total <= 1e-9 * _NUMBER.abs().sum().over(_SET))
    cause = "the date's values do not add up to more than 0"
    remedy = "Add a row for its cash, with the series_id cash"
    grid.refuse_any(bad, cause, remedy, code="wrong_total")
    grid.notes.decide("units", "amounts, each as a share of its date's total", evidence)
    return rows.with_columns(weight=_NUMBER / total, value=_NUMBER)


def _units(grid: Grid, rows: pl.DataFrame, remedy: str) -> tuple[str, str]:
    """The units of the numbers that have no % sign, and the evidence."""
    if given := grid.options.units:
        if given not in _WHOLE:
            cause = f"weights cannot be a {given}"
            raise grid.refusal(cause, "Give another --units", code="bad_option")
        return given, "--units"
    bare = rows.filter(~pl.col("percent"), _NUMBER != 0)
    if bare.is_empty():
        return "percent", "the % signs"
    ask = partial(grid.refuse_any, remedy=remedy, code="unclear_units")
    if rows["percent"].any():
        ask(bare, "other weights have a % sign, and this has none")
    large = bare.filter(_NUMBER.filter(~_IS_CASH).abs().sum().over(_SET) > _MOST_BARE)
    stated = stated_units(grid.label(rows["col"][0]))
    if stated in ("percent", "bps"):
        small = bare.filter(_NUMBER.abs().sum().over(_SET) <= _MOST_BARE)
        ask(small, f"the header says {stated}, but these look like decimals")
    if stated:
        return stated, "the header"
    if bare.select(((_NUMBER.sum() / 100 - 1).abs() <= WEIGHT_ROUNDING).over(_SET).all()).item():
        return "percent", "each date's weights add up to 100"
    ask(large, "these weights are too large for decimals, and add up to no 100")
    return "decimal", "no date's holdings come to more than 2"
