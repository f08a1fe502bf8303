"""Compute each portfolio's returns from its weights and flows, and add it to a universe.

Portfolios join the universe last, so that they affect no fund's scores or ranks.
"""

from dataclasses import replace
from datetime import date

import polars as pl

from hedgescore.schemas.inputs import RETURNS
from hedgescore.schemas.knowledge import Knowledge
from hedgescore.schemas.months import index_month, index_of, month_index
from hedgescore.schemas.portfolios import HOLDABLE_ROLES, WEIGHTS, Books
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import FUNDS, Universe
from hedgescore.transforms.intake.currencies import currency_codes
from hedgescore.transforms.portfolios.bookkeeping import portfolio_books
from hedgescore.transforms.portfolios.estimates import stand_ins
from hedgescore.transforms.universe.references import risk_free_rates, with_references

_ID, _DATE, _MONTH = pl.col("series_id"), pl.col("date"), pl.col("month")
IS_FLOW = pl.col("weight").is_null()
IS_LAST_OF_MONTH = _DATE.filter(~IS_FLOW).max().over("portfolio", _DATE.dt.month_end()) == _DATE


def _flow_counts() -> pl.Expr:
    """Whether a flow comes after the first values, or all that those hold was paid in before."""
    opened = _DATE.filter(~IS_FLOW).min().over("portfolio")
    valued = _DATE.filter(pl.col("value").is_not_null()).min().over("portfolio")
    was_paid = ((pl.col("flow") > 0) & (opened > _DATE)).any().over("portfolio", "series_id")
    is_first = ~IS_FLOW & (opened == _DATE)
    paid = pl.col("flow").clip(0).filter(opened > _DATE).sum()
    # Less would be top-ups of holdings that were there already.
    is_enough = (paid > 0) & (2 * paid >= pl.col("value").filter(is_first).sum())
    has_history = ((was_paid | _ID.is_null()).filter(is_first).all() & is_enough).over("portfolio")
    return (opened.is_null() | has_history | (valued < _DATE)).fill_null(False)


FLOW_COUNTS = IS_FLOW & _flow_counts()


def weights_at(knowledge: Knowledge, as_of: date) -> pl.DataFrame:
    """Build the WEIGHTS table up to `as_of`, without any portfolio whose name a series now has."""
    return WEIGHTS.conform(_given(knowledge, as_of, ~IS_FLOW & IS_LAST_OF_MONTH))


def flows_at(knowledge: Knowledge, as_of: date) -> pl.DataFrame:
    """List the flows that count up to `as_of`, with the columns of WEIGHTS and `flow`."""
    return _given(knowledge, as_of, FLOW_COUNTS)


def _given(knowledge: Knowledge, as_of: date, wanted: pl.Expr) -> pl.DataFrame:
    if knowledge.weights.is_empty():
        return WEIGHTS.empty()
    series = knowledge.series
    facts = series.filter(pl.col("role").is_in(HOLDABLE_ROLES)).select(
        "series_id", "name", "role", "currency"
    )
    is_taken = pl.col("portfolio").is_in(series["series_id"].implode())
    rows = knowledge.weights.filter(as_of >= _DATE, wanted, ~is_taken).join(
        facts, on="series_id", how="left", maintain_order="left"
    )
    return rows.with_columns(
        currency_codes(rows["currency"]), name=pl.coalesce("name", _ID, pl.lit("Cash"))
    )


def with_portfolios(
    universe: Universe,
    weights: pl.DataFrame,
    flows: pl.DataFrame,
    knowledge: Knowledge,
    settings: Settings,
) -> tuple[Universe, Books]:
    """Add each portfolio that has a return to the universe; also return the books of all."""
    if (given := pl.concat([weights, flows], how="diagonal")).is_empty():
        return universe, Books()
    as_of, first = universe.as_of, given["date"].sort()[0]
    if first < universe.funds["first_month"].sort()[0]:  # a constant rate begins with the funds
        cash = risk_free_rates(knowledge, settings, first, as_of)
        universe = Universe(as_of, universe.funds, universe.returns, *cash)
    earned = _holdings_returns(given, universe, knowledge)
    facts = with_references(_facts(given), knowledge, settings)
    each = []
    for name, currency in facts.select("series_id", "rate_currency").rows():
        rate = universe.rate_in(currency).select("month", "ret", basis=pl.lit("reported"))
        own = (rows.filter(portfolio=name) for rows in (weights, flows))
        returns = pl.concat([earned, rate], how="diagonal")
        each.append(
            portfolio_books(next(own), next(own), returns, as_of, settings.max_estimated_weight)
        )
    books = Books(*map(pl.concat, zip(*each, strict=True)))
    returns = books.months.drop_nulls("ret").select("month", "ret", series_id="portfolio", aum=None)
    spans = returns.group_by("series_id").agg(first_month=_MONTH.min(), last_month=_MONTH.max())
    behind = index_of(as_of) - month_index(pl.col("last_month"))
    # A portfolio that lacks recent returns is stale, never dead.
    funds = facts.join(spans, on="series_id").with_columns(
        months_stale=behind,
        status=pl.when(behind > 0).then(pl.lit("stale")).otherwise(pl.lit("live")),
    )
    funds = FUNDS.conform(pl.concat([universe.funds, funds], how="diagonal_relaxed"))
    returns = universe.returns.merge_sorted(RETURNS.conform(returns), "series_id")
    return replace(universe, funds=funds.sort("series_id"), returns=returns), books


def _holdings_returns(
    given: pl.DataFrame, universe: Universe, knowledge: Knowledge
) -> pl.DataFrame:
    """List each holding's `ret` and `basis` by month: its own, or else what can stand in."""
    held = given.drop_nulls("role").group_by("series_id").agg(month_index(_DATE.min()))
    # Not the universe's returns, in which a record may have another's history joined to it.
    own = knowledge.returns.join(held, on="series_id", how="semi")
    own = own.select("series_id", "month", "ret", basis=pl.lit("reported"))
    months = held.select(_ID, month=pl.int_ranges(_DATE, index_of(universe.as_of) + 1))
    months = months.explode("month").drop_nulls().with_columns(month=index_month(_MONTH))
    missing = months.join(own, on=["series_id", "month"], how="anti")
    return pl.concat([own, stand_ins(missing, universe)])


def _facts(weights: pl.DataFrame) -> pl.DataFrame:
    """Build the portfolios' FUNDS rows. The first weights fix the currency, so it never changes."""
    currencies = (
        weights.drop_nulls("currency")
        .group_by("portfolio", "date", "currency")
        .agg(size=pl.coalesce("^(weight|flow)$").abs().sum().round(12))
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
