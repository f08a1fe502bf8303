"""Evaluate every kind of caution against the scores."""

import polars as pl

from hedgescore.schemas.knowledge import REVISIONS
from hedgescore.schemas.months import month_index
from hedgescore.schemas.peers import CAUTIONS
from hedgescore.schemas.portfolios import IS_PORTFOLIO
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.peers.caution_kinds import CAUTION_KINDS, Caution

_LONGEST_WINDOW_MEASURES = (
    "n_months",
    "autocorrelation",
    "bias_ratio",
    "volatility",
    "positive_share",
)


def caution_measures() -> list[str]:
    """The measures that cautions read."""
    read = (each.meta.root_names() for c in CAUTION_KINDS.values() for each in (c.holds, c.detail))
    return sorted(
        {name for names in read for name in names if name in MEASURES}.union(
            _LONGEST_WINDOW_MEASURES
        )
    )


def cautions(
    scores: pl.DataFrame,
    funds: pl.DataFrame,
    settings: Settings,
    revisions: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """Build the CAUTIONS table: a row for each series, window and kind of caution that holds."""
    facts = _facts(scores, funds, settings, REVISIONS.empty() if revisions is None else revisions)
    rows = scores.join(facts, on="series_id", maintain_order="left").lazy()
    return CAUTIONS.conform(
        pl.concat(pl.collect_all(_rows_of(c, rows) for c in CAUTION_KINDS.values()))
    )


def _rows_of(caution: Caution, rows: pl.LazyFrame) -> pl.LazyFrame:
    rows = rows.filter(role="fund") if caution.funds_only else rows
    holds, kind = caution.holds.fill_null(False), pl.lit(caution.kind).alias("kind")
    if not caution.is_common:
        return rows.filter(holds).select("series_id", "window_name", kind, detail=caution.detail)
    # A caution that all funds and indices have becomes one row. Portfolios keep their own rows.
    of_all, is_peer = pl.col("of_all"), ~IS_PORTFOLIO
    all_have_it = ((holds | ~is_peer).all() & (is_peer.sum() > 1)).over("window_name")
    return (
        rows.with_columns(of_all=all_have_it & is_peer)
        .filter(holds, ~of_all | pl.struct("window_name", of_all).is_first_distinct())
        .select(
            pl.when(~of_all).then("series_id"),
            "window_name",
            kind,
            detail=pl.when(of_all).then(pl.lit(caution.meaning)).otherwise(caution.detail),
        )
    )


def _facts(
    scores: pl.DataFrame, funds: pl.DataFrame, settings: Settings, revisions: pl.DataFrame
) -> pl.DataFrame:
    """Gather the per-series facts that cautions read, which are the same in every window."""
    longest = scores.group_by("series_id").agg(
        pl.col(_LONGEST_WINDOW_MEASURES).get(pl.col("n_months").arg_max()).name.prefix("longest_")
    )
    change = pl.col("new_ret") - pl.col("old_ret")
    revised = (
        _with_inherited(revisions, funds, settings)
        .group_by("series_id")
        .agg(
            pl.col("old_ret", "new_ret").get(change.abs().arg_max()),
            most_revised=pl.col("month").get(change.abs().arg_max()),
            n_revised=pl.len(),
            revised_by=change.abs().sum(),
        )
    )
    months = pl.col("longest_n_months")
    may_have_currency = pl.col("currency").is_not_null() | (pl.col("role") == "fund")
    return (
        funds.select(
            "series_id",
            *("base_currency", "benchmark", "benchmark_currency", "n_unconverted_months"),
            "first_month",
            "last_month",
            "joined_at",
            "fund_group",
            own_currency="currency",
            may_lack_base_rate=pl.col("rate_currency").is_null()
            & (not isinstance(settings.risk_free, float)),
            earlier_currency=pl.col("continues").replace_strict(
                funds["series_id"], funds["currency"], default=None, return_dtype=pl.String
            ),
            fund_lives=pl.col("is_survivor").any().over("fund_group"),
            may_lack_rate=pl.col("rate_currency").is_null() & (settings.risk_free is None),
            mar=settings.mar,
            primary=pl.col("series_id").filter("is_primary").first().over("fund_group"),
            age=month_index(pl.col("last_month")) - month_index(pl.col("first_month")) + 1,
            lacks_own_rate=pl.col("rate_currency").is_null()
            & may_have_currency
            & bool(settings.risk_free_by_currency and not settings.base_currency),
        )
        .join(longest, on="series_id")
        .join(revised, on="series_id", how="left")
        .with_columns(
            most_months=months.max().over("fund_group"),
            fullest=pl.col("series_id").get(months.arg_max()).over("fund_group"),
        )
        .drop("fund_group")
    )


def _with_inherited(
    revisions: pl.DataFrame, funds: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    """Copy to each successor the revisions of the months that it takes from its predecessors."""
    if not settings.links.continues:
        return revisions
    own_from = pl.coalesce("joined_at", "first_month")
    starts, parts = dict(funds.select("series_id", own_from).rows()), [revisions]
    for successor in filter(starts.__contains__, settings.links.continues):
        until = starts[successor]
        for earlier in filter(starts.__contains__, settings.links.predecessors(successor)):
            given = revisions.filter(pl.col("month") < until, series_id=earlier)
            parts.append(given.with_columns(series_id=pl.lit(successor)))
            until = min(until, starts[earlier])
    return pl.concat(parts)
