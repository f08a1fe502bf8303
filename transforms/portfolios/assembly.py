"""Compute each portfolio's returns from its weights, and add it to a universe as a series.

Portfolios join the universe last, so that they affect no fund's scores or ranks.
"""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from hedgescore.schemas.inputs import RETURNS
from hedgescore.schemas.knowledge import Knowledge
from hedgescore.schemas.months import index_month, index_of, month_index
from hedgescore.schemas.portfolios import HOLDABLE_ROLES, HOLDINGS, WEIGHTS
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import FUNDS, Universe
from hedgescore.transforms.array_types import Booleans, Floats
from hedgescore.transforms.intake.currencies import currency_codes
from hedgescore.transforms.universe.references import risk_free_rates, with_references

_ID, _DATE, _MONTH = pl.col("series_id"), pl.col("date"), pl.col("month")
IS_LAST_OF_MONTH = _DATE.max().over("portfolio", _DATE.dt.month_end()) == _DATE


def weights_at(knowledge: Knowledge, as_of: date) -> pl.DataFrame:
    """Build the WEIGHTS table up to `as_of`, without any portfolio whose name a series now has."""
    if knowledge.weights.is_empty():
        return WEIGHTS.empty()
    series = knowledge.series
    facts = series.filter(pl.col("role").is_in(HOLDABLE_ROLES)).select(
        "series_id", "name", "role", "currency"
    )
    is_taken = pl.col("portfolio").is_in(series["series_id"].implode())
    weights = knowledge.weights.filter(as_of >= _DATE, IS_LAST_OF_MONTH, ~is_taken).join(
        facts, on="series_id", how="left", maintain_order="left"
    )
    return WEIGHTS.conform(
        weights.with_columns(
            currency_codes(weights["currency"]), name=pl.coalesce("name", _ID, pl.lit("Cash"))
        )
    )


def with_portfolios(
    universe: Universe, weights: pl.DataFrame, knowledge: Knowledge, settings: Settings
) -> tuple[Universe, pl.DataFrame]:
    """Add each portfolio that has a return to the universe; also return the HOLDINGS of all."""
    if weights.is_empty():
        return universe, HOLDINGS.empty()
    as_of, first = universe.as_of, weights["date"].sort()[0]
    if first < universe.funds["first_month"].sort()[0]:  # a constant rate begins with the funds
        cash = risk_free_rates(knowledge, settings, first, as_of)
        universe = Universe(as_of, universe.funds, universe.returns, *cash)
    # Not the universe's returns, in which a record may have another's history joined to it.
    own = knowledge.returns.filter(_ID.is_in(weights.drop_nulls("role")["series_id"].implode()))
    facts = with_references(_facts(weights), knowledge, settings)
    holdings = pl.concat(
        drifted_holdings(weights.filter(portfolio=name), own, universe.rate_in(currency), as_of)
        for name, currency in facts.select("series_id", "rate_currency").rows()
    )
    returns = (
        holdings.drop_nulls("contribution")
        .group_by(series_id="portfolio", month="month")
        .agg(ret=pl.col("contribution").sum().clip(lower_bound=-1), aum=None)
        .sort("series_id", "month")
    )
    spans = returns.group_by("series_id").agg(first_month=_MONTH.min(), last_month=_MONTH.max())
    behind = index_of(as_of) - month_index(pl.col("last_month"))
    # A portfolio that lacks recent returns is stale, never dead.
    funds = facts.join(spans, on="series_id").with_columns(
        months_stale=behind,
        status=pl.when(behind > 0).then(pl.lit("stale")).otherwise(pl.lit("live")),
    )
    funds = FUNDS.conform(pl.concat([universe.funds, funds], how="diagonal_relaxed"))
    returns = universe.returns.merge_sorted(RETURNS.conform(returns), "series_id")
    return replace(universe, funds=funds.sort("series_id"), returns=returns), holdings


def _facts(weights: pl.DataFrame) -> pl.DataFrame:
    """Build the portfolios' FUNDS rows. The first weights fix the currency, so it never changes."""
    currencies = (
        weights.drop_nulls("currency")
        .group_by("portfolio", "date", "currency")
        .agg(size=pl.col("weight").abs().sum().round(12))
        .sort("date", -pl.col("size"), "currency")
        .group_by(series_id="portfolio")
        .agg(pl.col("currency").first())
    )
    names = weights.select(series_id=pl.col("portfolio").unique().sort())
    return names.join(currencies, on="series_id", how="left", maintain_order="left").with_columns(
        name=_ID,
        role=pl.lit("portfolio"),
        fund_group=_ID,
        is_primary=True,
        is_survivor=True,
        listing_basis=pl.lit("unknown"),
        **dict.fromkeys(("strategy", "benchmark"), pl.lit(None, pl.String)),
    )


# A portfolio month by month, as its weights drift with its holdings' returns


def drifted_holdings(
    weights: pl.DataFrame, returns: pl.DataFrame, rate: pl.DataFrame, as_of: date
) -> pl.DataFrame:
    """Build one portfolio's HOLDINGS, letting its weights drift between rebalancing dates."""
    assets = weights.select("series_id", "name").unique().sort("series_id", nulls_last=True)
    assets = assets.with_row_index("asset")
    first = index_of(weights["date"].sort()[0])
    shape = index_of(as_of) - first + 1, len(assets)

    def matrix(rows: pl.DataFrame, day: str, value: str, default: float) -> Floats:
        cells = rows.join(assets, on="series_id", nulls_equal=True).select(
            "asset", value, at=month_index(pl.col(day)) - first
        )
        cells = cells.filter(pl.col("at").is_between(0, shape[0] - 1))
        values = np.full(shape, default, dtype=np.float64)
        values[cells["at"].to_numpy(), cells["asset"].to_numpy()] = cells[value].to_numpy()
        return values

    given = matrix(weights, "date", "weight", 0)
    earned = matrix(pl.concat([returns, rate], how="diagonal"), "month", "ret", np.nan)
    dates = {index_of(day) - first: day for day in weights["date"].unique()}
    is_held, opening, parts, closing = _simulate_drift(given, earned, set(dates))
    at, asset = np.nonzero(is_held)
    starts = sorted(dates)
    figures = {"weight": opening, "ret": earned, "contribution": parts, "end_weight": closing}
    return HOLDINGS.conform(
        assets[asset].with_columns(
            *(pl.Series(name, each[at, asset], nan_to_null=True) for name, each in figures.items()),
            portfolio=pl.lit(weights["portfolio"][0]),
            month=index_month(pl.lit(pl.Series(at + first))),
            date=pl.Series([dates[each] for each in starts]).gather(
                np.searchsorted(starts, at) - 1
            ),
        )
    )


def _simulate_drift(
    given: Floats, earned: Floats, rebalances: set[int]
) -> tuple[Booleans, Floats, Floats, Floats]:
    """Simulate by month and asset: is it held, its opening weight, contribution and end weight.

    NaN is unknown. One missing return makes all that follows unknown, until the next weights.
    """
    is_held = np.zeros(given.shape, dtype=bool)
    opening, parts, closing = (np.full(given.shape, np.nan) for _ in range(3))
    weight, held = given[0], given[0] != 0
    for at in range(1, len(given)):
        is_held[at], opening[at] = held, weight
        gains = np.where(held, weight * earned[at], 0)
        ret = gains.sum()
        if ret <= -1 + 1e-12:
            # Leverage can lose more than there is. The owner loses all, and holds nothing more.
            parts[at], closing[at], held = gains / -ret, 0, np.zeros_like(held)
        elif np.isfinite(ret):
            parts[at], closing[at] = gains, (weight + gains) / (1 + ret)
        # A holding that has lost everything has nothing left to report on.
        weight, held = closing[at], held & (earned[at] != -1)
        if at in rebalances:
            weight, held = given[at], given[at] != 0
    return is_held, opening, parts, closing
