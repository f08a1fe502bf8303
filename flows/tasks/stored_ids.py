"""Gather from the store and the archive what is needed to recognise a file's stored series."""

import polars as pl

from hedgescore.flows.logs import log
from hedgescore.flows.tasks.discovery import hash_of_bytes
from hedgescore.schemas.errors import InputError
from hedgescore.schemas.inputs import ParsedFile
from hedgescore.schemas.knowledge import IdMatch
from hedgescore.schemas.ledger import LedgerEntry
from hedgescore.schemas.options import ReadOptions
from hedgescore.sql.home import Home
from hedgescore.sql.inbox.input_files import archive_path
from hedgescore.sql.store.deliveries import Store
from hedgescore.transforms.intake.ledger import Ledger
from hedgescore.transforms.intake.stored_ids import (
    ArchivedFile,
    IdMatcher,
    aliases_between,
    names_id_column,
    source_prefix,
    with_prefix,
)
from hedgescore.transforms.intake.triage import PlannedRead
from hedgescore.transforms.parsing import parse

# Searching the store by returns costs its size for each series, and only finds series that were
# called after their file or sheet.
_MOST_SERIES_TO_SEARCH = 20


def match_stored_ids(
    home: Home, store: Store, ledger: Ledger, reading: PlannedRead, parsed: ParsedFile
) -> IdMatch:
    """Find the stored series that a file has under other ids."""
    entry, replaced = reading.entry, reading.replaces
    deliveries = {
        e.delivery_id: e for e in ledger.entries if e.delivery_id and e.decision == "stored"
    }
    is_unnamed = set(parsed.facts["series_id"]) <= set(parsed.unnamed)
    has_own_ids = parsed.role in ("portfolio", "fx") or names_id_column(entry.options)
    if not deliveries or is_unnamed or has_own_ids:
        return IdMatch()
    prefix, recorded = source_prefix(entry.options), store.id_aliases(entry.feed)
    if replaced:
        own = store.id_aliases(entry.feed, replaced.delivery_id)
        recorded += with_prefix(own, source_prefix(replaced.options), prefix)
    matcher = IdMatcher(parsed, entry, store.stored_ids(), recorded)
    is_searched = (
        matcher.is_all_new
        and len(parsed.facts) <= _MOST_SERIES_TO_SEARCH
        and any(old.reader != entry.reader for old in deliveries.values())
    )
    lookalikes = store.lookalikes(parsed.returns) if is_searched else ()
    learnt, archived = [], {}
    for old in matcher.to_read_again(deliveries, lookalikes):
        number, old_prefix = old.delivery_id or 0, source_prefix(old.options)
        today = _read_archived(home, old)
        archived[number] = ArchivedFile(old.file_name, today)
        if today and old.reader != entry.reader:
            stored = store.earlier_reading(number)
            ids = pl.concat([stored.returns["series_id"], stored.attributes["series_id"]]).unique()
            aliases = aliases_between(today, old_prefix, ids, stored.returns)
            is_own = old.arrival_id == entry.arrival_id
            learnt += with_prefix(aliases, old_prefix, prefix) if is_own else aliases
    return matcher.match(learnt, store.returns_of(matcher.named_ids), archived)


def _read_archived(home: Home, old: LedgerEntry) -> ParsedFile | None:
    """Read a delivery's file with today's reader and the options that it had then."""
    file = archive_path(home, old.content_hash or "", old.file_name)
    content = file.read_bytes() if file.exists() else b""
    if hash_of_bytes(content) != old.content_hash:
        log.warning(f"{file}: this copy of {old.file_name} is missing or damaged.")
        return None
    options = ReadOptions.model_validate(old.options | {"role": old.role})
    try:
        return parse(content, old.file_name, options, old.received)
    except InputError:
        return None
