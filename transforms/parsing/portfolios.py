"""Read a file of portfolio weights, and complete each date's weights with cash."""

from dataclasses import replace
from datetime import date

import polars as pl

from hedgescore.schemas.errors import InputError
from hedgescore.schemas.inputs import RETURNS, SERIES_FACTS, ParsedFile
from hedgescore.schemas.options import ReadOptions
from hedgescore.schemas.portfolios import GIVEN_WEIGHTS, WEIGHT_ROUNDING
from hedgescore.transforms.parsing.layouts.selection import in_months, note_named_series
from hedgescore.transforms.parsing.layouts.weights import Positions
from hedgescore.transforms.parsing.notes import Notes, some
from hedgescore.transforms.parsing.units.shares import SET, shares

_ID, _WEIGHT, _DATE = pl.col("series_id"), pl.col("weight"), pl.col("date")
_MONTH = _DATE.dt.month_end()


def portfolio_file(
    tables: list[Positions], options: ReadOptions, received: date | None, notes: Notes
) -> ParsedFile:
    """Check and combine tables of weights. --source goes on the holdings' ids, not portfolios'."""
    file = tables[0].grid.file
    note_named_series((n for t in tables for n in t.rows["portfolio"]), file, options, notes)
    parts: list[pl.DataFrame] = []
    for table in tables:
        rows = table.rows.filter(~pl.col("portfolio").is_in(options.skip_series or []))
        table = replace(table, rows=in_months(rows, options, notes))
        if len(table.rows):
            _check(table, parts, received)
            parts.append(GIVEN_WEIGHTS.conform(shares(table, options, notes)))
    if not parts:
        cause = "the options leave no weights"
        raise InputError(cause, "Leave out fewer of them", code="bad_option", file=file)
    weights = _with_cash(pl.concat(parts))
    if options.source:
        weights = weights.with_columns(series_id=f"{options.source}:" + _ID)
    _remark(weights, notes)
    facts = weights.select(series_id=pl.col("portfolio").unique(maintain_order=True))
    return ParsedFile(
        "portfolio",
        RETURNS.empty(),
        pl.concat([SERIES_FACTS.empty(), facts], how="diagonal"),
        tuple(dict.fromkeys(notes.decisions)),
        warnings=tuple(dict.fromkeys(notes.warnings)),
        weights=weights,
    )


def _check(table: Positions, earlier: list[pl.DataFrame], received: date | None) -> None:
    grid, rows = table.grid, table.rows
    grid.refuse_any(
        rows.filter(_ID.is_not_null(), ~pl.struct(*SET, "series_id").is_first_distinct()),
        "duplicates: this holding has another row for the same portfolio and date",
        "Give --skip-rows {line} if it is a repeat; if they are two lots, add them up in one row",
        code="conflicting_duplicates",
    )
    for part in earlier:
        grid.refuse_any(
            rows.join(part, on=SET, how="semi"),
            "duplicates: another table has weights for this portfolio and date",
            "Choose a table with --sheet",
            code="conflicting_duplicates",
        )
    if received:
        grid.refuse_any(
            rows.filter(_DATE.dt.month_start() > received),
            f"this is dated after the month in which the file came, {received:%Y-%m}",
            f"Check the date; for a plan, give --last-month {received:%Y-%m} until it is done",
            code="future_month",
        )


def _with_cash(rows: pl.DataFrame) -> pl.DataFrame:
    # Rounded, so that thirds leave no speck of cash to wait for a rate.
    rest = (1 - _WEIGHT.filter(_ID.is_not_null()).sum()).round(12) + 0.0
    cash = rows.group_by(SET).agg(weight=rest)
    held = rows.filter(_ID.is_not_null(), _WEIGHT != 0)
    return pl.concat([held, cash], how="diagonal").sort(GIVEN_WEIGHTS.key, nulls_last=True)


def _remark(weights: pl.DataFrame, notes: Notes) -> None:
    notes.decide("timing", "weights hold from the end of their month", "the rule for portfolios")
    notes.decide("ids", "not checked until it is stored", "only the store knows them")
    remarks = {
        "add up to over 100%, and the excess is borrowed at the risk-free rate": _ID.is_null()
        & (_WEIGHT < -WEIGHT_ROUNDING),
        "have a negative one, which is a short position": _ID.is_not_null() & (_WEIGHT < 0),
        "are dated the 1st, but hold from the end of that month; if they are to earn that "
        "month's returns, date them a day earlier": _DATE.dt.day() == 1,
        "give way to later ones of the same month": _DATE.max().over("portfolio", _MONTH) > _DATE,
    }
    for remark, holds in remarks.items():
        if sets := weights.filter(holds).select(SET).unique(maintain_order=True).rows():
            which = some((f"{name!r} on {day}" for name, day in sets), 2)
            notes.warn(f"The weights of {which} {remark}.")
