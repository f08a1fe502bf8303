"""Attrition: how fast funds stop reporting, and their returns just before they do."""

import polars as pl

from hedgescore.schemas.biases import ALL, ATTRITION, EXIT_RETURNS
from hedgescore.schemas.months import month_index
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.biases.survivorship import funds_only, with_total

_FINAL_MONTHS = 12


def attrition(universe: Universe, settings: Settings) -> pl.DataFrame:
    """Build the ATTRITION table. Rates are null if no fund is dead: the vendor may drop them."""
    funds = funds_only(universe)
    first, last, year = pl.col("first"), pl.col("last"), pl.col("year")
    # No fund is seen to die while it is backfilled, so those months would dilute the rate.
    entry = pl.min_horizontal(pl.max_horizontal("first_month", "listing_month"), "last_month")
    fund_years = (
        funds.select(
            "strategy", "status", first=month_index(entry), last=month_index(pl.col("last_month"))
        )
        .with_columns(year=pl.int_ranges(first // 12, last // 12 + 1))
        .explode("year")
        .select(
            "strategy",
            "status",
            period=year.cast(pl.String),
            is_last=year == last // 12,
            months=last.clip(upper_bound=year * 12 + 11) - first.clip(lower_bound=year * 12) + 1,
        )
    )
    is_last, status = pl.col("is_last"), pl.col("status")
    rate = 1 - (1 - pl.col("n_exits") / pl.col("n_months_at_risk")) ** 12
    has_dead = pl.col("n_exits").sum() > 0
    table = (
        with_total(with_total(fund_years, "period"), "strategy")
        .group_by("strategy", "period")
        .agg(
            n_years=pl.len(),
            n_ended=is_last.sum(),
            n_exits=(is_last & (status == "dead")).sum(),
            n_stale=(is_last & (status == "stale")).sum(),
            n_months_at_risk=pl.col("months").sum(),
        )
        .with_columns(
            as_of=pl.lit(universe.as_of),
            # Over all years a fund has many rows, but only one last.
            n_funds=pl.when(pl.col("period") == ALL).then("n_ended").otherwise("n_years"),
            attrition_rate=pl.when(has_dead).then(rate),
            null_reason=pl.when(~has_dead).then(pl.lit("no dead funds")),
        )
    )
    return ATTRITION.conform(table.sort("strategy", "period").collect())


def exit_returns(universe: Universe, settings: Settings) -> pl.DataFrame:
    """Build the EXIT_RETURNS table: dead funds' final year against the universe's, by reason."""
    facts = funds_only(universe).select(
        "series_id",
        "is_survivor",
        "exit_reason",
        "last_month",
        final_year_after=pl.col("last_month").dt.offset_by(f"-{_FINAL_MONTHS}mo").dt.month_end(),
    )
    rows = universe.returns.lazy().select("series_id", "month", "ret").join(facts, on="series_id")
    portfolio = rows.group_by("month").agg(universe_ret=pl.col("ret").mean())
    dead = (
        rows.filter(~pl.col("is_survivor"), pl.col("month") > pl.col("final_year_after"))
        .join(portfolio, on="month")
        .group_by("series_id", "exit_reason")
        .agg(
            n_returns=pl.len(),
            own=(1 + pl.col("ret")).product() - 1,
            universe=(1 + pl.col("universe_ret")).product() - 1,
            last=(pl.col("ret") * (pl.col("month") == pl.col("last_month"))).sum(),
        )
    )
    table = (
        with_total(dead, "exit_reason")
        .group_by("exit_reason")
        .agg(
            n_funds=pl.len(),
            n_returns=pl.col("n_returns").sum(),
            final_year_return=pl.col("own").mean(),
            median_final_year_return=pl.col("own").median(),
            universe_return=pl.col("universe").mean(),
            excess_return=(pl.col("own") - pl.col("universe")).mean(),
            last_month_return=pl.col("last").mean(),
        )
        .with_columns(as_of=pl.lit(universe.as_of))
    )
    return EXIT_RETURNS.conform(table.sort("exit_reason").collect())
