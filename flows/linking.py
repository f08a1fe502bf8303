"""Linking the records of a month, without searching again where a snapshot has the answer."""

import polars as pl

from hedgescore.schemas.errors import StorageError
from hedgescore.schemas.knowledge import Knowledge
from hedgescore.schemas.link_settings import LinkSettings
from hedgescore.schemas.links import LINKS
from hedgescore.schemas.universe import Universe
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import catalog
from hedgescore.transforms.snapshot.identity import data_hash, hash_of
from hedgescore.transforms.universe.links.declared import check_names
from hedgescore.transforms.universe.links.groups import with_groups
from hedgescore.transforms.universe.links.relations import find_links


def link_records(
    home: Home, universe: Universe, knowledge: Knowledge, settings: LinkSettings, code: str
) -> tuple[Universe, pl.DataFrame, str]:
    """The linked universe, its LINKS, and a hash of all that they rest on, for the manifest."""
    check_names(knowledge, settings)
    key = hash_of(data_hash(universe), settings.model_dump(), code)
    links = _published(home, catalog.line_of(universe.as_of), key)
    if links is None:
        links = LINKS.validate(find_links(universe, settings))
    return with_groups(universe, links, knowledge.origins, settings), links, key


def _published(home: Home, month: str, key: str) -> pl.DataFrame | None:
    for snapshot in reversed(catalog.standings(home)):
        try:
            is_alike = (
                snapshot.line.startswith(month) and snapshot.manifest.get("links_hash") == key
            )
        except StorageError:
            continue  # a damaged snapshot is reported by whatever needs it
        if is_alike and not snapshot.faults([LINKS.name]):
            return snapshot.table(LINKS.name)
    return None
