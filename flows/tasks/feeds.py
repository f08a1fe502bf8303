"""Read files with their feeds' help, order a run's new files, and learn an older store's feeds."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

import polars as pl

from hedgescore.flows.tasks.base import with_progress
from hedgescore.flows.tasks.discovery import DiscoveredFile
from hedgescore.schemas.errors import InputError
from hedgescore.schemas.feeds import FEEDS
from hedgescore.schemas.inputs import RETURNS, ParsedFile
from hedgescore.schemas.ledger import IngestRequest, OptionValues, ScannedFile
from hedgescore.schemas.options import ReadOptions
from hedgescore.sql.inbox.input_files import read_bytes
from hedgescore.sql.store.deliveries import Store, decisions_of
from hedgescore.transforms.intake import feeds
from hedgescore.transforms.intake.feed_reading import has_shape, precedent_by_ids, skim
from hedgescore.transforms.intake.ledger import Ledger
from hedgescore.transforms.intake.triage import known_until
from hedgescore.transforms.parsing import parse

_MOST_RETURNS_KEPT = 3_000_000


class Readings:
    """Reads files, and keeps some of those that were read ahead of their turn until it comes."""

    def __init__(self) -> None:
        self._kept: dict[tuple[object, ...], ParsedFile] = {}
        self._room = _MOST_RETURNS_KEPT

    def read(
        self, content: bytes, name: str, day: date, options: OptionValues, keep: bool = False
    ) -> ParsedFile:
        key = (hash(content), name, day, json.dumps(options, sort_keys=True))
        parsed = self._kept.pop(key, None) or parse(
            content, name, ReadOptions.model_validate(options), day
        )
        if keep and len(parsed.returns) <= self._room:
            self._kept[key], self._room = parsed, self._room - len(parsed.returns)
        return parsed


def in_feed_order(
    queue: Sequence[ScannedFile],
    files: Mapping[str, DiscoveredFile],
    ledger: Ledger,
    request: IngestRequest,
    readings: Readings,
) -> list[ScannedFile]:
    """Put each feed's new files oldest first. Only where there are several are they read for it."""
    new = [f for f in queue if f.content_hash and not ledger.arrivals_of(f.content_hash)]
    of_role = Counter(file.rules.get("role") for file in new)
    day, extents, by_hash = known_until(request.received or request.today), {}, {}
    for file in with_progress(
        "Ordering files", [f for f in new if of_role[f.rules.get("role")] > 1]
    ):
        if file.content_hash not in by_hash:
            found = files[file.place]
            try:
                content = found.content or read_bytes(found.path)
            except InputError:
                continue  # it is refused in its turn
            read = partial(readings.read, content, file.file_name, day, keep=True)
            parsed = skim(read, file.rules | request.flags)
            extents[file.place] = feeds.Extent.of(parsed, file.file_name)
            if not parsed or parsed.role != "master":
                by_hash[file.content_hash] = extents[file.place]
        else:
            extents[file.place] = by_hash[file.content_hash]
    return feeds.oldest_first(queue, extents)


def learn_feeds(store: Store) -> None:
    """Give a feed to each delivery that an earlier format stored, in the order that they came."""
    if not store.deliveries()["feed"].has_nulls():
        return
    ledger = Ledger(store.entries())
    with store.transaction():
        for number, arrival in sorted(ledger.arrivals.items()):
            if not (entry := arrival.reading) or entry.feed:
                continue
            precedent = feeds.precedent_by_name(ledger, entry)
            if not precedent and (role := entry.role):
                rows = store.rows("attributes" if role == "master" else "spans", entry.delivery_id)
                own = store.precedent(entry).decisions
                outline = ParsedFile(role, RETURNS.empty(), rows.select("series_id").unique(), own)  # type: ignore[arg-type]
                alike = precedent_by_ids(outline, entry, ledger, store)
                precedent = alike.entry if alike and has_shape(outline, alike) else None
            entry = replace(entry, feed=feeds.feed_name(ledger, entry, precedent))
            arrival.reading = ledger.deliveries[entry.delivery_id or 0] = entry
            store.set_feed(number, entry.feed or "")


def feeds_table(store: Store) -> pl.DataFrame:
    """Return FEEDS."""
    found = store.feeds()
    decisions = [decisions_of(text) for text in found["decisions"]]
    return FEEDS.conform(
        found.with_columns(
            units=pl.Series(map(feeds.units_of, decisions), dtype=pl.String),
            columns=pl.Series(map(feeds.columns_of, decisions), dtype=pl.String),
        )
    )
