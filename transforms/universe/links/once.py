"""The universe as a population, in which a fund with several records is one fund."""

from dataclasses import replace

import polars as pl

from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.universe.links.groups import by_preference
from hedgescore.transforms.universe.links.listing import earliest_listings

_ID, _STATUS = pl.col("series_id"), pl.col("status")
# Of a fund's records. It is dead only when all are, and "live" sorts before "stale".
BEST_STATUS = _STATUS.filter(_STATUS != "dead").min().fill_null("dead")


def counted_once(universe: Universe, settings: Settings) -> Universe:
    """Each group as one series, under the id of its primary record.

    It has each month that any record reported, from the most preferred one that did. It is dead
    only when all are, and listed from the earliest listing. The other records stay in `returns`,
    as one may be a benchmark, but leave `funds`.
    """
    funds = universe.funds
    records = funds.filter(pl.len().over("fund_group") > 1)
    if records.is_empty():
        return universe
    reported = universe.returns_of(records["series_id"])
    records = (
        records.join(reported["series_id"].value_counts(name="n_months"), on="series_id")
        .sort(~pl.col("is_primary"), *by_preference(settings.links, pl.col("n_months")))
        .with_columns(primary=_ID.first().over("fund_group"))
    )
    months = (
        reported.join(records.select(_ID, "primary").with_row_index("place"), on="series_id")
        .sort("place")
        .group_by(series_id="primary", month="month")
        # Assets are not added up: two vendors report the same ones.
        .agg(pl.col("ret").first(), pl.col("aum").drop_nulls().first())
    )
    wholes = _wholes(records)
    others = universe.returns.filter(~_ID.is_in(wholes["series_id"].implode()))
    kept = funds.join(records.filter(pl.col("primary") != _ID), on="series_id", how="anti")
    return replace(
        universe,
        funds=kept.update(wholes, on="series_id", include_nulls=True).sort(_ID),
        returns=others.merge_sorted(months.sort(_ID, "month"), "series_id"),
    )


def _wholes(records: pl.DataFrame) -> pl.DataFrame:
    """The facts of each group that need not be those of its primary record, which comes first."""
    survives, reason = pl.col("is_survivor").any(), pl.col("exit_reason")
    # A record that ended earlier may only have been a share class that closed.
    ended_last = pl.col("last_month") == pl.col("last_month").max()
    stated = reason.filter(ended_last & (reason != "stopped_reporting")).first()
    wholes = records.group_by("primary").agg(
        pl.col("first_month", "date_added").min(),
        pl.col("strategy", "manager").drop_nulls().first(),
        is_survivor=survives,
        status=BEST_STATUS,
        exit_reason=pl.when(~survives).then(pl.coalesce(stated, reason.first())),
        date_dead=pl.when(~survives).then(pl.col("date_dead").filter(ended_last).max()),
    )
    listings = earliest_listings(records, "primary")
    return wholes.join(listings, on="primary").rename({"primary": "series_id"})
