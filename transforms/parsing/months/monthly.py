"""Convert dated returns, levels and yields to one return for each series and month."""

from datetime import date
from typing import Any

import numpy as np
import polars as pl

from hedgescore.schemas.inputs import DOUBTFUL_PERIOD
from hedgescore.schemas.months import month_end, month_index
from hedgescore.transforms.parsing.cells.numbers import MEND_CELL
from hedgescore.transforms.parsing.layouts.ids import advice_on_ids
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable
from hedgescore.transforms.parsing.months import periods
from hedgescore.transforms.parsing.notes import some
from hedgescore.transforms.parsing.units.derived_columns import flag_mismatches
from hedgescore.transforms.parsing.units.inference import YIELDS
from hedgescore.transforms.parsing.units.statistics import DAYS_SINCE, FIRST, LAST

RESULT = ("series_id", "month", "ret", "aum", "row", "col")
# Closer than this, two values of one month are the same value.
SAME_WITHIN = 1e-12
_LONGEST_HOLIDAY = {"daily": 11, "weekly": 18}
_BASES = [1.0, 10.0, 100.0, 1e3, 1e4]
_LEVEL_JUMP = 200
_DATE, _MONTH, _VALUE = pl.col("date"), pl.col("month"), pl.col("ret")
# A month's last business day is never before the 26th, and the 25th may be either.
_MID_MONTH_UP_TO, _AT_END = 24, _DATE.dt.day() >= 26
# New Year and a weekend put a month's first business day as late as the 4th.
_LONG_WEEKEND = 4
# Two dates in seven fall on weekends if a market never closes.
_WEEKEND_SHARE, _FRIDAY = 0.2, 5


def monthly_returns(table: SeriesTable, received: date | None) -> pl.DataFrame:
    """Return the columns of RESULT. `row` and `col` place each month's last cell."""
    table = periods.with_week_ends(table)
    periods.note_frequency(table)
    groups = table.series.partition_by("units", "frequency")
    parts = []
    for series in groups:
        is_own = pl.col("series").is_in(series["series"].implode())
        rows = table.rows.filter(is_own) if len(groups) > 1 else table.rows
        parts.append(_MonthlyConverter(table, series, received).convert(rows).select(RESULT))
    return pl.concat(parts)


class _MonthlyConverter:
    """Converts to monthly returns those series of a table that share units and frequency."""

    def __init__(self, table: SeriesTable, group: pl.DataFrame, received: date | None) -> None:
        units, frequency = group.select("units", "frequency").row(0)
        self._table, self._grid, self._notes = table, table.grid, table.grid.notes
        self._units = "yield" if units in YIELDS else units
        self._frequency, self._received = frequency, received

    def _reject(self, cells: pl.DataFrame, cause: str, remedy: str) -> None:
        self._table.reject(cells, cause, remedy, code="impossible_value")

    def convert(self, rows: pl.DataFrame) -> pl.DataFrame:
        value = pl.col("number") / pl.col("scale")
        days = rows["date"].unique()
        rows = rows.with_columns(
            series_id=self._table.of_series(pl.col("id")),
            month=_DATE.replace_strict(days, days.dt.month_end()),
            # Rounded, so that 1.19% and 0.0119 are the same number and not a restatement.
            ret=pl.when(pl.col("scale") == 1).then("number").otherwise(value.round(15)),
            aum=pl.col("aum") if "aum" in rows.columns else pl.lit(None, pl.Float64),
        )
        self._check_range(rows)
        rows = self._with_launch(rows) if self._units == "level" else self._without_base(rows)
        if self._frequency == "monthly":
            rows = self._distinct(self._without_part_months(self._ended(rows)), "month")
        else:
            rows = self._ended(self._by_month(self._distinct(rows, "date")))
        if self._units == "level":
            rows = self._changes(rows)
        elif self._frequency == "monthly" and self._units != "yield":
            rows = self._without_longer_periods(self._without_zero_row(rows))
            flag_mismatches(rows, self._notes)
        if self._units != "yield":
            self._doubt_period(rows, periods.zero_filled(rows), periods.ZERO_FILLED.cited)
        infinite = rows.filter(~_VALUE.is_finite())
        self._reject(infinite, "this gives a return too large to hold", MEND_CELL)
        self._notes.flag("estimate", rows.filter("estimate"), "The file marks it as an estimate.")
        return rows

    def _check_range(self, rows: pl.DataFrame) -> None:
        if self._units == "level":
            hint = "; if these are returns, give --units-of {series}=percent or decimal"
            cause = "a price or NAV must be above zero"
            self._reject(rows.filter(_VALUE <= 0), cause, MEND_CELL + hint)
        else:
            hint = "; if the file is in percent, give --units percent"
            remedy = MEND_CELL + (hint if self._units == "decimal" else "")
            self._reject(rows.filter(_VALUE < -1), "a return cannot be below -100%", remedy)

    def _ended(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Leave out the month in which the file was received, and refuse any later one."""
        if not self._received:
            return rows
        late = rows.filter(month_end(self._received.year, self._received.month) < _MONTH)
        if late.height:
            month = late.sort("row", "col")["month"][0]
            if self._table.date_column is not None:
                late = late.with_columns(col=pl.lit(self._table.date_column, pl.UInt32))
            cause = f"the month {month:%Y-%m} begins after {self._received}, when the file came"
            remedy = f"Give --last-month {self._received:%Y-%m}, or correct --received"
            self._table.reject(late, cause, remedy, code="future_month")
        why = f"the month had not ended on {self._received}, when the file was received"
        return self._leave_out(rows, self._received < _MONTH, why)

    def _distinct(self, rows: pl.DataFrame, period: str) -> pl.DataFrame:
        again = ~FIRST & (pl.col(period) == pl.col(period).shift())
        if not (count := rows.select(again.sum()).item()):
            return rows
        differs = (_VALUE.diff().abs() > SAME_WITHIN) | (pl.col("aum").diff() != 0)
        before = pl.col("row", "col", "number").shift().name.prefix("other_")
        conflicts = rows.with_columns(before).filter(again & differs)

        def cause(cell: dict[str, Any]) -> str:
            when = format(cell[period], "%Y-%m" if period == "month" else "%Y-%m-%d")
            was = cell["other_number"]
            what = "AUM" if was == cell["number"] else f"value ({was:g})"
            other = f"another {what} for {when} on line {self._grid.lines[cell['other_row']]}"
            return f"conflicting duplicates: {cell['series_id']!r} has {other}"

        flags = advice_on_ids(self._grid, self._table.key_column, conflicts)
        ids = f"give {flags}" if flags else "name their column with --rename HEADER=id or --columns"

        def remedy(cell: dict[str, Any]) -> str:
            skip = "columns {column}" if cell["row"] == cell["other_row"] else "rows {line}"
            return f"Give --skip-{skip} to keep the other; if they are different series, {ids}"

        self._table.reject(conflicts, cause, remedy, code="conflicting_duplicates")
        self._notes.decide("duplicates", f"{count:,} dropped", "they repeat another row exactly")
        return rows.with_columns(pl.col("aum").max().over("series", period)).filter(~again)

    def _leave_out(self, rows: pl.DataFrame, unwanted: pl.Expr, why: str) -> pl.DataFrame:
        flags = rows.select(unwanted.fill_null(False)).to_series()
        if not flags.any():
            return rows
        months = rows.filter(flags).select("series_id", "month").unique(maintain_order=True)
        listed = some(f"{month:%Y-%m}" for month in months["month"].unique().sort())
        self._grid.warn(f"{listed} is left out: {why}.")
        self._notes.flag("month_left_out", months, f"Left out: {why}.")
        return rows.filter(~flags)

    def _without_part_months(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Leave out a month-to-date row: one in mid-month, in the newest month, after month ends.

        In an earlier month such a row is a fund's last, whose return counts.
        """
        day = _DATE.dt.day()
        is_newest = LAST & (_MONTH.max() == _MONTH) & ~FIRST & ~FIRST.shift()
        part = is_newest & day.is_between(2, _MID_MONTH_UP_TO)
        repeats = _MONTH.shift() == _MONTH
        unfinished = part & ~repeats & _AT_END.shift(1) & _AT_END.shift(2)
        if self._units == "level":
            # Price sites date each month by its first day, and add a row for the latest day.
            latest = is_newest & repeats & (day > 1) & (day.shift(1) == 1) & (day.shift(2) == 1)
            # An opening price in mid-month is the base of no whole month.
            ends_follow = _AT_END.shift(-1) & _AT_END.shift(-2)
            opening = FIRST & ~LAST & (day <= _MID_MONTH_UP_TO) & ends_follow
            unfinished |= latest | latest.shift(-1) | opening
        return self._leave_out(rows, unfinished, "a value is dated before the month's end")

    def _without_longer_periods(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Leave out returns that come a quarter, half a year or a year apart."""
        sure, doubtful = periods.spaced(rows)
        self._doubt_period(rows, doubtful, periods.MAY_BE_LONGER.cited)
        is_sure = pl.int_range(pl.len()).is_in(sure.tolist())
        return self._leave_out(rows, is_sure, periods.LONGER_PERIOD.cited)

    def _doubt_period(self, rows: pl.DataFrame, places: np.ndarray, why: str) -> None:
        if not len(places):
            return
        months = rows[places].select("series_id", "month")
        listed = some(f"{series_id} {month:%Y-%m}" for series_id, month in months.iter_rows())
        doubt = f"is read as one month's return, but may be for several: {why}"
        options = "--first-month, --last-month, --skip-rows or --skip-series"
        self._grid.warn(f"{listed} {doubt}. If so, leave it out with {options}.")
        self._notes.flag(DOUBTFUL_PERIOD, months, f"It {doubt}.")

    def _without_zero_row(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Leave out a first month in which several series all return exactly zero: their base."""
        is_first = _MONTH.min() == _MONTH
        first = rows.filter(is_first)["ret"]
        is_zero_row = len(first) > 1 and first.eq(0).all()
        if not (is_zero_row and rows.filter(is_first.shift() & ~FIRST)["ret"].ne(0).any()):
            return rows
        why = "every series that has the first month has exactly zero in it, as a base row does"
        return self._leave_out(rows, is_first, why)

    def _with_launch(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Date a round launch price on a month's first day at the end of the month before."""
        if self._frequency != "monthly":
            return rows
        is_launch = FIRST & ~LAST & (_DATE.dt.day() == 1) & _VALUE.is_in(_BASES) & _AT_END.shift(-1)
        before = pl.when(is_launch).then(_DATE.dt.offset_by("-1d"))
        return rows.with_columns(date=before.otherwise(_DATE), month=before.otherwise(_MONTH))

    def _without_base(self, rows: pl.DataFrame) -> pl.DataFrame:
        if "level" not in rows.columns:
            return rows
        is_base = FIRST & (_VALUE == 0) & pl.col("level").is_in(_BASES)
        if count := rows.select(is_base.sum()).item():
            evidence = "a first row with a round level and a zero return"
            self._notes.decide("base rows", f"{count:,} not taken as returns", evidence)
        return rows.filter(~is_base.fill_null(False))

    def _by_month(self, rows: pl.DataFrame) -> pl.DataFrame:
        of_month = {"level": _VALUE.last(), "yield": _VALUE.mean()}
        longest = _LONGEST_HOLIDAY[self._frequency]
        months = (
            rows.with_columns(
                since=DAYS_SINCE,
                until=DAYS_SINCE.shift(-1),
                weekends=(_DATE.dt.weekday() > _FRIDAY).mean().over("series") > _WEEKEND_SHARE,
                step=DAYS_SINCE.median().over("series"),
            )
            .group_by("series", "month", maintain_order=True)
            .agg(
                pl.col("series_id", "row", "col", "weekends", "step", "until").last(),
                pl.col("estimate").any(),
                pl.col("aum").drop_nulls().last(),
                ret=of_month.get(self._units, (1 + _VALUE).product() - 1),
                first=_DATE.first(),
                last=_DATE.last(),
                since=pl.col("since").first(),
                hole=pl.col("since").slice(1).max() > longest,
            )
        )
        began, ended = self._reaches_both_ends()
        began |= pl.col("since") <= longest
        near_end = (_MONTH - pl.col("last")).dt.total_days() <= longest - _LONG_WEEKEND
        ended |= (pl.col("until") <= longest) | (pl.col("until").is_not_null() & near_end)
        whole = ended.fill_null(False)
        if self._units != "level":
            whole &= began.fill_null(False) & ~pl.col("hole").fill_null(False)
        why = f"the {self._frequency} data does not cover all of it"
        return self._leave_out(months, ~whole, why)

    def _reaches_both_ends(self) -> tuple[pl.Expr, pl.Expr]:
        """Whether no report can be due in the month before its first, and after its last."""
        first, last = pl.col("first"), pl.col("last")
        if self._frequency == "weekly":
            step = pl.col("step")
            return first.dt.day() <= step, (_MONTH - last).dt.total_days() < step
        is_january = (_MONTH.dt.month() == 1).cast(pl.Int32)
        missed_before = pl.business_day_count(_MONTH.dt.month_start(), first)
        missed_after = pl.business_day_count(last.dt.offset_by("1d"), _MONTH.dt.offset_by("1d"))
        began = (missed_before <= is_january) & (first.dt.day() <= _LONG_WEEKEND)
        began = pl.when("weekends").then(first.dt.day() == 1).otherwise(began)
        return began, pl.when("weekends").then(last == _MONTH).otherwise(missed_after == 0)

    def _changes(self, rows: pl.DataFrame) -> pl.DataFrame:
        rows = rows.with_columns(ret=_VALUE / _VALUE.shift() - 1, step=month_index(_MONTH).diff())
        rows = rows.filter(~FIRST)
        jumps = rows.filter(~(1 + _VALUE).is_between(1 / _LEVEL_JUMP, _LEVEL_JUMP))
        remedy = "Give --decimal-mark point or comma if that is misread, or --replace {cell}=NUMBER"
        self._reject(jumps, f"the level changes more than {_LEVEL_JUMP}-fold in a month", remedy)
        return self._leave_out(rows, pl.col("step") > 1, "the month before it has no level")
