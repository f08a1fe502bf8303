"""The months on which series are compared, and what was left out to get them."""

import re
from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl

from hedgescore.schemas.errors import DataError, SettingsError
from hedgescore.schemas.months import index_of, months_between
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.parsing.notes import some


def shared_months(
    universe: Universe, ids: Sequence[str], benchmark: str | None, window: str
) -> tuple[pl.Series, str | None, list[str]]:
    """The months, the benchmark if it can take part, and notes.

    Months that the benchmark or the rate lacks are given up, unless they are over half of all.
    """
    returns = universe.returns_of(list(ids))
    months = returns.filter(pl.len().over("month") == len(ids))["month"].unique().sort()
    if months.is_empty():
        raise DataError(f"these series share no month: {_spans(returns)}. Leave one out.")
    whole, notes = _within(months, window), []
    months = whole
    currencies = universe.funds.filter(pl.col("series_id").is_in(ids))["rate_currency"].unique()
    needs = [("risk-free rate", universe.rate_in(each)) for each in currencies.sort()]
    if benchmark is not None:
        needs.append((f"benchmark {benchmark}", universe.returns_of([benchmark])))
    for name, reference in needs:
        covered = months.filter(months.is_in(reference["month"].implode()))
        if 2 * len(covered) < len(months):
            is_rate = name == "risk-free rate"
            effect = "there is no Sharpe ratio" if is_rate else "it is left out"
            benchmark = benchmark if is_rate else None
            notes.append(f"The {name} has {len(covered)} of the {len(months)} months, so {effect}.")
        elif lost := len(months) - len(covered):
            notes.append(f"{lost} shared month(s) are left out, as the {name} lacks them.")
            months = covered
    if gaps := index_of(whole[-1]) - index_of(whole[0]) + 1 - len(whole):
        lacking = "; ".join(_gaps(returns, months_between(whole[0], whole[-1])))
        notes.append(f"{gaps} month(s) in between are left out for all, as {lacking}.")
    if window[0].isdigit() and len(whole) + gaps < int(window[:-1]):
        notes.append(f"The series share only {len(whole)} months, not {window[:-1]}.")
    return months, benchmark, notes


def _gaps(returns: pl.DataFrame, months: list[date]) -> Iterator[str]:
    for (name,), own in returns.group_by("series_id", maintain_order=True):
        if lacking := sorted(set(months) - set(own["month"])):
            yield f"{name} lacks {some(f'{month:%Y-%m}' for month in lacking)}"


def _within(months: pl.Series, window: str) -> pl.Series:
    if not re.fullmatch(r"[1-9][0-9]{0,3}m|ytd|itd", str(window)):
        raise SettingsError(
            f"window: {window!r} is not one. Write months, such as 36m, or ytd or itd."
        )
    if window == "itd":
        return months
    length = months[-1].month if window == "ytd" else int(window[:-1])
    return months.filter([index_of(months[-1]) - index_of(each) < length for each in months])


def _spans(returns: pl.DataFrame) -> str:
    spans = returns.group_by("series_id", maintain_order=True).agg(
        first=pl.col("month").min(), last=pl.col("month").max()
    )
    return "; ".join(f"{name} has {a:%Y-%m} to {b:%Y-%m}" for name, a, b in spans.rows())
