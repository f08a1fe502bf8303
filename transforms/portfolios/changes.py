"""What changed in a portfolio's holdings from one snapshot to the next."""

from dataclasses import dataclass
from datetime import date

import polars as pl

_ID, _MONTH = pl.col("series_id"), pl.col("month")


@dataclass(frozen=True)
class HeldSeries:
    """One snapshot's returns, cautions and ranks for the series that portfolios hold."""

    as_of: date
    returns: pl.DataFrame
    cautions: pl.DataFrame
    """`series_id`, `kind` and `detail`, in one window of each, with common ones repeated."""
    ranks: pl.DataFrame
    """RANKS of one window and measure, among all peers."""


def new_cautions(held: pl.DataFrame, old: HeldSeries, new: HeldSeries) -> pl.DataFrame:
    """List the cautions that the `held` series gained, except `stale`: see `late_reports`."""
    found = new.cautions.filter(pl.col("kind") != "stale").join(
        old.cautions, on=["series_id", "kind"], how="anti", maintain_order="left"
    )
    return held.join(found, on="series_id", maintain_order="left_right")


def restatements(
    held: pl.DataFrame, holdings: pl.DataFrame, old: HeldSeries, new: HeldSeries
) -> pl.DataFrame:
    """List held series' returns that were changed or removed, the largest change first.

    A series that is no longer held counts for the months in which it was.
    """
    key = ["series_id", "month"]
    change = (pl.col("new_ret") - pl.col("old_ret")).abs()
    return (
        old.returns.filter(new.as_of >= _MONTH)
        .select(*key, old_ret="ret")
        .join(new.returns.select(*key, new_ret="ret"), on=key, how="left")
        .filter((change > 1e-12).fill_null(True))
        .join(holdings.select(*key, was_held=True), on=key, how="left")
        .filter(pl.col("was_held") | _ID.is_in(held["series_id"].implode()))
        .sort(-change, *key)
    )


def late_reports(held: pl.DataFrame, old: HeldSeries | None, new: HeldSeries) -> pl.DataFrame:
    """List the held series that are late now (`is_late`) or were before (`was_late`)."""

    def ends(side: HeldSeries) -> pl.DataFrame:
        last = side.returns.group_by("series_id").agg(last_month=_MONTH.max())
        return held.join(last, on="series_id", how="left", maintain_order="left")

    was_late = ends(old)["last_month"] < old.as_of if old else pl.lit(None, pl.Boolean)
    is_late = (pl.col("last_month") < new.as_of).fill_null(True)
    rows = ends(new).with_columns(is_late=is_late, was_late=was_late)
    return rows.filter(pl.col("is_late") | pl.col("was_late"))


def fallen_ranks(held: pl.DataFrame, old: HeldSeries, new: HeldSeries) -> pl.DataFrame:
    """List the held series that lost their rank, or fell in both rank and percentile."""
    columns = ("series_id", "value", "rank", "peer_count", "percentile")
    fall = pl.col("percentile") - pl.col("percentile_new")
    has_fallen = (pl.col("rank_new") > pl.col("rank")) & (fall > 0)
    return (
        held.join(old.ranks.select(columns), on="series_id")
        .join(new.ranks.select(columns), on="series_id", how="left", suffix="_new")
        .filter(has_fallen.fill_null(True))
        .sort(-fall, "series_id")
    )


def replaced_estimates(old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """List the returns of HOLDINGS that were estimated or linked, and have now been reported."""
    key = ["series_id", "month"]
    before = old.filter(pl.col("basis") != "reported").select(*key, old_ret="ret")
    rows = before.join(new.filter(basis="reported"), on=key)
    difference = pl.col("ret") - pl.col("old_ret")
    return rows.with_columns(difference=difference, effect=difference * pl.col("weight")).sort(key)
