"""Rules about stretches of a series: sentinel values such as -999, and a change of units."""

import polars as pl

from hedgescore.transforms.parsing.units.declarations import rule
from hedgescore.transforms.parsing.units.statistics import FIRST, LAST
from hedgescore.transforms.parsing.units.thresholds import Limit

_NINES = [99.0, 99.9, 99.99, 999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99, 99999.0, 999999.0]
_NUMBER, _SIZE, _SERIES = pl.col("number"), pl.col("number").abs(), pl.col("series")

# fmt: off
SENTINEL = rule(
    "sentinel_value", "error",
    "repeats a number far from its others, like a sentinel: a code for no value",
    "a number over {sentinel_factor} times the series' typical size recurs, and is -1 among "
    "decimals, all nines, or from {smallest_sentinel} in size and negative or twice running. "
    "Series of one value count as one series, in which it must come {few_values} times",
    "15 -15 x3 -80 -80; 0.1 -1 -0.1 0.1 x2 -1; 1 999 -2 999; 9 funds 1.2 | -2 | 3 funds -100",
    "15 -15 x3 -79 -79; 17 -17 x3 -80 -80; 0.15 -0.15 x3 -1 -1; 9 funds 1.2 | -2 | 2 funds -100",
    remedy="Give --blanks {value} if it means no value, or --units-of {series}=UNITS if it is true",
)
UNITS_CHANGE = rule(
    "units_change", "unclear", "is mostly in {units}, but from here on several values are not",
    "decimals, by size, with {wild_run} values running beyond {wild_value}; or percent, by size, "
    "with {enough_values} running under {tiny_percent}, some negative, most with over two decimals",
    "0.01 -0.01 x40 0.6 0.7 x2; 1 -2 x6 0.059 -0.012 x3",
    "0.01 -0.01 x40 0.6 0.7 0.6; 1 -2 x6 0.061 -0.012 x3; 1 -2 x6 0.059 0.012 x3",
    remedy="Give --units percent or decimal if all are in the same; else read each stretch apart, "
    "with --first-month, --last-month and --units",
)
WILD_STRETCH = rule(
    "wild_stretch", "suspect",
    "has a stretch in which some returns are so large that they may be in percent",
    "stated to be decimals, with {wild_run} values running beyond {wild_value}",
    "--units decimal 0.01 -0.01 x6 0.6 0.7 x2", "--units decimal 0.01 -0.01 x6 0.6 0.7 0.6",
)
# fmt: on


def sentinel_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows that meet the rule `sentinel_value`."""
    is_ruin, repeats = _NUMBER.is_between(-1, -0.99), ~FIRST & (_NUMBER.shift() == _NUMBER)
    is_huge = (Limit.smallest_sentinel.value <= _SIZE) | is_ruin
    is_code = (repeats | repeats.shift(-1) | (_NUMBER < 0)) & is_huge | _SIZE.is_in(_NINES)
    group = pl.when(FIRST & LAST).then(-1).otherwise(_SERIES.cast(pl.Int32))
    rows = rows.with_columns(is_code=is_code, group=group)
    fewest = pl.when(pl.col("group") < 0).then(Limit.few_values.value).otherwise(2)
    found = rows.filter("is_code").filter(pl.len().over("group", "number") >= fewest)
    if found.is_empty():
        return found
    rest = (
        rows.filter(pl.col("group").is_in(found["group"].implode()), _NUMBER != 0)
        .join(found, on=["group", "number"], how="anti")
        .group_by("group")
        .agg(usual=_SIZE.median(), loses=(_NUMBER < 0).any())
    )
    # A price may well stand still, high above where it ends.
    is_no_price = pl.col("loses") | (_NUMBER < 0) | _SIZE.is_in(_NINES)
    stands_out = (
        pl.when(is_ruin)
        .then(pl.col("usual") <= Limit.largest_decimal.value)
        .otherwise(Limit.sentinel_factor.value * pl.col("usual") < _SIZE)
    )
    return found.join(rest, on="group", maintain_order="left").filter(is_no_price & stands_out)


def unit_change_rows(rows: pl.DataFrame, units: str) -> pl.DataFrame:
    """The rows at which a stretch in the other unit begins, as when two sources are pasted."""
    length = int((Limit.wild_run if units == "decimal" else Limit.enough_values).value)

    def ahead(condition: pl.Expr) -> pl.Expr:
        count = condition.cast(pl.Int32).rolling_sum(length).shift(1 - length)
        return pl.when(_SERIES.shift(1 - length) == _SERIES).then(count)

    if units == "decimal":
        return rows.filter(ahead(Limit.wild_value.value < _SIZE) == length)
    tiny = (Limit.tiny_percent.value > _SIZE) & (_NUMBER != 0)
    # Written to more places than the rest need, and not all gains, as cash would be.
    fine = (_NUMBER - _NUMBER.round(2)).abs() > 1e-9
    found = rows.filter(ahead(tiny) == length, 2 * ahead(fine) > length, ahead(_NUMBER < 0) > 0)
    if found.is_empty():
        return found
    # A rate that falls to about zero was not a loss before it fell, nor did it jump about.
    rest = rows.filter(_SERIES.is_in(found["series"].implode()) & ~tiny)
    is_steady = (_NUMBER / _NUMBER.shift() - 1).abs().median() < Limit.price_drift.value
    rates = rest.group_by("series").agg(is_rate=(_NUMBER >= 0).all() & is_steady)
    return found.join(rates.filter("is_rate"), on="series", how="anti", maintain_order="left")
