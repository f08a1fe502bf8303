"""Compute each portfolio's returns from its weights and flows, and add it to a universe.

Portfolios join the universe last, so that they affect no fund's scores or ranks.
"""

from dataclasses import replace
from datetime import date

import polars as pl

from hedgescore.schemas.inputs import RETURNS
from hedgescore.schemas.knowledge import Knowledge
from hedgescore.schemas.months import index_month, index_of, month_at, month_index
from hedgescore.schemas.portfolios import (
    FOREIGN_CASH,
    HOLDABLE_ROLES,
    IS_FLOW,
    IS_SERIES,
    WEIGHTS,
    Books,
)
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import FUNDS, Universe
from hedgescore.transforms.parsing.cells.currencies import currency_codes
from hedgescore.transforms.portfolios.amounts import in_one_currency
from hedgescore.transforms.portfolios.bookkeeping import portfolio_books
from hedgescore.transforms.portfolios.estimates import stand_ins
from hedgescore.transforms.universe.conversion import with_converted
from hedgescore.transforms.universe.references import (
    rates_by_currency,
    risk_free_rates,
    with_rate_currencies,
    with_references,
)

_ID, _DATE, _MONTH = pl.col("series_id"), pl.col("date"), pl.col("month")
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


def _given(given: pl.DataFrame, series: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """List the weights and flows that count up to `as_of`, with what is known of each holding.

    A portfolio whose name a series now has is left out.
    """
    facts = series.filter(pl.col("role").is_in(HOLDABLE_ROLES))
    is_taken = pl.col("portfolio").is_in(series["series_id"].implode())
    counts = FLOW_COUNTS | (~IS_FLOW & IS_LAST_OF_MONTH)
    rows = given.filter(as_of >= _DATE, counts, ~is_taken).join(
        facts.select(_ID, "name", "role", "currency"), "series_id", "left", maintain_order="left"
    )
    cash_in = pl.when(~IS_SERIES).then(_ID.str.strip_prefix(FOREIGN_CASH))
    return rows.with_columns(
        currency=pl.coalesce(cash_in, currency_codes(rows["currency"])),
        name=pl.coalesce("Cash in " + cash_in, "name", _ID, pl.lit("Cash")),
    )


def with_portfolios(
    universe: Universe, knowledge: Knowledge, settings: Settings
) -> tuple[Universe, pl.DataFrame, Books]:
    """Add each portfolio that has a return to the universe; also return the books of all.

    The second result has the weights and flows that count, with the columns of WEIGHTS.
    """
    as_of, conversion = universe.as_of, universe.conversion
    if knowledge.weights.is_empty():
        return universe, WEIGHTS.empty(), Books()
    amounts, unconverted = in_one_currency(knowledge.weights, universe, settings)
    conversion = replace(conversion, missing=pl.concat([conversion.missing, unconverted]))
    universe = replace(universe, conversion=conversion)
    if (given := _given(amounts, knowledge.series, as_of)).is_empty():
        return universe, WEIGHTS.empty(), Books()
    if (first := given["date"].sort()[0]) < universe.funds["first_month"].sort()[0]:
        # A constant rate begins with the funds.
        default, by_currency = risk_free_rates(knowledge, settings, first, as_of)
        universe = replace(universe, risk_free=default, currency_rates=by_currency)
    earned = _holdings_returns(given, universe, knowledge, settings)
    facts = with_references(_facts(given, settings.base_currency), knowledge, settings)
    facts, each = with_rate_currencies(facts, settings), []
    stops = dict(unconverted.select("series_id", "month").rows())
    for name, currency in facts.select("series_id", "rate_currency").rows():
        rate = universe.rate_in(currency).select("month", "ret", basis=pl.lit("reported"))
        own, returns = given.filter(portfolio=name), pl.concat([earned, rate], how="diagonal")
        until = month_at(index_of(stops[name]) - 1) if name in stops else as_of
        each.append(portfolio_books(own, returns, until, settings))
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
    reported = universe.reported_returns.merge_sorted(RETURNS.conform(returns), "series_id")
    universe = replace(universe, funds=funds.sort("series_id")).converted_by(conversion, reported)
    return universe, given, books


def _holdings_returns(
    given: pl.DataFrame, universe: Universe, knowledge: Knowledge, settings: Settings
) -> pl.DataFrame:
    """List each holding's `ret` and `basis` by month: its own, or else what can stand in.

    `ret` is in the base currency, and null where there is no rate. `reported_ret` is in its own.
    """
    held = given.drop_nulls("role").group_by("series_id").agg(month_index(_DATE.min()))
    # Not the universe's returns, in which a record may have another's history joined to it.
    own = knowledge.returns.join(held, on="series_id", how="semi")
    own = own.select("series_id", "month", "ret", basis=pl.lit("reported"))
    months = held.select(_ID, month=pl.int_ranges(_DATE, index_of(universe.as_of) + 1))
    months = months.explode("month").drop_nulls().with_columns(month=index_month(_MONTH))
    missing = months.join(own, on=["series_id", "month"], how="anti")
    # Stand-ins are found as reported, as a hedged share class lacks the holding's currency move.
    parts = [own, stand_ins(missing, universe.as_reported())]
    currencies = given.drop_nulls("series_id").select(_ID, "currency").unique()
    for name, code in currencies.filter(~IS_SERIES).rows():
        rate = universe.rate_in(code if code in rates_by_currency(settings) else None)
        parts.append(
            rate.select(pl.lit(name).alias("series_id"), "month", "ret", basis=pl.lit("reported"))
        )
    rows = pl.concat(parts).with_columns(reported_ret="ret", hedge_ret=0.0)
    if not settings.base_currency:
        return rows
    labelled = rows.join(currencies, on="series_id")
    converted = at_spot = with_converted(labelled, universe, settings)["converted"]
    if settings.currency_hedged:
        unhedged = settings.model_copy(update={"currency_hedged": False})
        at_spot = with_converted(labelled, universe, unhedged)["converted"]
    return labelled.with_columns(ret=converted, hedge_ret=converted - at_spot).select(rows.columns)


def _facts(weights: pl.DataFrame, base: str | None) -> pl.DataFrame:
    """Build the portfolios' FUNDS rows. With no `base`, the first weights fix the currency."""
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
        currency=pl.coalesce(pl.lit(base, pl.String), "currency"),
        base_currency=pl.lit(base, pl.String),
        role=pl.lit("portfolio"),
        fund_group=_ID,
        is_primary=True,
        is_survivor=True,
        listing_basis=pl.lit("unknown"),
        **dict.fromkeys(("strategy", "benchmark"), pl.lit(None, pl.String)),
    )
