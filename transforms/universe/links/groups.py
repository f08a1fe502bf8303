"""From links to funds: each series' group, and the record that stands for it."""

from dataclasses import replace

import polars as pl

from hedgescore.schemas.link_settings import LinkSettings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.universe.links.histories import with_joined_histories
from hedgescore.transforms.universe.links.partition import Partition

_ID = pl.col("series_id")


def with_groups(
    universe: Universe, links: pl.DataFrame, origins: pl.DataFrame, settings: LinkSettings
) -> Universe:
    """The universe as `links` (LINKS) and the settings make it. `origins` is ORIGINS."""
    partition = Partition()
    for one, other in links.filter(relation="same")["series_id", "other_id"].rows():
        partition.join(one, other)
    labels = pl.DataFrame(
        list(partition.labels().items()), {"series_id": pl.String, "label": pl.UInt64}, orient="row"
    )
    # A group is named after the record that we had first, which no newcomer can be.
    names = (
        labels.join(origins, on="series_id", how="left")
        .sort("first_delivery", _ID)
        .select(_ID, fund_group=_ID.first().over("label"))
    )
    funds = universe.funds.update(names, on="series_id").update(
        origins.select("series_id", "source"), on="series_id"
    )
    universe = with_joined_histories(replace(universe, funds=funds.sort(_ID)), settings)

    lengths = universe.returns_of(names["series_id"])["series_id"].value_counts(name="n_months")
    first_given = pl.col("strategy").drop_nulls().first().over("fund_group")
    primaries = (
        universe.funds.join(lengths, on="series_id")
        .sort(by_preference(settings, pl.col("n_months")))
        .with_columns(is_primary=pl.col("fund_group").is_first_distinct())
        # Or the fund would drop out of its strategy's league when a bare feed reports first.
        .select(_ID, "is_primary", strategy=pl.when("is_primary").then(first_given))
    )
    return replace(universe, funds=universe.funds.update(primaries, on="series_id").sort(_ID))


def by_preference(settings: LinkSettings, n_months: pl.Expr) -> list[pl.Expr]:
    """Sorts rows of FUNDS: the latest to report, then the preferred source, then the longest."""
    source = pl.col("source").fill_null("")
    places = {name: settings.sources.index(name) for name in settings.sources}
    return [
        -pl.col("last_month").cast(pl.Int32),
        source.replace_strict(places, default=len(settings.sources), return_dtype=pl.Int32),
        -n_months.cast(pl.Int32),
        _ID.is_in(list(settings.continues.values())),
        ~pl.col("is_survivor"),
        pl.col("fund_group") != _ID,
        _ID,
    ]
