"""Checking returns against the NAV or the year-to-date figure written beside them."""

import polars as pl

from hedgescore.transforms.parsing.notes import Notes
from hedgescore.transforms.parsing.units.frequency import DAYS_SINCE, FIRST
from hedgescore.transforms.parsing.units.magnitude import Verdict

_YEAR = ("series", pl.col("date").dt.year())
# Twelve months rounded to 0.1% and a total rounded likewise can differ by about this much.
_TOLERANCE = 0.0025


def units_by_level(rows: pl.DataFrame) -> Verdict:
    if "level" not in rows.columns:
        return None, ""
    change = pl.when(DAYS_SINCE < 45).then(pl.col("level").pct_change())
    ratios = rows.select(ratio=pl.col("number") / change).filter(pl.col("ratio").is_finite())[
        "ratio"
    ]
    for units, scale in (("decimal", 1), ("percent", 100)):
        agreeing = ratios.is_between(0.8 * scale, 1.25 * scale).sum()
        if agreeing > len(ratios) / 2:
            return units, f"{agreeing:,} of {len(ratios):,} values match the change in the NAV"
    return None, ""


def unrounded(rows: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """Daily or weekly returns that are only the level's changes to 0.01%, with all their digits.

    Compounded as they are written, their rounding would add up over a month.
    """
    ret, change = (
        pl.col("number") / pl.col("scale"),
        pl.when(~FIRST).then(pl.col("level").pct_change()),
    )
    rounds_it = ((ret - change).abs() < 5.1e-5) & ((ret - ret.round(4)).abs() < 1e-12)
    frequent = series.filter(pl.col("frequency") != "monthly")["series"].implode()
    rows = rows.with_columns(exact=change * pl.col("scale"), rounds_it=rounds_it)
    use = pl.col("series").is_in(frequent) & pl.col("rounds_it").all().over("series")
    number = pl.coalesce(pl.when(use).then("exact"), "number")
    return rows.with_columns(number=number).drop("exact", "rounds_it")


def _compounded(ret: pl.Expr) -> pl.Expr:
    return (1 + ret).cum_prod().over(_YEAR) - 1


def units_by_ytd(rows: pl.DataFrame) -> Verdict:
    """Compounding tells the readings apart: 1 and 1 make 2.01 in percent, but 3 in decimals."""
    if "ytd" not in rows.columns:
        return None, ""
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
        return None, ""
    miss = errors.select(pl.col("decimal", "percent", "added", "size").abs().median()).row(
        0, named=True
    )
    evidence = "so read, the months compound to the YTD figures"
    if miss["decimal"] * 4 < miss["percent"] and miss["decimal"] < 0.05 * miss["size"]:
        return "decimal", evidence
    # A total that merely adds the months up would always seem to be in percent.
    compounds = miss["percent"] * 2 < miss["added"] or errors["ytd_percent"].all()
    if (
        compounds
        and miss["percent"] * 4 < miss["decimal"]
        and miss["percent"] < 0.05 * miss["size"]
    ):
        return "percent", evidence
    return None, ""


def flag_mismatches(rows: pl.DataFrame, notes: Notes) -> None:
    """`rows` has monthly `ret`, `series_id` and the `scale` that its numbers were divided by."""
    if "ytd" in rows.columns:
        stated = pl.col("ytd") / pl.when("ytd_percent").then(100).otherwise("scale")
        found = rows.with_columns(stated=stated, ours=_compounded(pl.col("ret")))
        found = found.filter((pl.col("ours") - stated).abs() > _TOLERANCE * (1 + stated.abs()))
        notes.flag(
            "ytd_mismatch",
            found.filter(pl.struct(*_YEAR).is_first_distinct()),
            pl.format(
                "The months of {} compound to {}%, but the file's YTD is {}%.",
                pl.col("month").dt.year(),
                (pl.col("ours") * 100).round(2),
                (pl.col("stated") * 100).round(2),
            ),
        )
