"""Months as month-end dates, and as whole numbers for arithmetic."""

import calendar
import re
from datetime import date

import polars as pl

from hedgescore.schemas.errors import SettingsError


def month_end(year: int, month: int) -> date:
    return date(year, month, calendar.monthrange(year, month)[1])


def parse_month(value: str | date, place: str) -> date:
    """The end of the month that a date, `YYYY-MM` or `YYYY-MM-DD` falls in."""
    if isinstance(value, date):
        return month_end(value.year, value.month)
    found = re.fullmatch(r"([12]\d{3})-(0[1-9]|1[0-2])(-[0-3]\d)?", str(value).strip())
    if not found:
        raise SettingsError(f"{place}: {value!r} is not a month", "Write YYYY-MM, such as 2025-12")
    return month_end(int(found[1]), int(found[2]))


def past_month(value: str | date, place: str, today: date) -> date:
    """`parse_month`, for a month that must have ended."""
    month = parse_month(value, place)
    if month > today:
        raise SettingsError(f"{place}: {month:%Y-%m} has not ended", "Choose an earlier month")
    return month


def index_of(month: date) -> int:
    """The number of months since January of year 0."""
    return month.year * 12 + month.month - 1


def month_at(index: int) -> date:
    return month_end(index // 12, index % 12 + 1)


def months_between(first: date, last: date) -> list[date]:
    """Every month from `first` to `last`, both included."""
    return [month_at(index) for index in range(index_of(first), index_of(last) + 1)]


def month_index(month: pl.Expr) -> pl.Expr:
    """`index_of`, for a column."""
    return month.dt.year() * 12 + month.dt.month().cast(pl.Int32) - 1


def index_month(index: pl.Expr) -> pl.Expr:
    """`month_at`, for a column."""
    # The day before the next month's first: `month_end` takes several times as long.
    following = pl.date((index + 1) // 12, (index + 1) % 12 + 1, 1)
    return (following.to_physical() - 1).cast(pl.Date)
