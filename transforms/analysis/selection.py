"""Select the series and the measures that an analysis runs on."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import polars as pl

from hedgescore.schemas.errors import DataError, SettingsError, suggest
from hedgescore.schemas.months import index_of, month_index
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.peers.ranks import rankable_measures
from hedgescore.transforms.universe.common_labels import strategy_named


def resolve_ids(universe: Universe, names: Iterable[str]) -> list[str]:
    """The id of each fund or index, given by id or by a name that no other has."""
    ids = set(universe.funds["series_id"])
    found = []
    for name in names:
        matches = [name] if name in ids else universe.funds.filter(name=name)["series_id"].to_list()
        if not matches:
            known = ids | set(universe.funds["name"].drop_nulls())
            raise SettingsError(f"there is no fund or index {name!r}", suggest(name, known))
        if len(matches) > 1:
            raise SettingsError(
                f"{len(matches)} series are called {name!r}",
                f"Give an id: {', '.join(matches[:12])}",
            )
        found.append(matches[0])
    return found


def select_peers(
    universe: Universe, role: str | None = None, strategy: str | None = None
) -> Universe:
    """Select one role's series, of one strategy if given. Default: funds, or indices if none.

    A fund with several records is there once, as its primary one.
    """
    universe = universe.only(pl.col("is_primary"))
    if strategy is not None:
        strategies = set(universe.funds["strategy"].drop_nulls())
        if not (found := strategy_named(strategy, strategies)):
            raise SettingsError(f"there is no strategy {strategy!r}", suggest(strategy, strategies))
        universe = universe.only(pl.col("strategy") == found)
    role = role or ("fund" if "fund" in universe.funds["role"] else "index")
    chosen = universe.only(pl.col("role") == role)
    if chosen.funds.is_empty():
        raise DataError(f"no series here has the role {role}", "Choose the other role")
    return chosen


def with_complete_window(universe: Universe, months: int) -> Universe:
    """Only the series that reported each of the last `months` months up to `as_of`."""
    recent = universe.returns.filter(
        index_of(universe.as_of) - month_index(pl.col("month")) < months
    )
    whole = recent["series_id"].value_counts().filter(count=months)["series_id"]
    found = universe.only(pl.col("series_id").is_in(whole.implode()))
    if found.funds.is_empty():
        raise DataError(
            f"none of these series has all of the {months} month(s) to {universe.as_of:%Y-%m}",
            "Choose a shorter window, other series or an earlier snapshot",
        )
    return found


def current_peers(
    universe: Universe, role: str | None, strategy: str | None, months: int | None = None
) -> tuple[list[str], list[str]]:
    """The peers that have all of the last `months`, and a note if that leaves any out."""
    group = select_peers(universe, role, strategy)
    current = with_complete_window(group, months or 1).funds["series_id"].to_list()
    left_out = group.funds.height - len(current)
    lack = f"some of the last {months} months" if months else f"{universe.as_of:%Y-%m}"
    note = f"Left out for lacking {lack}: {left_out} series. Name one to include it."
    return current, [note] if left_out else []


def measure_names(given: Sequence[str] | None, settings: Settings) -> list[str]:
    """The measures asked for, else the headline ones."""
    return rankable_measures(list(dict.fromkeys(given or settings.headline_measures)), "measures")


def listed_only(universe: Universe) -> Universe:
    """The universe without the months that are known to be backfilled."""
    listings = universe.funds.select("series_id", "listing_month")
    returns = (
        universe.returns.join(listings, on="series_id", how="left", maintain_order="left")
        .filter((pl.col("month") >= pl.col("listing_month")).fill_null(True))
        .drop("listing_month")
    )
    firsts = returns.group_by("series_id").agg(first_month=pl.col("month").min())
    funds = universe.funds.drop("first_month").join(firsts, on="series_id", maintain_order="left")
    return replace(universe, funds=funds.select(universe.funds.columns), returns=returns)
