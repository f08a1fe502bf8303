"""List where deliveries disagree: on a value within one day, or on whether a month exists."""

import polars as pl

from hedgescore.schemas.inputs import ISSUES

# Two vendors may round the same return to different places.
ROUNDING = 0.51e-4
# An estimate and its final figure mostly differ by less.
ESTIMATE_ERROR = 0.005


def same_day_conflicts(restatements: pl.DataFrame) -> pl.DataFrame:
    """List as ISSUES, with `delivery_id`, the series on which two files of one day disagree."""
    detail = pl.format(
        "Deliveries {} and {} were received on one day and differ in {} month(s); the second "
        "came later, and counts.",
        "old_delivery_id",
        "delivery_id",
        "n_months",
    )
    return (
        restatements.filter(pl.col("received") == pl.col("old_received"))
        .group_by("series_id", "old_delivery_id", "delivery_id", maintain_order=True)
        .agg(pl.col("month").min(), n_months=pl.len())
        .with_columns(kind=pl.lit("restated_same_day"), detail=detail)
        .select(*ISSUES.dtypes, "delivery_id")
    )


def omitted_months(omissions: pl.DataFrame) -> pl.DataFrame:
    """List as ISSUES, with `delivery_id`, the months that a later file leaves out.

    A vendor that deletes a month may be taking it back.
    """
    detail = pl.format(
        "Delivery {} leaves this month out, and the earlier value still counts. If that was wrong: "
        "`hedgescore retract {} --series ID --month {}`.",
        "delivery_id",
        pl.col("given_by").cast(pl.List(pl.String)).list.join(" "),
        pl.col("month").dt.strftime("%Y-%m"),
    )
    found = omissions.with_columns(kind=pl.lit("month_omitted"), detail=detail)
    return found.select(*ISSUES.dtypes, "delivery_id")
