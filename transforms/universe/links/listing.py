"""When a fund with several records was listed."""

import polars as pl

_MONTH = pl.col("listing_month")


def earliest_listings(records: pl.DataFrame, by: str) -> pl.DataFrame:
    """`listing_month` and `listing_basis` for each `by`, from the FUNDS rows of its records.

    A reported or observed listing beats an assumed one, unless a record that has neither shows
    the fund to have been listed before: it had ended by then, or we had it before we saw the
    other join. Otherwise a rename would make the whole history backfill.
    """
    is_known = pl.col("listing_basis").is_in(["reported", "observed"])
    had_ended = pl.col("last_month").filter(~is_known).min().over(by) < _MONTH
    came_first = (~is_known & (pl.col("series_id") == pl.col("fund_group"))).any().over(by)
    is_late = had_ended.fill_null(False) | (came_first & (pl.col("listing_basis") == "observed"))
    trust = pl.when(~is_known).then(1).when(is_late).then(2).otherwise(0)
    ordered = records.with_columns(trust=trust).sort("trust", _MONTH, "series_id", nulls_last=True)
    return ordered.group_by(by).agg(pl.col("listing_month", "listing_basis").first())
