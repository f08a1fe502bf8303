"""Users' own data frames, long or wide, made into checked long frames."""

from typing import Any

import polars as pl

from hedgescore.schemas.errors import DataError
from hedgescore.schemas.inputs import MASTER

_ID, _MONTH, _RET = pl.col("series_id"), pl.col("month"), pl.col("ret")
_MONTH_NAMES = ("month", "date")


def as_polars(frame: Any, place: str) -> pl.DataFrame:
    """A polars frame from a polars or pandas one; a pandas index of months becomes `month`."""
    if isinstance(frame, pl.LazyFrame):
        return frame.collect()
    if isinstance(frame, pl.DataFrame):
        return frame
    if not type(frame).__module__.startswith("pandas"):
        raise DataError(f"{place}: a {type(frame).__name__} is not a polars or pandas frame.")
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame("ret" if frame.name is None else frame.name)
    if not any(str(name).lower() in _MONTH_NAMES for name in frame.columns):
        unnamed = frame.index.nlevels == 1 and not isinstance(frame.index, pd.RangeIndex)
        frame = frame.rename_axis("month") if unnamed and frame.index.name != "series_id" else frame
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index()
    frame = frame.rename(columns=str)
    periods = [name for name, dtype in frame.dtypes.items() if isinstance(dtype, pd.PeriodDtype)]
    try:
        converted: pl.DataFrame = pl.from_pandas(
            frame.assign(**{name: frame[name].dt.to_timestamp() for name in periods})
        )
    except (ValueError, TypeError) as error:
        raise DataError(
            f"{place}: {error}. Give each column one name of its own and one type."
        ) from None
    return converted


def long_returns(frame: pl.DataFrame, place: str) -> pl.DataFrame:
    """`series_id`, `month` and `ret`, sorted and unique. Null, or NaN if wide, is a gap."""
    frame = _with_month(frame, place)
    if "series_id" in frame.columns:
        if "ret" not in frame.columns:
            raise DataError(f"{place}: a frame with series_id needs a column ret. Rename yours.")
        long = frame.select(_ID.cast(pl.String), _MONTH, _numbers(frame, "ret", place))
    else:
        series = [name for name in frame.columns if name != "month"]
        numbers = (_numbers(frame, name, place).fill_nan(None) for name in sorted(series))
        wide = frame.select(_MONTH, *numbers).sort("month")
        long = wide.unpivot(index="month", variable_name="series_id", value_name="ret")
    long = long.select(_ID, _MONTH, _RET).drop_nulls("ret")
    if long.is_empty():
        raise DataError(f"{place}: there are no returns in it. Give at least one month.")
    _refuse(long, _ID.is_null() | _MONTH.is_null(), place, "a key is null. Fill it or drop the row")
    _refuse(long, ~_RET.is_finite(), place, "the return is not finite. Make it null, or mend it")
    _refuse(long, _RET < -1, place, "the return is below −100%. Give decimals: 1.5% is 0.015")
    return _unique(long, place)


def one_series(frame: pl.DataFrame, place: str) -> pl.DataFrame:
    """`month` and `ret` of a frame that must hold a single series."""
    if "ret" in frame.columns and "series_id" not in frame.columns:
        frame = frame.with_columns(series_id=pl.lit(place))
    long = long_returns(frame, place)
    if (count := long["series_id"].n_unique()) > 1:
        raise DataError(f"{place}: it holds {count} series. Give one, with columns month and ret.")
    return long.drop("series_id")


def labels_of(frame: pl.DataFrame) -> pl.DataFrame | None:
    """Each series' `name` and `strategy`, where a long frame has such columns."""
    labels = [name for name in ("name", "strategy") if name in frame.columns]
    if not labels or "series_id" not in frame.columns:
        return None
    return frame.group_by(_ID.cast(pl.String)).agg(pl.col(labels).cast(pl.String).last())


def master_facts(frame: pl.DataFrame, place: str) -> pl.DataFrame:
    """Those columns of the fund master that a frame has, in their types."""
    if "series_id" not in frame.columns:
        raise DataError(f"{place}: it has no column series_id. Add one.")
    dtypes = {name: dtype for name, dtype in MASTER.dtypes.items() if name in frame.columns}
    texts = [n for n, dtype in dtypes.items() if dtype == pl.Date and frame[n].dtype == pl.String]
    try:
        dated = frame.with_columns(pl.col(texts).str.to_date("%Y-%m-%d"))
        facts = dated.select(pl.col(name).cast(dtype) for name, dtype in dtypes.items())
    except pl.exceptions.PolarsError as error:
        raise DataError(f"{place}: {str(error).splitlines()[0]}. Mend that column.") from None
    facts = facts.with_columns(pl.col(pl.Float64).fill_nan(None))
    _refuse(facts, _ID.is_duplicated(), place, "the series has several rows. Keep one")
    for column in MASTER.pick(dtypes):
        for name, rule in column.rules().items():
            _refuse(facts, ~rule, place, f"mend it so that {name}")
    return facts


def _with_month(frame: pl.DataFrame, place: str) -> pl.DataFrame:
    by_name = [name for want in _MONTH_NAMES for name in frame.columns if name.lower() == want]
    by_type = [name for name, dtype in frame.schema.items() if dtype in (pl.Date, pl.Datetime)]
    if not (found := by_name or by_type):
        raise DataError(f"{place}: it has no months. Give it a column month, or an index of dates.")
    months = frame[found[0]]
    if months.dtype == pl.String:
        padded = months.str.replace(r"^(\d{4}-\d{2})$", "${1}-01").str.slice(0, 10)
        days = padded.str.to_date("%Y-%m-%d", strict=False)
        if len(unread := months.filter(days.is_null() & months.is_not_null())):
            raise DataError(f"{place}: {unread[0]!r} is not a month. Write YYYY-MM or YYYY-MM-DD.")
    elif months.dtype in (pl.Date, pl.Datetime):
        days = months.dt.date()
    else:
        raise DataError(f"{place}: column {found[0]} holds {months.dtype}. Give dates.")
    # A panel repeats a few hundred dates, and moving each to its month's end is slow.
    distinct = days.unique()
    ends = distinct.dt.month_end()
    month = days if distinct.equals(ends) else days.replace_strict(distinct, ends)
    return frame.drop(found[0]).with_columns(month=month)


def _numbers(frame: pl.DataFrame, name: str, place: str) -> pl.Series:
    column = frame[name]
    if not (column.dtype.is_numeric() or column.dtype == pl.Null):
        raise DataError(
            f"{place}: column {name!r} holds {column.dtype}, not numbers. Give a long frame "
            "(series_id, month, ret), or a wide one with a column of decimals for each series."
        )
    return column.cast(pl.Float64)


def _unique(long: pl.DataFrame, place: str) -> pl.DataFrame:
    if is_sorted(long):
        return long
    long = long.sort(_ID, _MONTH)
    repeat = (_ID.shift() == _ID) & (_MONTH.shift() == _MONTH)
    remedy = "the month has two different returns. Give one row a month; compound daily data first"
    _refuse(long, repeat & (_RET.shift() != _RET), place, remedy)
    return long.filter(~repeat.fill_null(False))


def is_sorted(long: pl.DataFrame) -> bool:
    """Whether each row's series and month come strictly after those of the row before."""
    follows = (_ID.shift() < _ID) | ((_ID.shift() == _ID) & (_MONTH.shift() < _MONTH))
    return bool(long.select(follows.all()).item())


def _refuse(frame: pl.DataFrame, wrong: pl.Expr, place: str, problem: str) -> None:
    if frame.select(wrong.any()).item():
        row = frame.filter(wrong).row(0, named=True)
        where = ", ".join(
            f"{key} {row[key]}" for key in ("series_id", "month", "ret") if key in row
        )
        raise DataError(f"{place}: {where}: {problem}.")
