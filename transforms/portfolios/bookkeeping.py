"""Keep one portfolio's books: its holdings drift with their returns, flows and statements.

NaN is unknown. A month that waits makes all that follows unknown, until the next weights.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from hedgescore.schemas.months import index_month, index_of, month_at, month_index
from hedgescore.schemas.portfolios import (
    HOLDINGS,
    IS_FLOW,
    PORTFOLIO_MONTHS,
    RECONCILIATIONS,
    WEIGHT_ROUNDING,
    Books,
)
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.array_types import Booleans, Floats

_DATE, _CASH = pl.col("date"), -1
_SPECK, _SLACK = 1e-12, 1e-9  # what arithmetic leaves over, in a return and in a sum of weights
_Closed = tuple[Floats, Floats]
"""By asset: what a redemption that closed it paid, and what it was computed to be worth."""


@dataclass(frozen=True)
class _Plan:
    """What is given, by month and asset. Month 0 is the one at whose end the portfolio opens."""

    weights: Floats
    values: Floats
    dates: dict[int, date]
    """Of the months that have weights."""
    hedge_returns: Floats
    """The part of a return that a currency hedge pays out in cash, and so is in no statement."""
    opening_flows: Floats
    closing_flows: Floats
    later_flows: Floats
    """Those dated after their month's weights, which cannot have included them."""
    reported: Floats
    estimated: Floats


@dataclass(frozen=True)
class _Month:
    is_held: Booleans
    weight: Floats
    contribution: Floats
    end_weight: Floats
    computed: Floats
    """Each holding's amount, before any statement."""
    closed: list[_Closed]
    """At the month's start, and at its end."""
    estimated_weight: float
    opening_value: float
    value: float
    settled: float


class _Positions:
    """The holdings' amounts, which are only shares of 1 until values or a first flow are given."""

    def __init__(self, count: int) -> None:
        self.amounts, self.is_held, self.in_money = np.zeros(count), np.zeros(count, bool), True

    @property
    def value(self) -> float:
        return float(self.amounts.sum()) if self.in_money else np.nan

    @property
    def weights(self) -> Floats:
        total = self.amounts.sum()
        return np.zeros_like(self.amounts) if total <= 0 else self.amounts / total

    def pay(self, flows: Floats) -> _Closed:
        """Apply flows. A redemption of about all of a holding, or of more, closes it."""
        before, after = self.amounts, self.amounts + flows
        is_closed = (flows < 0) & (before >= 0) & (after < WEIGHT_ROUNDING * before) & self.in_money
        # Cash may be overdrawn while anything else is held.
        is_closed[_CASH] &= not (self.is_held | (flows > 0))[:_CASH][~is_closed[:_CASH]].any()
        if self.in_money and flows.any():
            self.amounts = np.where(is_closed, 0, after)
            self.is_held = (self.is_held | (flows != 0)) & ~is_closed
        return np.where(is_closed, -flows, 0), np.where(is_closed, before, 0)

    def earn(self, returns: Floats) -> Floats:
        """Grow by a month's returns, and give each holding's contribution."""
        parts = np.where(self.is_held, self.weights * returns, 0)
        ret = parts.sum()
        if ret <= -1 + _SPECK:
            # Leverage can lose more than there is. The owner loses all, and holds nothing more.
            self.amounts, self.is_held = np.zeros_like(parts), np.zeros_like(self.is_held)
            return np.asarray(parts / -ret)
        if np.isnan(ret):
            parts = np.full_like(parts, np.nan)
        self.amounts = self.amounts + parts * self.amounts.sum()
        # A holding that has lost everything has nothing left to report on.
        self.is_held = self.is_held & (returns != -1)
        return parts

    def reset(self, weights: Floats, values: Floats) -> None:
        """Take a statement's values, or spread the value so far over new weights."""
        is_statement = bool(values.any())
        self.in_money = is_statement or self.value > 0
        total = self.amounts.sum() if self.in_money else 1
        self.amounts, self.is_held = values if is_statement else weights * total, weights != 0


def _simulate(plan: _Plan, limit: float) -> Iterator[_Month]:
    """Yield each month from the opening on. With no `limit`, nothing waits that can be guessed."""
    book = _Positions(plan.weights.shape[1])
    for at, reported in enumerate(plan.reported):
        opening_value = book.value
        closed = [book.pay(plan.opening_flows[at])]
        is_held, weight, is_missing = book.is_held, book.weights, np.isnan(reported)
        share = float(np.abs(weight[is_held & is_missing]).sum())
        returns = np.where(is_missing & (share <= limit + _SLACK), plan.estimated[at], reported)
        if np.isinf(limit) and (known := is_held & ~np.isnan(returns))[:_CASH].any():
            # A holding that has no guide is taken to earn what the others did, and cash nothing.
            sizes = np.abs(weight * known)[:_CASH]
            others = np.nansum(sizes * returns[:_CASH]) / max(sizes.sum(), _SPECK)
            returns = np.where(np.isnan(returns), [*[others] * len(sizes), 0], returns)
        hedges = np.where(plan.hedge_returns[at] != 0, book.amounts * plan.hedge_returns[at], 0)
        parts = book.earn(returns)
        settled = np.where(book.is_held, hedges, 0)
        book.amounts = book.amounts - settled
        closed.append(book.pay(plan.closing_flows[at]))
        computed = book.amounts if book.in_money else np.full_like(parts, np.nan)
        end_weight = book.weights
        if at in plan.dates:
            book.reset(plan.weights[at], plan.values[at])
            closed.append(book.pay(plan.later_flows[at]))
        values = opening_value, book.value, float(settled.sum())
        yield _Month(is_held, weight, parts, end_weight, computed, closed, share, *values)


def portfolio_books(
    given: pl.DataFrame, returns: pl.DataFrame, as_of: date, settings: Settings
) -> Books:
    """Build one portfolio's books, from the weights and flows that count.

    `returns` has `series_id` (null for cash), `month`, `ret`, `reported_ret`, `hedge_ret` and
    `basis`.
    """
    weights, flows, limit = (
        given.filter(~IS_FLOW),
        given.filter(IS_FLOW),
        settings.max_estimated_weight,
    )
    cash = pl.select(series_id=pl.lit(None, pl.String), name=pl.lit("Cash"))
    assets = pl.concat([given.select(cash.columns), cash]).unique()
    assets = assets.sort("series_id", nulls_last=True).with_row_index("asset")
    dates = {index_of(day): day for day in weights["date"].unique()}
    origins = dict(dates)
    if len(flows) and (day := flows["date"].sort()[0]) < min(dates.values(), default=date.max):
        origins = {index_of(day) - (day.day == 1): day} | dates
    first = min(origins)
    shape = index_of(as_of) - first + 1, len(assets)

    def matrix(rows: pl.DataFrame, day: str, value: str, default: float = 0) -> Floats:
        cells = rows.join(assets, on="series_id", nulls_equal=True)
        cells = cells.group_by("asset", at=month_index(pl.col(day)) - first).agg(pl.sum(value))
        cells = cells.filter(pl.col("at").is_between(0, shape[0] - 1))
        values = np.full(shape, default, dtype=np.float64)
        values[cells["at"].to_numpy(), cells["asset"].to_numpy()] = cells[value].to_numpy()
        return values

    stated = month_index(_DATE).replace_strict(dates, default=None, return_dtype=pl.Date)
    is_opening, is_later = _DATE.dt.day() == 1, (stated < _DATE).fill_null(False)
    is_estimate = pl.col("basis") == "estimated"
    is_foreign = pl.col("amount_currency") != pl.lit(settings.base_currency, pl.String)
    at_spot = given.filter(is_foreign)["series_id"].implode()
    plan = _Plan(
        matrix(weights, "date", "weight"),
        matrix(weights, "date", "value"),
        {at - first: day for at, day in dates.items()},
        matrix(returns.filter(pl.col("series_id").is_in(at_spot)), "month", "hedge_ret"),
        *(
            matrix(flows.filter(timing), "date", "flow")
            for timing in (is_opening, ~is_opening & ~is_later, is_later)
        ),
        *(
            matrix(returns.filter(each).drop_nulls("ret"), "month", "ret", np.nan)
            for each in (~is_estimate, is_estimate)
        ),
    )
    months = list(_simulate(plan, limit))
    has_waited = any(np.isnan(month.contribution).any() for month in months)
    guessed = list(_simulate(plan, np.inf)) if has_waited else months
    name = pl.lit(given["portfolio"][0]).alias("portfolio")
    holdings = _holdings(months, guessed, assets, first, origins).join(
        returns, on=["series_id", "month"], how="left", nulls_equal=True, maintain_order="left"
    )
    is_used = ~is_estimate | (pl.col("contribution").is_not_null() & (pl.col("weight") != 0))
    moved = (pl.col("ret") - pl.col("reported_ret")).fill_null(0) * pl.col("weight")
    is_split = pl.col("contribution").is_not_null() & bool(settings.base_currency)
    holdings = holdings.with_columns(currency_contribution=pl.when(is_split).then(moved))
    return Books(
        HOLDINGS.conform(
            holdings.with_columns(name, pl.when(is_used).then(pl.col("ret", "basis")))
        ),
        PORTFOLIO_MONTHS.conform(_totals(months, guessed, plan, first).with_columns(name)),
        RECONCILIATIONS.conform(_reconciliations(months, plan, assets, first).with_columns(name)),
    )


def _holdings(
    months: list[_Month],
    guessed: list[_Month],
    assets: pl.DataFrame,
    first: int,
    origins: dict[int, date],
) -> pl.DataFrame:
    # What was bought at a month's end has a row for its closing weight.
    is_listed = np.array([month.is_held | (np.abs(month.end_weight) > 0) for month in months])
    is_listed[0] = False
    at, asset = np.nonzero(is_listed)
    starts = sorted(origins)
    figures = {
        name: np.array([getattr(month, name) for month in months])[at, asset]
        for name in ("weight", "contribution", "end_weight")
    }
    flash = np.array([month.end_weight for month in guessed])[at, asset]
    figures["flash_weight"] = np.where(np.isnan(figures["end_weight"]), flash, np.nan)
    return assets[asset].with_columns(
        *(pl.Series(name, each, nan_to_null=True) for name, each in figures.items()),
        month=index_month(pl.lit(pl.Series(at + first))),
        date=pl.Series([origins[each] for each in starts]).gather(
            np.searchsorted(starts, at + first) - 1
        ),
    )


def _totals(months: list[_Month], guessed: list[_Month], plan: _Plan, first: int) -> pl.DataFrame:
    def returns(months: list[_Month]) -> Floats:
        return np.array(
            [max(m.contribution.sum(), -1) if m.is_held.any() else np.nan for m in months]
        )

    ret = returns(months)
    opening, closing = np.array([(month.opening_value, month.value) for month in months]).T
    has_amounts = np.cumsum(np.isfinite(closing)) - np.isfinite(closing) > 0
    at_start = np.where(has_amounts, plan.opening_flows.sum(axis=1), np.nan)
    flow = at_start + (plan.closing_flows + plan.later_flows).sum(axis=1)
    flow -= np.nan_to_num([month.settled for month in months])
    figures = {
        "ret": ret,
        "estimated_weight": np.array([month.estimated_weight for month in guessed]),
        "value": closing,
        "flow": flow,
        "profit": closing - opening - flow,
        "opening_value": opening,
        "opening_flow": at_start,
        "flash_ret": np.where(np.isnan(ret), returns(guessed), np.nan),
    }
    month = index_month(pl.int_range(pl.len()) + first)
    return pl.DataFrame(figures, nan_to_null=True).with_columns(month=month)[1:]


def _reconciliations(
    months: list[_Month], plan: _Plan, assets: pl.DataFrame, first: int
) -> pl.DataFrame:
    found = [RECONCILIATIONS.empty()]

    def add(kind: str, day: date, stated: Floats, computed: Floats) -> None:
        if stated.any():
            found.append(
                assets.with_columns(kind=pl.lit(kind), date=day, stated=stated, computed=computed)
            )

    for at, month in enumerate(months):
        end = month_at(first + at)
        for day, closed in zip((end.replace(day=1), end, end), month.closed, strict=False):
            add("redemption", day, *closed)
        if at and at in plan.dates:
            add("statement", plan.dates[at], plan.values[at], month.computed)
    stated, computed = pl.col("stated"), pl.col("computed")
    rows = pl.concat(found, how="diagonal_relaxed")
    rows = rows.filter(computed.is_not_nan(), (stated != 0) | (computed != 0))
    rows = rows.group_by("date", "series_id", "name", "kind", maintain_order=True).agg(
        stated.sum(), computed.sum()
    )
    return rows.with_columns(difference=stated - computed)
