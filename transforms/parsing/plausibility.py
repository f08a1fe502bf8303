"""Whether a user's frame holds monthly returns in decimals, judged as a file's numbers are.

A file that is unclear is refused, as an option can settle it. A frame has no options, so it is
refused only where it cannot be right. Each function gives its doubts, as sentences.
"""

import numpy as np
import polars as pl

from hedgescore.schemas.errors import DataError
from hedgescore.schemas.months import month_index
from hedgescore.transforms.parsing.months import periods
from hedgescore.transforms.parsing.notes import some
from hedgescore.transforms.parsing.sorted_rows import series_rows
from hedgescore.transforms.parsing.units import magnitude, oddities
from hedgescore.transforms.parsing.units.rates import rate_units

_ID, _RET, _SERIES = pl.col("series_id"), pl.col("ret"), pl.col("series")
_PERIODS = {3: "quarterly", 6: "half-yearly", 12: "annual"}
# Fewer steps of a quarter or more may well be gaps in a monthly series.
_SURE_STEPS = 4
_MONTHLY = "Scored as months, such returns overstate every annual figure. Give monthly returns"
_DECIMALS = "Give decimals: 1.5% is 0.015"
_FROM_LEVELS = "Give the change in each month, as pct_change() does"
_RATE = (
    "Give each month's return in decimals: divide a yield in percent by 1200, an annual rate in "
    "decimals by 12, or a month's percent by 100. Or give one annual rate as a number"
)


def of_returns(long: pl.DataFrame, place: str) -> list[str]:
    """`long` has `series_id`, `month` and `ret`, sorted and unique."""
    edges = np.append(0, series_rows(long)["stop"].to_numpy())
    numbers = np.repeat(np.arange(len(edges) - 1, dtype=np.uint32), np.diff(edges))
    rows = long.with_columns(series=numbers)
    return [
        *_of_frequency(rows, place),
        *_of_zeros(rows, place),
        *_of_size(_not_plainly_decimal(rows, edges), place),
    ]


def of_risk_free(long: pl.DataFrame, place: str) -> list[str]:
    rows = long.with_columns(series=_ID.rle_id())
    doubts = _of_frequency(rows, place)
    (sizes,) = _sizes(rows).values()
    unlabelled = {"holds": None, "header": None, "frequency": "monthly"}
    numbers = rows.select(number="ret", date="month")
    units, _ = rate_units(unlabelled, sizes, numbers, in_percent=False, by_position=False)
    if units == "decimal":
        return doubts
    peak = max(sizes.highest, -sizes.lowest)
    # Cash has paid several percent a month where inflation was high.
    if peak > 1 or sizes.typical >= magnitude.PERCENT_FROM:
        raise DataError(f"{place}: {peak:.4g} cannot be a month's risk-free return. {_RATE}.")
    return [
        *doubts,
        f"{place}: it reaches {peak:.3g} in a month, which is {(1 + peak) ** 12 - 1:.1%} a year, "
        f"so it may be an annual rate or in percent. {_RATE}.",
    ]


def of_annual_rate(rate: float, place: str) -> list[str]:
    if abs(rate) < 0.2:
        return []
    return [f"{place}: {rate:g} is {rate:.0%} a year. If {rate:g}% was meant, give {rate / 100:g}."]


def of_master(facts: pl.DataFrame, long: pl.DataFrame, place: str) -> list[str]:
    ids = long["series_id"].rle().struct.field("value")
    if facts.is_empty() or facts["series_id"].is_in(ids.implode()).any():
        return []
    return [
        f"{place}: none of its ids, such as {facts['series_id'][0]!r}, is among those of the "
        f"returns, such as {ids[0]!r}, so it has no effect. Spell them alike."
    ]


def _named(place: str, ids: pl.Series | list[str]) -> str:
    return place if list(ids) == [place] else f"{place}: {some(map(repr, ids))}"


def _of_frequency(rows: pl.DataFrame, place: str) -> list[str]:
    series, days = rows["series"].to_numpy(), rows["month"].to_physical().to_numpy()
    # Only the few series with gaps need a closer look.
    after_gap = np.flatnonzero((np.diff(days) > 31) & (series[1:] == series[:-1])) + 1
    if not len(after_gap):
        return []
    ends, starts = rows[after_gap], rows["month"].gather(after_gap - 1)
    step, count = pl.col("step"), pl.col("count")
    gaps = ends.with_columns(
        steps=np.bincount(series)[series[after_gap]] - 1,
        step=month_index(pl.col("month")) - month_index(pl.lit(starts)),
    )
    never_monthly = (
        gaps.group_by("series_id", maintain_order=True)
        .agg(
            pl.col("steps").first(),
            count=pl.len(),
            usual=step.quantile(0.5, "lower").cast(pl.Int32),
            is_regular=(step % 3 == 0).all(),
        )
        .filter(count == pl.col("steps"))
    )
    is_periodic = pl.col("is_regular") & pl.col("usual").is_in(list(_PERIODS))
    if (slow := never_monthly.filter(is_periodic, count >= _SURE_STEPS)).height:
        period = _PERIODS[slow["usual"][0]]
        raise DataError(f"{_named(place, slow['series_id'])}: the data is {period}. {_MONTHLY}.")
    doubts = []
    sparse = never_monthly.filter((is_periodic & (count > 1)) | (count >= _SURE_STEPS))["series_id"]
    if len(sparse):
        doubts.append(
            f"{_named(place, sparse)}: no two months are in a row, so the data may be quarterly "
            f"or annual. {_MONTHLY}."
        )
    stretches = rows[np.union1d(*periods.spaced(rows))].filter(~_ID.is_in(sparse.implode()))
    if stretches.height:
        first = stretches.filter(_ID.first() == _ID)["month"]
        steps = gaps.filter(
            pl.col("month").is_in(first.implode()), series_id=stretches[0, "series_id"]
        )
        doubts.append(
            f"{_named(place, stretches['series_id'].unique(maintain_order=True))}: the data looks "
            f"{_PERIODS[steps['step'][-1]]} in part, as from {first[0]:%Y-%m} to "
            f"{first[-1]:%Y-%m}. {_MONTHLY}, or leave that part out."
        )
    return doubts


def _of_zeros(rows: pl.DataFrame, place: str) -> list[str]:
    ids = rows["series_id"].gather(periods.zero_filled(rows)).unique(maintain_order=True)
    if ids.is_empty():
        return []
    return [
        f"{_named(place, ids)}: the data looks quarterly, with 0 for the months between. "
        "Give monthly returns, or leave that part out."
    ]


def _sizes(rows: pl.DataFrame) -> dict[int, magnitude.Sizes]:
    series = rows.select(_SERIES.unique(), frequency=pl.lit("monthly"))
    return magnitude.sizes_of(rows.select("series", number="ret"), series)


def _of_size(rows: pl.DataFrame, place: str) -> list[str]:
    if rows.is_empty():
        return []
    facts = rows.group_by("series").agg(_ID.first(), growth=_RET.log1p().mean().exp() - 1)
    pasted = set(magnitude.changes_of_unit(rows.rename({"ret": "number"}), "decimal")["series"])
    sizes = _sizes(rows)
    found: dict[tuple[bool, str], list[str]] = {}
    for code, series_id, growth in facts.sort("series").iter_rows():
        if verdict := _verdict(sizes[code], growth, code in pasted) or _as_yield(
            sizes[code], series_id
        ):
            found.setdefault(verdict, []).append(series_id)
    for (is_sure, cause), ids in found.items():
        if is_sure:
            raise DataError(f"{_named(place, ids)}: {cause}.")
    return [f"{_named(place, ids)}: {cause}." for (_, cause), ids in found.items()]


def _not_plainly_decimal(rows: pl.DataFrame, edges: np.ndarray) -> pl.DataFrame:
    """The series that the medians are worth working out for; a panel has few of them."""
    returns, lengths = rows["ret"].to_numpy(), np.diff(edges)

    def count(where: np.ndarray) -> np.ndarray:
        return np.add.reduceat(where, edges[:-1], dtype=np.int32)

    def beyond(size: float) -> np.ndarray:
        return count((returns > size) | (returns < -size))

    is_suspect = (2 * beyond(magnitude.DECIMAL_UP_TO) > count(returns != 0)) | (beyond(0.5) > 0)
    # A yield hardly ever changes sign.
    is_loss = returns < 0
    is_suspect |= 10 * count(np.append(False, is_loss[1:] != is_loss[:-1])) < lengths
    return rows[np.flatnonzero(np.repeat(is_suspect, lengths))]


def _as_yield(sizes: magnitude.Sizes, name: str) -> tuple[bool, str] | None:
    odd = oddities.among_returns(sizes, 1, name, is_told=True) if sizes.count >= 6 else None
    if odd is None or odd.grade == "possible":
        return None
    return False, f"it {odd.why}. Leave it out if it is not a fund's monthly returns"


def _verdict(sizes: magnitude.Sizes, growth: float, is_pasted: bool) -> tuple[bool, str] | None:
    """Whether the series is surely wrong, and how. `growth` is its compound return a month."""
    is_large = sizes.typical > magnitude.DECIMAL_UP_TO
    is_percent = magnitude.return_units(sizes)[0] == "percent"
    stays_high = sizes.lowest > magnitude.DECIMAL_UP_TO and sizes.typical > 0.5
    if stays_high and (sizes.is_level or (sizes.is_persistent and sizes.count >= 3)):
        return True, f"these are NAVs, prices or yields, not returns. {_FROM_LEVELS}"
    if sizes.count >= 12 and min(sizes.typical, growth) >= magnitude.PERCENT_FROM:
        return True, f"these are percentages or NAVs, not returns in decimals. {_DECIMALS}"
    if is_large and (sizes.may_be_level or (sizes.is_persistent and sizes.count >= 6)):
        return False, f"these may be NAVs, yields or cumulative returns. {_FROM_LEVELS}"
    # The size of a volatile fund's months is no cause for doubt, short of these.
    too_wild = sizes.count >= 24 and sizes.typical > 0.25
    too_good = is_large and sizes.count >= 6 and growth > magnitude.DECIMAL_UP_TO
    soon_ruined = sizes.count < 6 and sizes.lowest == -1 and sizes.highest < 1
    if (is_percent and not soon_ruined) or too_wild or too_good:
        return False, f"the returns are so large that they may be in percent. {_DECIMALS}"
    if (is_pasted and sizes.highest > 0.5) or sizes.highest >= magnitude.LEVEL_FROM:
        return False, f"some returns are so large that they may be percentages or NAVs. {_DECIMALS}"
    return None
