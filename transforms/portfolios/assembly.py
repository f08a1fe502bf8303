"""Portfolios as series of a universe. They join it last, so that they can shape nothing in it."""

from dataclasses import replace
from datetime import date

import polars as pl

from hedgescore.schemas.inputs import RETURNS
from hedgescore.schemas.knowledge import Knowledge
from hedgescore.schemas.months import index_of, month_index
from hedgescore.schemas.portfolios import HOLDABLE_ROLES, HOLDINGS, WEIGHTS
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import FUNDS, Universe
from hedgescore.transforms.intake.currencies import currency_codes
from hedgescore.transforms.portfolios.drift import drifted
from hedgescore.transforms.universe.references import risk_free_rates, with_references

_ID, _DATE, _MONTH = pl.col("series_id"), pl.col("date"), pl.col("month")
IS_LAST_OF_MONTH = _DATE.max().over("portfolio", _DATE.dt.month_end()) == _DATE


def weights_at(knowledge: Knowledge, as_of: date) -> pl.DataFrame:
    """WEIGHTS. A portfolio gives way to a series that has since taken its name."""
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
    """The universe with each portfolio that has a return, and the HOLDINGS of all."""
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
        drifted(weights.filter(portfolio=name), own, universe.rate_in(currency), as_of)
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
    # However long it waits, it has not died.
    funds = facts.join(spans, on="series_id").with_columns(
        months_stale=behind,
        status=pl.when(behind > 0).then(pl.lit("stale")).otherwise(pl.lit("live")),
    )
    funds = FUNDS.conform(pl.concat([universe.funds, funds], how="diagonal_relaxed"))
    returns = universe.returns.merge_sorted(RETURNS.conform(returns), "series_id")
    return replace(universe, funds=funds.sort("series_id"), returns=returns), holdings


def _facts(weights: pl.DataFrame) -> pl.DataFrame:
    """Its currency is that of most of its first weights, which no later ones can then restate."""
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
