"""Strategy indices from the funds, by the rules of the Credit Suisse/Tremont indices."""

import polars as pl

from hedgescore.schemas.biases import UNIVERSE_INDICES
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.biases.survivorship import funds_only, with_total


def universe_indices(universe: Universe, settings: Settings) -> pl.DataFrame:
    """Build the UNIVERSE_INDICES table, equal- and asset-weighted. An empty month has no row.

    A fund of unknown listing is eligible from its first month, and is counted as such. A fund
    that never reported its assets is in the equal-weighted indices only.
    """
    listed = _listed_months(universe)
    equal = _index(listed.with_columns(weight=pl.lit(1.0))).with_columns(
        weighting=pl.lit("equal"), aum=pl.lit(None, pl.Float64)
    )
    asset = _index(_asset_members(listed, settings)).with_columns(
        weighting=pl.lit("asset"), aum=pl.col("weight")
    )
    table = pl.concat([asset, equal]).with_columns(as_of=pl.lit(universe.as_of))
    return UNIVERSE_INDICES.conform(table.sort(UNIVERSE_INDICES.key).collect())


def _listed_months(universe: Universe) -> pl.LazyFrame:
    """Each return from its fund's listing on, weighted by the assets last reported before it."""
    facts = funds_only(universe).select("series_id", "strategy", "listing_month")
    fund, is_unknown = pl.col("fund"), pl.col("listing_month").is_null()
    # Rows are in order of fund and month, so a fill is sound where it came from the same fund.
    reporter = pl.when(pl.col("aum").is_not_null()).then(fund).forward_fill().shift()
    return (
        universe.returns.lazy()
        .join(facts.with_row_index("fund"), on="series_id", maintain_order="left")
        .with_columns(weight=pl.when(reporter == fund).then(pl.col("aum").forward_fill().shift()))
        .filter((pl.col("month") >= pl.col("listing_month")).fill_null(True))
        .select("fund", "strategy", "month", "ret", "weight", is_unknown=is_unknown)
        .collect()
        .lazy()
    )


def _asset_members(listed: pl.LazyFrame, settings: Settings) -> pl.LazyFrame:
    """Select the asset-weighted members. A fund enters once among the largest, and then stays."""
    weight = pl.col("weight")
    largest_first = weight.sort(descending=True)
    # The margin keeps out the next fund when the larger ones cover the share exactly.
    is_needed = largest_first.cum_sum() - largest_first < weight.sum() * (
        settings.index_coverage - 1e-12
    )
    cutoffs = (
        listed.filter(weight >= settings.index_min_aum, weight > 0)
        .group_by("strategy", "month")
        .agg(cutoff=largest_first.filter(is_needed).min())
    )
    entries = (
        listed.join(cutoffs, on=["strategy", "month"], nulls_equal=True)
        .filter(weight >= pl.col("cutoff"))
        .group_by("fund")
        .agg(entry=pl.col("month").min())
    )
    return listed.join(entries, on="fund").filter(pl.col("month") >= pl.col("entry"), weight > 0)


def _index(members: pl.LazyFrame) -> pl.LazyFrame:
    sums = members.group_by("strategy", "month").agg(
        gain=(pl.col("ret") * pl.col("weight")).sum(),
        weight=pl.col("weight").sum(),
        n_funds=pl.len(),
        n_unknown_listing=pl.col("is_unknown").sum(),
    )
    return (
        with_total(sums, "strategy")
        .group_by("strategy", "month")
        .sum()
        .with_columns(ret=(pl.col("gain") / pl.col("weight")).clip(lower_bound=-1))
    )
