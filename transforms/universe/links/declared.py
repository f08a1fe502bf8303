"""The links that the settings declare."""

from itertools import combinations

import polars as pl

from hedgescore.schemas.errors import SettingsError, suggest
from hedgescore.schemas.knowledge import Knowledge
from hedgescore.schemas.link_settings import LinkSettings
from hedgescore.schemas.options import SCORED_ROLES


def check_names(knowledge: Knowledge, settings: LinkSettings) -> None:
    """A name that any delivery ever had is right, even if the day being scored lacks it."""
    ever = {*knowledge.origins["series_id"], *knowledge.series["series_id"]}
    roles = dict(knowledge.series.select("series_id", "role").iter_rows())
    named = {
        "force": settings.force,
        "forbid": settings.forbid,
        "continues": tuple(settings.continues.items()),
    }
    for key, series_id in (
        (k, each) for k, lists in named.items() for ids in lists for each in ids
    ):
        if series_id not in ever:
            hint = suggest(series_id, ever)
            raise SettingsError(f"links.{key}: there is no series {series_id!r}. {hint}")
        if roles.get(series_id, "fund") not in SCORED_ROLES:
            raise SettingsError(
                f"links.{key}: the role of {series_id!r} is {roles[series_id]}. Name only funds "
                "and indices."
            )
    for ids in settings.families():
        if len(of_role := {roles[each]: each for each in ids if each in roles}) > 1:
            raise SettingsError(
                f"links: {of_role['fund']!r} is a fund and {of_role['index']!r} an index, so they "
                "cannot be one. Take them out of force and continues, or change a role."
            )
    sources = set(knowledge.origins["source"].drop_nulls())
    for source in settings.sources:
        if source and source not in sources:
            raise SettingsError(
                f"links.sources: no file was read with the source {source!r}. "
                f"{suggest(source, sources)}"
            )


def declared_links(funds: pl.DataFrame, settings: LinkSettings) -> pl.DataFrame:
    """`series_id`, `other_id` and `basis` of each pair of `funds` that is declared to be one."""
    present = set(funds["series_id"])
    successions = {
        frozenset((later, earlier))
        for later in settings.continues
        for earlier in settings.predecessors(later)
    }
    rows = [
        (*pair, "continues" if frozenset(pair) in successions else "forced")
        for ids in settings.families()
        for pair in combinations([each for each in ids if each in present], 2)
    ]
    schema = dict.fromkeys(("series_id", "other_id", "basis"), pl.String)
    return pl.DataFrame(rows, schema, orient="row")
