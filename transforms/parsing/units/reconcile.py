"""Reconcile returns with the NAV or the year-to-date figure written beside them."""

from dataclasses import replace

import polars as pl

from hedgescore.schemas.options import Units
from hedgescore.transforms.parsing.notes import Notes
from hedgescore.transforms.parsing.units.declarations import Rule, rule
from hedgescore.transforms.parsing.units.statistics import DAYS_SINCE, FIRST
from hedgescore.transforms.parsing.units.thresholds import Limit

_SCALES: dict[Units, int] = {"decimal": 1, "percent": 100}
_YEAR = ("series", pl.col("date").dt.year())
# fmt: off
_NAV = rule(
    "nav_reconciles", "evidence", "most values match the change in the NAV",
    "in one of the units, most returns are within {nav_tolerance} times the change in the NAV",
    "NAV: 100 100.2 100 | Return: 0.2 0.24 -0.24", "NAV: 100 100.2 100 | Return: 0.2 0.26 -0.26",
)
_YTD = rule(
    "ytd_reconciles", "evidence", "so read, the months compound to the YTD figures",
    "in one of the units, the months compound to the YTD figures {ytd_margin} times more closely "
    "than in the other, and within {ytd_fit} of their sizes",
    "YTD: 0.3 0.7 | Return: 0.3 0.3; YTD: 0.3 0.675 | Return: 0.3 0.3",
    "YTD: 0.5 1.31 | Return: 0.5 0.5; YTD: 0.3 0.67 | Return: 0.3 0.3",
)
_YTD_MISMATCH = rule(
    "ytd_mismatch", "suspect", "The months of {} compound to {}%, but the file's YTD is {}%.",
    "a year's months compound to a figure more than {ytd_tolerance} from its YTD, which is listed",
    "YTD: 1% 0.3% | Return: 1% -1%", "YTD: 1% 0.2% | Return: 1% -1%",
)
# fmt: on
RECONCILING = (_NAV.id, _YTD.id)


def reconciled(rows: pl.DataFrame, series: list[int]) -> Rule | None:
    """The rule by which a NAV or a YTD column settles these series' units, with those units."""
    for beside, found, units_by in (("level", _NAV, _units_by_nav), ("ytd", _YTD, _units_by_ytd)):
        if beside in rows and (units := units_by(rows.filter(pl.col("series").is_in(series)))):
            return replace(found, units=units)
    return None


def _units_by_nav(rows: pl.DataFrame) -> Units | None:
    change = pl.when(Limit.monthly_step.value > DAYS_SINCE).then(pl.col("level").pct_change())
    ratios = rows.select(pl.col("number") / change).to_series()
    ratios, slack = ratios.filter(ratios.is_finite()), Limit.nav_tolerance.value
    for units, scale in _SCALES.items():
        if 2 * ratios.is_between(scale / slack, scale * slack).sum() > len(ratios):
            return units
    return None


def unrounded(rows: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """Restore the digits of daily or weekly returns that are a level's changes, rounded to 0.01%.

    Compounded as they are written, their rounding would add up over a month.
    """
    ret = pl.col("number") / pl.col("scale")
    change = pl.when(~FIRST).then(pl.col("level").pct_change())
    rounds_it = ((ret - change).abs() < 5.1e-5) & ((ret - ret.round(4)).abs() < 1e-12)
    frequent = series.filter(pl.col("frequency") != "monthly")["series"].implode()
    rows = rows.with_columns(exact=change * pl.col("scale"), rounds_it=rounds_it)
    use = pl.col("series").is_in(frequent) & pl.col("rounds_it").all().over("series")
    number = pl.coalesce(pl.when(use).then("exact"), "number")
    return rows.with_columns(number=number).drop("exact", "rounds_it")


def _compounded(ret: pl.Expr) -> pl.Expr:
    return (1 + ret).cum_prod().over(_YEAR) - 1


def _units_by_ytd(rows: pl.DataFrame) -> Units | None:
    """Compounding tells the readings apart: 1 and 1 make 2.01 in percent, but 3 in decimals."""
    number, ytd, marked = pl.col("number"), pl.col("ytd"), pl.col("ytd_percent")
    errors = rows.select(
        marked,
        decimal=_compounded(number) - pl.when(marked).then(ytd / 100).otherwise(ytd),
        percent=_compounded(number / 100) * 100 - ytd,
        added=number.cum_sum().over(_YEAR) - ytd,
        size=number.abs().cum_sum().over(_YEAR),
        months=number.cum_count().over(_YEAR),
    ).filter(pl.col("percent").is_not_null() & (pl.col("months") > 1))
    if errors.is_empty():
        return None
    decimal, percent, added, size = errors.select(pl.nth(1, 2, 3, 4).abs().median()).row(0)
    margin, fit = Limit.ytd_margin.value, Limit.ytd_fit.value * size
    if decimal * margin < percent and decimal < fit:
        return "decimal"
    # A total that merely adds the months up would always seem to be in percent.
    compounds = percent * 2 < added or errors["ytd_percent"].all()
    return "percent" if compounds and percent * margin < decimal and percent < fit else None


def flag_mismatches(rows: pl.DataFrame, notes: Notes) -> None:
    """List the years whose monthly `ret` do not compound to their YTD."""
    if "ytd" in rows.columns:
        stated = pl.col("ytd") / pl.when("ytd_percent").then(100).otherwise("scale")
        ours = _compounded(pl.col("ret"))
        figures = (pl.col("month").dt.year(), (ours * 100).round(2), (stated * 100).round(2))
        found = rows.with_columns(detail=pl.format(_YTD_MISMATCH.message, *figures))
        found = found.filter((ours - stated).abs() > Limit.ytd_tolerance.value * (1 + stated.abs()))
        first = found.filter(pl.struct(*_YEAR).is_first_distinct())
        notes.flag(_YTD_MISMATCH.id, first, pl.col("detail"))
