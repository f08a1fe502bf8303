"""Find the concerns in published scores: ended references, and portfolios that lack returns."""

from collections.abc import Iterator, Mapping
from datetime import date

import polars as pl

from hedgescore.schemas.concerns import Concern
from hedgescore.schemas.months import index_of, month_at
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.portfolios.cautions import missing_returns
from hedgescore.transforms.universe.conversion import rate_gaps
from hedgescore.transforms.universe.coverage import rate_users

# Indices, rates and funds are ordinarily published a month or two after others.
MONTHS_OF_GRACE = 2


def benchmark_concerns(universe: Universe, limits: Mapping[str, float]) -> Iterator[Concern]:
    """Yield a concern for each benchmark that has ended. Only benchmarks' returns are read."""
    ends = universe.returns.group_by(benchmark="series_id").agg(pl.col("month").max())
    for name, count, needed, end in (
        _needs(universe.funds, "benchmark").join(ends, "benchmark").rows()
    ):
        if _has_ended(end, needed, limits.get("benchmark_age", 0)):
            detail = (
                f"The benchmark {name!r} of {count:,} living series ends in {end:%Y-%m}, so "
                "measures against it leave out later months. Supply a longer series, or name "
                "another."
            )
            yield Concern("benchmark", name, detail, occasion=str(end))


def rate_concerns(
    universe: Universe, limits: Mapping[str, float], is_rate_unchosen: bool
) -> Iterator[Concern]:
    """Yield a concern for each rate that has ended, or is 0 though a series of it is stored."""
    for currency, count, needed in _needs(rate_users(universe.funds), "rate_currency").rows():
        key = f"risk_free_by_currency.{currency}" if currency else "risk_free"
        rates = universe.rate_in(currency).filter(~pl.col("is_carried"))
        if len(rates) and _has_ended(end := rates["month"][-1], needed, limits.get("rate_age", 0)):
            detail = (
                f"The risk-free rate of {count:,} living series ends in {end:%Y-%m}, so it is "
                f"carried forward, and then missing. Supply a longer series, or set {key}."
            )
            yield Concern("rate", key, detail, occasion=str(end))
        elif is_rate_unchosen and not currency and len(rates) and (rates["ret"] == 0).all():
            detail = (
                f"{count:,} living series are scored against a risk-free rate of 0, as none of "
                "the stored risk-free series is chosen. Set risk_free to a series or a rate."
            )
            yield Concern("rate", key, detail)


def exchange_rate_concerns(missing: pl.DataFrame, settings: Settings) -> Iterator[Concern]:
    """Yield a concern for each run of months that a currency cannot be converted in."""
    for gap in rate_gaps(missing, settings):
        yield Concern("exchange rate", gap.currency, str(gap), occasion=str(gap.first))


def portfolio_concerns(
    holdings: pl.DataFrame, weights: pl.DataFrame, universe: Universe
) -> Iterator[Concern]:
    """Yield a concern for each dead holding, and for any other that was waited for too long."""
    as_of, key = universe.as_of, ["portfolio", "series_id"]
    newest = weights.filter(pl.col("date").dt.month_end() == as_of)
    kept = holdings.filter(pl.col("end_weight").ne_missing(0), month=as_of)
    held = pl.concat([kept.join(newest, on="portfolio", how="anti")[key], newest[key]])
    dead = universe.funds.filter(~pl.col("is_survivor").any().over("fund_group"))
    told = held.join(dead, on="series_id").select(*key, "name", "last_month").sort(key)
    for portfolio, series_id, name, last in told.rows():
        detail = (
            f"Portfolio {portfolio!r} still holds {name} ({series_id}), which is dead, and last "
            f"reported {last:%B %Y}. Give new weights or values without it, or redeem all "
            f"of it with a flow, dated {last}."
        )
        yield Concern(
            "portfolio", portfolio, detail, None, f"{series_id}|{month_at(index_of(last) + 1)}"
        )
    for gap in missing_returns(holdings):
        is_told = (gap.portfolio, gap.series_id) in told[key].rows() and gap.until == as_of
        if index_of(as_of) - index_of(gap.month) >= MONTHS_OF_GRACE and not is_told:
            detail = f"Portfolio {gap.portfolio!r}: {gap}"
            yield Concern("portfolio", gap.portfolio, detail, None, f"{gap.series_id}|{gap.month}")


def _needs(funds: pl.DataFrame, reference: str) -> pl.DataFrame:
    """Count the living series that use each reference, and find their newest month."""
    living = funds.filter("is_survivor").group_by(reference, maintain_order=True)
    return living.agg(pl.len(), pl.col("last_month").max())


def _has_ended(end: date, needed: date, limit: float) -> bool:
    """Whether a series is later than is ordinary, or than the audit's `limit` if one is set."""
    return index_of(needed) - index_of(end) > max(MONTHS_OF_GRACE, limit)
