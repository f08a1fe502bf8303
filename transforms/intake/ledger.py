"""The ledger in memory: look up the current decision by path, by arrival or by content hash."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import PurePath

from hedgescore.schemas.ledger import LedgerEntry, OptionValues, ScannedFile
from hedgescore.transforms.intake.file_names import name_words, pattern_key

_CHOOSING = ("sheet", "rows", "use")


def part_options(options: OptionValues) -> OptionValues:
    """Return the options that choose a part of a file. Each part is an arrival of its own."""
    part = {key: options[key] for key in _CHOOSING if key in options}
    kinds = options.get("columns", "").split(",")
    values = [at for at, kind in enumerate(kinds) if kind in ("ret", "level")]
    return part | ({"columns": values} if values else {})


@dataclass
class Arrival:
    """The state of one file's content since it first came, under whatever names."""

    first: LedgerEntry
    reading: LedgerEntry | None = None
    """The last entry that tied it to a delivery."""
    hold: LedgerEntry | None = None
    """What holds it, or holds a new reading of it."""
    stored_as: str | None = None
    is_retracted: bool = False
    is_partly_retracted: bool = False
    is_judged: bool = False

    def take(self, entry: LedgerEntry) -> None:
        self.is_judged |= entry.decision not in ("deferred", "removed")
        if entry.is_delivered:
            self.first = replace(self.first, received=entry.received)  # which may be corrected
            self.stored_as = self.stored_as or entry.file_name
            self.is_partly_retracted &= not self.is_retracted
            self.reading, self.hold, self.is_retracted = entry, None, False
        elif entry.decision == "held":
            self.hold = entry
        self.is_retracted |= entry.decision == "retracted"
        self.is_partly_retracted |= entry.decision == "partly retracted"

    @property
    def in_force(self) -> LedgerEntry | None:
        return None if self.is_retracted else self.reading


class Ledger:
    """The ledger's entries in order, indexed by arrival, place and content hash."""

    def __init__(self, entries: Iterable[LedgerEntry] = ()) -> None:
        self.entries: list[LedgerEntry] = []
        self.arrivals: dict[int, Arrival] = {}
        self.places: dict[str, LedgerEntry] = {}
        """The last decision at each place that still has a file, as far as the ledger knows."""
        self.deliveries: dict[int, LedgerEntry] = {}
        """The last entry that tied a file to each delivery."""
        self._by_pattern: dict[str, set[int]] = defaultdict(set)
        self._by_words: dict[tuple[str, ...], set[int]] = defaultdict(set)
        self._past: dict[str | None, list[LedgerEntry]] = defaultdict(list)
        self._by_hash: dict[str, dict[int, Arrival]] = defaultdict(dict)
        for entry in entries:
            self.add(entry)

    def add(self, entry: LedgerEntry) -> None:
        self.entries.append(entry)
        arrival = self.arrivals.setdefault(entry.arrival_id, Arrival(entry))
        arrival.take(entry)
        self._past[entry.place].append(entry)
        if entry.is_delivered or entry.decision == "copy":
            self._by_pattern[pattern_key(entry.place or entry.file_name)].add(entry.arrival_id)
            words = name_words(entry.file_name)
            for key in (words, (*words[:1], "*")):
                self._by_words[key].add(entry.arrival_id)
        if entry.is_delivered and entry.delivery_id:
            self.deliveries[entry.delivery_id] = entry
        if entry.content_hash:
            self._by_hash[entry.content_hash][entry.arrival_id] = arrival
        if entry.place and entry.decision == "removed":
            self.places.pop(entry.place, None)
        elif entry.place:
            self.places[entry.place] = entry

    @property
    def next_id(self) -> int:
        return max(self.arrivals, default=0) + 1

    def at(self, place: str, content_hash: str | None) -> LedgerEntry | None:
        """Return the current decision on these bytes at this place."""
        entry = self.places.get(place)
        return entry if entry and entry.content_hash == content_hash else None

    def original_of(self, place: str | None) -> LedgerEntry | None:
        """Return the first entry of a file that is named by its hash, as in the archive."""
        known = self.arrivals_of(PurePath(place or "").name.partition(".")[0])
        return known[0].first if known else None

    def named_like(self, entry: LedgerEntry) -> set[int]:
        """Return the stored arrivals whose path, or else whose name, had this file's pattern."""
        place = (self.original_of(entry.place) or entry).place
        by_path = self._by_pattern.get(pattern_key(place or entry.file_name), set())
        # Format 1 recorded names, but no paths.
        return by_path - {entry.arrival_id} or self._by_pattern.get(
            pattern_key(entry.file_name), set()
        )

    def worded(self, *words: str) -> Iterator[LedgerEntry]:
        """Yield the deliveries in force with these `name_words`, or with a first word and `*`."""
        return filter(None, (self.arrivals[n].in_force for n in self._by_words.get(words, ())))

    def arrivals_of(self, content_hash: str | None) -> list[Arrival]:
        return list(self._by_hash.get(content_hash or "", {}).values())

    def arrival_of(self, file: ScannedFile, asked: OptionValues) -> Arrival | None:
        """Find a file's arrival: of those with its bytes, the one with the nearest options."""
        here = self.at(file.place, file.content_hash)
        options = file.rules | asked

        def likeness(arrival: Arrival) -> tuple[bool, bool, bool, bool, int]:
            entry = arrival.reading or arrival.first
            return (
                bool(part_options(options))
                and part_options(entry.options) == part_options(options),
                entry.options | options == entry.options,
                here is not None and here.arrival_id == entry.arrival_id,
                entry.role == options.get("role"),
                entry.arrival_id,
            )

        if known := self.arrivals_of(file.content_hash):
            return max(known, key=likeness)
        # A file that could not be opened has no hash yet, and is known by when it was written.
        unopened = self.at(file.place, None)
        is_same = unopened and unopened.written_on == file.written_on
        return self.arrivals[unopened.arrival_id] if unopened and is_same else None

    def versions_since(self, file: ScannedFile) -> int:
        """Count the other versions in force that a place has had since it had these bytes."""
        namesakes = [entry for entry in self._past[None] if entry.file_name == file.file_name]
        had_them = any(entry.content_hash == file.content_hash for entry in namesakes)
        others: set[str | None] = set()
        for entry in self._past[file.place]:
            counts = entry.is_delivered or entry.decision == "copy"
            if entry.content_hash == file.content_hash:
                had_them, others = True, set()
            elif counts and not self.arrivals[entry.arrival_id].is_retracted:
                others.add(entry.content_hash)
        return len(others) if had_them and file.content_hash is not None else 0

    def deferred_after(self, count: int) -> list[LedgerEntry]:
        """Return the entries to keep when a run that added those after `count` is rolled back.

        Refusals stay, and the day on which each file came; no verdict that rested on the store
        does.
        """
        kept, undone = Ledger(self.entries[:count]), self.entries[count:]
        if not any(entry.decision == "stored" for entry in undone):
            return undone
        for entry in undone:
            if entry.decision == "refused":
                kept.add(entry)
            elif entry.decision in ("stored", "held") and entry.arrival_id not in kept.arrivals:
                why = "The run failed before it could be scored. The next run takes it."
                kept.add(
                    replace(entry, decision="deferred", detail=why, cause=None, delivery_id=None)
                )
        return kept.entries[count:]
