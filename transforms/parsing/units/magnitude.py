"""What the size of the numbers says about their units, where nothing else does.

Each rule answers only where the other reading is implausible, and otherwise gives None.
"""

from dataclasses import dataclass, replace

import polars as pl

from hedgescore.transforms.parsing.units.frequency import FIRST

# A fund whose typical month is under 0.1% is implausible, and so is one whose typical month is 35%.
DECIMAL_UP_TO = 0.1
PERCENT_FROM = 0.35
LEVEL_FROM = 25.0
BASES = (1.0, 10.0, 100.0, 1e3, 1e4, 1e5, 1e6)
_TO_MONTHLY_SIZE = {"daily": 6.0, "weekly": 2.5, "monthly": 1.0}

Verdict = tuple[str | None, str]


@dataclass(frozen=True)
class Sizes:
    """Of a series or a table. `typical` is the median size of the non-zero numbers, as if monthly;
    `drift` the median relative change from one to the next; `flips` the share that change sign;
    `memory` is von Neumann's measure of how much of each number stays in the next: about 0 for
    returns, and near 1 for a level or a yield; `turns` the share of steps that reverse the last.
    """

    count: int
    typical: float
    large: int
    impossible: int
    lowest: float
    highest: float
    drift: float
    flips: float
    whole_hundredths: bool
    first: float
    memory: float
    turns: float

    @property
    def has_base(self) -> bool:
        """Whether it starts at a round number, as a NAV does."""
        return self.lowest >= 0 and self.first in BASES

    @property
    def wanders(self) -> bool:
        """Whether its steps are small beside its range. A steady fund keeps to its mean instead."""
        return self.count >= 6 and self.memory >= 0.5

    @property
    def glides(self) -> bool:
        """Whether it seldom changes direction, as an average does and a fund's NAV may."""
        return self.turns < 0.35

    @property
    def is_smooth(self) -> bool:
        """Whether it wanders more gently than a fund's returns do, however stale their prices."""
        return self.wanders and (self.is_persistent or (self.memory >= 0.8 and self.count >= 12))

    @property
    def is_persistent(self) -> bool:
        """Whether each number stays near the last, as prices and yields do and returns do not."""
        return (
            self.count > 1
            and self.highest > self.lowest
            and self.drift < (0.1 if self.count >= 6 else 0.04)
        )

    @property
    def is_erratic(self) -> bool:
        """Whether the numbers go below zero or jump about, as returns do and levels do not."""
        return (self.lowest < 0 and not self.is_persistent) or (
            self.count >= 3 and self.drift >= 0.35
        )

    @property
    def is_level(self) -> bool:
        return (
            self.lowest >= 0 and self.count > 1 and self.typical >= LEVEL_FROM and self.drift < 0.25
        )

    @property
    def may_be_level(self) -> bool:
        steady_gain = self.count >= 6 and self.typical > 4
        return self.lowest >= 0 and (
            (self.is_persistent and self.typical > DECIMAL_UP_TO)
            or steady_gain
            or self.lowest >= LEVEL_FROM
        )


def sizes_of(rows: pl.DataFrame, series: pl.DataFrame) -> dict[int, Sizes]:
    number, size = pl.col("number"), pl.col("number").abs()
    before = pl.when(~FIRST).then(number.shift())
    found = (
        rows.lazy()
        .select(
            "series",
            "number",
            drift=((number / before) - 1).abs().fill_nan(None),
            flips=number * before < 0,
            step=number - before,
        )
        .with_columns(turns=pl.col("step") * pl.col("step").shift() < 0)
        .group_by("series")
        .agg(
            count=pl.len(),
            typical=size.replace(0, None).quantile(0.5, "lower"),
            large=((size > 0.5) & (number > -1)).sum(),
            impossible=((size > 1) & (number < 0)).sum(),
            lowest=number.min(),
            highest=number.max(),
            drift=pl.col("drift").median(),
            flips=pl.col("flips").mean(),
            whole_hundredths=((number - number.round(2)).abs() < 1e-12).all(),
            first=number.first(),
            memory=(1 - (pl.col("step") ** 2).mean() / (2 * number.var())).fill_nan(None),
            turns=pl.col("turns").mean(),
        )
        .join(series.lazy().select("series", "frequency"), on="series")
        .with_columns(pl.col("typical") * pl.col("frequency").replace_strict(_TO_MONTHLY_SIZE))
        .drop("frequency")
        .fill_null(0)
        .sort("series")
        .collect(engine="in-memory")
    )
    return {code: Sizes(*values) for code, *values in found.iter_rows()}


def pooled(sizes: list[Sizes]) -> Sizes:
    """Several series as one; the typical size is that of the series that holds the middle row."""
    moving = (
        sorted((each for each in sizes if each.typical), key=lambda each: each.typical) or sizes
    )
    rows_left = sum(each.count for each in moving) / 2
    for middle in moving:
        rows_left -= middle.count
        if rows_left <= 0:
            break
    return replace(
        middle,
        count=sum(each.count for each in sizes),
        large=sum(each.large for each in sizes),
        impossible=sum(each.impossible for each in sizes),
        lowest=min(each.lowest for each in sizes),
        highest=max(each.highest for each in sizes),
        whole_hundredths=all(each.whole_hundredths for each in sizes),
    )


def return_units(sizes: Sizes) -> Verdict:
    typical, count = sizes.typical, sizes.count
    said = f"a typical month is {typical:.3g}"
    outliers = 0.05 * count + (typical <= 0.04 and count >= 3)
    # 0.03, 0.05, 0.04 for years on end is a cash fund in percent sooner than 50% a year.
    too_good = count >= 24 and 0 <= sizes.lowest < sizes.highest and typical > 0.025
    few_wild = sizes.large <= outliers and sizes.impossible <= max(1, 0.02 * count)
    if typical <= DECIMAL_UP_TO and few_wild and not too_good:
        return "decimal", f"{said}, which as a percentage would be implausibly small"
    if typical >= LEVEL_FROM and count >= 3:
        return None, f"{said}, too large even for a percentage"
    often_ruinous = sizes.impossible >= max(2, 0.03 * count) and typical > DECIMAL_UP_TO
    if typical >= (PERCENT_FROM if count >= 6 else 0.6) or often_ruinous:
        return "percent", f"{said}, which as a decimal would be implausibly large"
    if typical > 0.2 and max(sizes.highest, -sizes.lowest) > 1 and count < 6:
        return "percent", f"{said} and one is beyond 1, which as a decimal would be implausible"
    return None, f"{said}, which is plausible as {typical:.2%} and as {typical / 100:.3%}"


def changes_of_unit(rows: pl.DataFrame, units: str) -> pl.DataFrame:
    """The rows at which a stretch in the other unit begins, as when two sources are pasted."""
    number = pl.col("number")

    def share(condition: pl.Expr, length: int) -> pl.Expr:
        ahead = condition.cast(pl.Float32).rolling_mean(length).shift(1 - length)
        return pl.when(pl.col("series").shift(1 - length) == pl.col("series")).then(ahead)

    if units == "decimal":
        return rows.filter(share(number.abs() > 0.5, 4) > 0.99)
    tiny = (number.abs() < 0.06) & (number != 0)
    # Written to more places than the rest need, and not all gains, as cash would be.
    fine = (number - number.round(2)).abs() > 1e-9
    found = rows.filter(
        (share(tiny, 6) > 0.99) & (share(fine, 6) > 0.5) & (share(number < 0, 6) > 0.1)
    )
    if found.is_empty():
        return found
    # A rate that falls to about zero was not a loss before it fell, nor did it jump about.
    rest = rows.filter(pl.col("series").is_in(found["series"].implode()) & ~tiny)
    drift = (number / number.shift() - 1).abs().median()
    rates = rest.group_by("series").agg(is_rate=(number >= 0).all() & (drift < 0.2))
    return found.join(rates.filter("is_rate"), on="series", how="anti", maintain_order="left")
