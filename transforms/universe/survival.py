"""Derive each fund's status (live, stale or dead) and listing month, for the bias flags."""

from datetime import date

import polars as pl

from hedgescore.schemas.months import index_month, index_of, month_index

DEAD_AFTER_MONTHS = 6


def with_survival(funds: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Turn the master's `status`, `date_dead` and `exit_reason` into the state at `as_of`.

    A fund that the master calls dead, with no date, is dead from its last return: `final_month`.
    """
    months_stale = index_of(as_of) - month_index(pl.col("last_month"))
    died = pl.coalesce("date_dead", pl.when(pl.col("status") == "dead").then("final_month"))
    is_dead = (died <= as_of).fill_null(False) | (months_stale > DEAD_AFTER_MONTHS)
    alive = pl.when(months_stale > 0).then(pl.lit("stale")).otherwise(pl.lit("live"))
    return funds.with_columns_seq(
        months_stale=months_stale,
        status=pl.when(is_dead).then(pl.lit("dead")).otherwise(alive),
        is_survivor=~is_dead,
        exit_reason=pl.when(is_dead).then(pl.col("exit_reason").fill_null("stopped_reporting")),
        date_dead=pl.when(pl.col("date_dead") <= as_of).then("date_dead"),
    )


def with_listing(funds: pl.DataFrame, assumed_months: int) -> pl.DataFrame:
    """Add `listing_month` and `listing_basis`, from the best evidence that there is."""
    assumed = index_month(month_index(pl.col("first_month")) + assumed_months)
    evidence = {
        "reported": pl.col("date_added").dt.month_end(),
        "observed": pl.col("observed_listing"),
        "assumed": pl.when((pl.col("role") == "fund") & (assumed_months > 0)).then(assumed),
    }
    bases = [pl.when(month.is_not_null()).then(pl.lit(name)) for name, month in evidence.items()]
    return funds.with_columns_seq(
        listing_month=pl.coalesce(evidence.values()),
        listing_basis=pl.coalesce(*bases, pl.lit("unknown")),
    )
