"""Convert a user's polars or pandas frame, long or wide, to a sorted long frame."""

import sys
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from hedgescore.schemas.errors import DataError
from hedgescore.schemas.inputs import MASTER
from hedgescore.transforms.parsing.layouts.series_table import last_facts
from hedgescore.transforms.parsing.sorted_rows import is_in_order
from hedgescore.transforms.parsing.units.thresholds import Limit

_ID, _MONTH, _RET = pl.col("series_id"), pl.col("month"), pl.col("ret")
_MONTH_NAMES = ("month", "date")
_FIRST_DAY, _LAST_DAY = ((day - date(1970, 1, 1)).days for day in (date.min, date.max))


def as_polars(frame: object, place: str) -> pl.DataFrame:
    """Convert a frame to polars. A pandas index of months becomes the column `month`."""
    if isinstance(frame, pl.LazyFrame):
        return frame.collect()
    if isinstance(frame, pl.DataFrame):
        return frame
    # Whoever has a pandas frame has imported pandas, which we do not depend on.
    pd = sys.modules.get("pandas")
    if pd is None or not isinstance(frame, pd.DataFrame | pd.Series):
        remedy = "Give a frame with a column month, or a pandas series with an index of dates"
        cause = f"{place}: a {type(frame).__name__} is not a polars or pandas frame"
        raise DataError(cause, remedy)
    try:
        return _from_pandas(frame, place)
    except DataError:
        raise
    except (ValueError, TypeError, NotImplementedError, OverflowError) as error:
        remedy = "Give each column one name of its own and one plain type"
        raise DataError(f"{place}: {error}", remedy) from None


def _from_pandas(frame: Any, place: str) -> pl.DataFrame:
    import pandas as pd

    if isinstance(frame, pd.Series):
        is_long = "series_id" in frame.index.names
        frame = frame.to_frame("ret" if frame.name is None or is_long else frame.name)
    index = frame.index
    is_dated = any(str(name).lower() in _MONTH_NAMES for name in frame.columns)
    is_plain = index.nlevels == 1 and index.name != "series_id"
    if is_plain and not is_dated and not pd.api.types.is_numeric_dtype(index):
        frame = frame.rename_axis("month")
    if frame.columns.nlevels > 1:
        # Such as ("ret", "A") and ("ret", "B"), which unstacking leaves.
        levels = frame.columns.remove_unused_levels().levels
        shared = [at for at, level in enumerate(levels) if len(level) == 1]
        columns = frame.columns.droplevel(shared[: frame.columns.nlevels - 1])
        frame = frame.set_axis(columns.to_flat_index(), axis="columns")
    if named := [n for n in frame.index.names if n is not None and n not in frame.columns]:
        frame = frame.reset_index(named)
    frame = frame.rename(columns=str)
    if frame.columns.has_duplicates:
        raise ValueError(f"two columns are called {frame.columns[frame.columns.duplicated()][0]!r}")
    for name, dtype in frame.dtypes.items():
        if isinstance(dtype, pd.PeriodDtype):
            starts = frame[name].dt.to_timestamp()
            is_long = ((frame[name].dt.end_time - starts).dt.days > 31).any()
            if is_long and name not in MASTER.dtypes:
                cause = f"{place}: its periods ({dtype.freq.freqstr}) are quarters or years"
                raise DataError(cause, "Give monthly returns", code="not_monthly")
            frame[name] = starts
    converted: pl.DataFrame = pl.from_pandas(frame)
    return converted


def long_returns(frame: pl.DataFrame, place: str) -> pl.DataFrame:
    """Give `series_id`, `month` and `ret`, sorted and unique. Null, or NaN if wide, is a gap."""
    # Columns are taken as series, never by name: to polars, `*` and `^A$` are patterns.
    columns = {column.name: column for column in frame.get_columns()}
    days = _days(columns.pop(_month_column(frame, place)), place)
    long = _long(_month_ends(days, place), columns, place)
    if long.is_empty():
        raise DataError(f"{place}: there are no returns in it", "Give at least one month")
    for key in (_ID, _MONTH):
        _refuse(long, key.is_null(), place, "a key is null", "Fill it or drop the row")
    _refuse(long, ~_RET.is_finite(), place, "the return is not finite", "Make it null, or mend it")
    _refuse(long, _RET < -1, place, "the return is below −100%", "Give decimals: 1.5% is 0.015")
    if is_in_order(long):
        return long.set_sorted("series_id")
    long, repeat = long.sort(_ID, _MONTH), (_ID.shift() == _ID) & (_MONTH.shift() == _MONTH)
    call = 'read(frame, role="riskfree")' if place == "risk_free" else "read(frame)"
    remedy = f"Give one row a month. hedgescore.{call} makes months of daily or weekly data"
    differs = repeat & (_RET.shift() != _RET)
    _refuse(long, differs, place, "the month has two different returns", remedy)
    if long.select(repeat.any()).item():
        # Equal values on several days of a month are no duplicates, and one is not the month's.
        dated = _long(days, columns, place).unique([_ID, _MONTH]).sort(_ID, _MONTH)
        step = _MONTH.diff().dt.total_days()
        is_frequent = (step.median() <= Limit.weekly_step.value) & (step.count() > 1)
        _refuse(dated, is_frequent.over(_ID), place, "the data is daily or weekly", remedy)
    return long.filter(~repeat.fill_null(False))


def _long(months: pl.Series, columns: dict[str, pl.Series], place: str) -> pl.DataFrame:
    if "series_id" in columns:
        if "ret" not in columns:
            raise DataError(f"{place}: a frame with series_id needs a column ret", "Rename yours.")
        ids, ret = _cast(columns["series_id"], pl.String, place), _numbers(columns["ret"], place)
        return pl.DataFrame({"series_id": ids, "month": months, "ret": ret}).drop_nulls("ret")
    series = {name: each for name, each in columns.items() if name != "aum" or "ret" not in columns}
    return _stacked(months, series, place)


def _stacked(months: pl.Series, columns: dict[str, pl.Series], place: str) -> pl.DataFrame:
    names = pl.Series(sorted(columns), dtype=pl.String)
    if names.is_empty() or months.is_empty():
        return pl.DataFrame(schema={"ret": pl.Float64})
    wide = pl.DataFrame({str(at): _numbers(columns[name], place) for at, name in enumerate(names)})
    order = months.arg_sort()
    returns = pl.concat((wide if months.is_sorted() else wide[order]).get_columns(), rechunk=True)
    rows = returns.is_not_nan().arg_true()
    ids, days = names.gather(rows // len(months)), months.gather(order).gather(rows % len(months))
    return pl.DataFrame({"series_id": ids, "month": days, "ret": returns.gather(rows)})


def one_series(frame: pl.DataFrame, place: str) -> pl.DataFrame:
    """`long_returns` of a frame that must hold a single series."""
    if "ret" in frame.columns and "series_id" not in frame.columns:
        frame = frame.with_columns(series_id=pl.lit(place))
    long = long_returns(frame, place)
    if (count := long["series_id"].n_unique()) > 1:
        raise DataError(f"{place}: it holds {count} series", "Give one, with columns month and ret")
    return long


def labels_of(frame: pl.DataFrame) -> pl.DataFrame | None:
    """Each series' `name`, `strategy` and `currency`, where a long frame has such columns."""
    labels = [name for name in ("name", "strategy", "currency") if name in frame.columns]
    if not labels or "series_id" not in frame.columns:
        return None
    texts = pl.DataFrame([_cast(frame[name], pl.String, "returns") for name in labels])
    return texts.group_by(_cast(frame["series_id"], pl.String, "returns")).agg(last_facts(texts))


def master_facts(frame: pl.DataFrame, place: str) -> pl.DataFrame:
    """Those columns of the fund master that a frame has, in their types."""
    if "series_id" not in frame.columns:
        raise DataError(f"{place}: it has no column series_id", "Add one.")
    dtypes = {name: dtype for name, dtype in MASTER.dtypes.items() if name in frame.columns}

    def typed(column: pl.Series) -> pl.Series:
        # pandas types an empty column as it likes.
        if column.null_count() == len(column):
            return pl.Series(column.name, [None] * len(column), dtypes[column.name])
        if dtypes[column.name] == pl.Date:
            return _days(column, place)
        return _cast(column, dtypes[column.name], place)

    facts = pl.DataFrame([typed(frame[name]) for name in dtypes])
    facts = facts.with_columns(pl.col(pl.Float64).fill_nan(None))
    _refuse(facts, _ID.is_duplicated(), place, "the series has several rows", "Keep one")
    for column in MASTER.pick(dtypes):
        for name, rule in column.rules().items():
            _refuse(facts, ~rule, place, "a value is not valid", f"Mend it so that {name}")
    if "forecast_tracking_error" in dtypes:
        cause = "forecast_tracking_error is not in decimals"
        _refuse(facts, pl.col("forecast_tracking_error") >= 1, place, cause, "Write 4% as 0.04")
    return facts


def _month_column(frame: pl.DataFrame, place: str) -> str:
    schema = frame.schema
    by_name = [name for want in _MONTH_NAMES for name in schema if name.lower() == want]
    by_type = [name for name, dtype in schema.items() if dtype in (pl.Date, pl.Datetime)]
    if not (found := by_name or by_type):
        raise DataError(f"{place}: it has no months", "Give a column month, or an index of dates")
    return found[0]


def _month_ends(days: pl.Series, place: str) -> pl.Series:
    numbers = days.drop_nulls().to_physical().to_numpy()
    if not len(numbers):
        return days
    first = int(numbers.min())
    if first < _FIRST_DAY or numbers.max() > _LAST_DAY:
        raise DataError(f"{place}: column {days.name!r} has a year beyond 1 to 9999", "Mend it.")
    # A panel repeats a few hundred dates, and moving each to its month's end is slow.
    distinct = pl.Series(np.flatnonzero(np.bincount(numbers - first)) + first).cast(pl.Date)
    ends = distinct.dt.month_end()
    return days if distinct.equals(ends) else days.replace_strict(distinct, ends, default=None)


def _days(column: pl.Series, place: str) -> pl.Series:
    values = column.alias("values")
    if column.dtype in (pl.Date, pl.Datetime):
        return values.dt.date().alias(column.name)
    if column.dtype not in (pl.String, pl.Categorical, pl.Enum, pl.Null):
        raise DataError(f"{place}: column {column.name} holds {column.dtype}", "Give dates.")
    texts = values.cast(pl.String)
    padded = texts.str.replace(r"^(\d{4}-\d{2})$", "${1}-01").str.slice(0, 10)
    days = padded.str.to_date("%Y-%m-%d", strict=False)
    # polars would take 01-02-20 to be in the year 1.
    is_read = days.is_not_null() & texts.str.contains(r"^\d{4}-")
    if len(unread := texts.filter(~is_read & texts.is_not_null())):
        remedy = f"Write YYYY-MM or YYYY-MM-DD in column {column.name}"
        raise DataError(f"{place}: {unread[0]!r} is not a month", remedy)
    return days.alias(column.name)


def _numbers(column: pl.Series, place: str) -> pl.Series:
    if not (column.dtype.is_numeric() or column.null_count() == len(column)):
        raise DataError(
            f"{place}: column {column.name!r} holds {column.dtype}, not numbers",
            "Give a long frame "
            "(series_id, month, ret), or a wide one with a column of decimals for each series.",
        )
    return _cast(column, pl.Float64, place)


def _cast(column: pl.Series, dtype: type[pl.DataType] | pl.DataType, place: str) -> pl.Series:
    try:
        return column if column.dtype == dtype else column.cast(dtype)
    except pl.exceptions.PolarsError as error:
        cause = str(error).splitlines()[0]
        raise DataError(f"{place}: column {column.name!r}: {cause}", "Mend that column.") from None


def _refuse(frame: pl.DataFrame, wrong: pl.Expr, place: str, cause: str, remedy: str) -> None:
    if frame.select(wrong.any()).item():
        row = frame.filter(wrong).row(0, named=True)
        where = (f"{key} {row[key]}" for key in ("series_id", "month", "ret") if key in row)
        raise DataError(f"{place}: {', '.join(where)}: {cause}", remedy)
