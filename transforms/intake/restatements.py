"""Tell a true restatement from a mistake, such as a unit slip or two funds with one id."""

import polars as pl

from hedgescore.schemas.inputs import ISSUES

# Two vendors may round the same return to different places.
ROUNDING = 0.51e-4
_FEWEST_CHANGES = 3
_FEWEST_TO_CORRELATE = 12


def suspect_rewrites(stored: pl.DataFrame, incoming: pl.DataFrame) -> pl.DataFrame:
    """Find the series that a file would replace rather than restate.

    That is when most of its stored months would change; or when most of the months that both have
    are out by a factor of 100; or when a year or more of them would all change to unrelated values.
    Each row has `series_id`, `n_changed`, `n_stored` and an example.
    """
    old, new = pl.col("ret"), pl.col("ret_new")
    changes = (new - old).abs() > ROUNDING
    hundredfold = (new / old).log10().abs().is_between(1.9, 2.1)
    both = stored.join(incoming, on=["series_id", "month"], suffix="_new")
    touched = both.filter(changes)["series_id"].unique()
    n_changed, n_shared = pl.col("n_changed"), pl.col("n_shared")
    return (
        both.filter(pl.col("series_id").is_in(touched.implode()))
        .sort("series_id", "month")
        .group_by("series_id", maintain_order=True)
        .agg(
            pl.col("month", "ret", "ret_new").filter(changes).first(),
            n_changed=changes.sum(),
            n_shared=pl.len(),
            n_slipped=(changes & hundredfold).sum(),
            likeness=pl.corr(old, new).fill_nan(0),
        )
        .join(stored.group_by("series_id").len("n_stored"), on="series_id", maintain_order="left")
        .filter(
            ((n_changed >= _FEWEST_CHANGES) & (2 * n_changed > pl.col("n_stored")))
            | ((pl.col("n_slipped") >= 2) & (2 * pl.col("n_slipped") > n_shared))
            | (
                (n_changed >= _FEWEST_TO_CORRELATE)
                & (n_changed >= 0.9 * n_shared)
                & (pl.col("likeness") < 0.7)
            )
        )
    )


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
