"""Joining the history of a series to that of the one which it is declared to continue."""

from dataclasses import replace

import polars as pl

from hedgescore.schemas.errors import SettingsError
from hedgescore.schemas.link_settings import LinkSettings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.universe.links.listing import earliest_listings

_HEIR = pl.col("heir")


def with_joined_histories(universe: Universe, settings: LinkSettings) -> Universe:
    """A successor gains the months before its own first, and the earlier listing."""
    lines = _lines(universe.funds, settings)
    if lines.is_empty():
        return universe
    # Each gives only the months before any later one in the line began.
    lines = lines.with_columns(until=pl.col("first_month").cum_min().shift().over(_HEIR))
    inherited = (
        universe.returns.join(lines.select("heir", "series_id", "until"), on="series_id")
        .filter(pl.col("month") < pl.col("until"))
        .with_columns(series_id=_HEIR)
        .select(universe.returns.columns)
    )
    heirs = lines.group_by(_HEIR).agg(
        pl.col("first_month").min(),
        continues=pl.col("series_id").get(1),
        joined_at=pl.col("first_month").first(),
    )
    heirs = heirs.join(earliest_listings(lines, "heir"), on="heir").rename({"heir": "series_id"})
    return replace(
        universe,
        funds=universe.funds.update(heirs, on="series_id", include_nulls=True).sort("series_id"),
        returns=pl.concat([universe.returns, inherited]).sort("series_id", "month"),
    )


def _lines(funds: pl.DataFrame, settings: LinkSettings) -> pl.DataFrame:
    """For each `heir`, its row of `funds`, and then those of its predecessors, going back."""
    rows = [
        (heir, each) for heir in settings.continues for each in (heir, *settings.predecessors(heir))
    ]
    lines = (
        pl.DataFrame(rows, dict.fromkeys(("heir", "series_id"), pl.String), orient="row")
        .join(funds, on="series_id", maintain_order="left")
        .filter(((pl.col("series_id").first() == _HEIR) & (pl.len() > 1)).over(_HEIR))
    )
    first, last = (pl.col(name) for name in ("first_month", "last_month"))
    is_later = (first > first.first().over(_HEIR)) & (last > last.first().over(_HEIR))
    later = lines.filter(is_later)
    for heir, earlier in later["heir", "series_id"].rows():
        raise SettingsError(
            f"links.continues: {heir!r} began and ended before {earlier!r} did, so it cannot "
            'continue it. Write "new" = "old".'
        )
    return lines
