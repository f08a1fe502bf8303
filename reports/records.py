"""For fund sheets: a series' other records and lookalikes, and where their sources disagree."""

import polars as pl

from hedgescore.reports.edition import Edition
from hedgescore.reports.encoding import rounded
from hedgescore.transforms.universe.links.deduplicate import source_disagreements

_MOST_RECORDS = 20
_MOST_MONTHS = 24
_PAIR = ["series_id", "other_id"]


def other_records(edition: Edition) -> pl.DataFrame:
    """A row for each series that has any, with a list for each of their facts."""
    funds = edition.funds
    grouped = funds.filter(pl.len().over("fund_group") > 1).select("series_id", "fund_group")
    # Two records can be one fund through a third, with no link of their own.
    listed = (
        grouped.group_by("fund_group").head(_MOST_RECORDS + 1).rename({"series_id": "other_id"})
    )
    mates = grouped.join(listed, on="fund_group").select(*_PAIR, is_mate=True)
    links = _both_ways(edition.snapshot.table("links"), {})
    others = funds.select(
        "name", "source", "currency", "status", "first_month", "last_month", "is_primary",
        other_id="series_id",
    )  # fmt: skip
    found = (
        links.join(mates, on=_PAIR, how="full", coalesce=True)
        .filter(pl.col("series_id") != pl.col("other_id"))
        .with_columns(relation=pl.when("is_mate").then(pl.lit("same")).otherwise("relation"))
        .select(*_PAIR, "relation", "review_reason", "correlation", "n_shared_months")
        .join(others, on="other_id")
        .sort(pl.col("relation") != "same", ~pl.col("is_primary"), "other_id")
    )
    return rounded(found).group_by("series_id").agg(pl.all().head(_MOST_RECORDS), count=pl.len())


def disagreements(edition: Edition) -> pl.DataFrame:
    """The same, for the months that differ most."""
    found = _both_ways(source_disagreements(edition.universe), {"ret": "other_ret"})
    apart = (pl.col("ret") - pl.col("other_ret")).abs()
    return (
        rounded(found.sort(-apart, "month", "other_id"))
        .group_by("series_id")
        .agg(pl.col("other_id", "month", "ret", "other_ret").head(_MOST_MONTHS), count=pl.len())
    )


def _both_ways(pairs: pl.DataFrame, sides: dict[str, str]) -> pl.DataFrame:
    sides = sides | {"series_id": "other_id"}
    swapped = pairs.rename(sides | {other: one for one, other in sides.items()})
    return pl.concat([pairs, swapped.select(pairs.columns)])
