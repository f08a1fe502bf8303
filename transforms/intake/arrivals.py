"""What the ledger says now: of a place, of an arrival, and of some bytes."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from hedgescore.schemas.ledger import Entry, Options

_CHOOSING = ("sheet", "rows", "use")


def part_of(options: Options) -> Options:
    """The options that choose a part of a file. Each part that is asked for is its own arrival."""
    part = {key: options[key] for key in _CHOOSING if key in options}
    kinds = options.get("columns", "").split(",")
    values = [at for at, kind in enumerate(kinds) if kind in ("ret", "level")]
    return part | ({"columns": values} if values else {})


@dataclass
class Arrival:
    """A file, wherever it has been since it came."""

    first: Entry
    reading: Entry | None = None
    """The last entry that tied it to a delivery."""
    hold: Entry | None = None
    """What holds it, or holds a new reading of it."""
    stored_as: str | None = None
    is_retracted: bool = False
    is_partly_retracted: bool = False
    is_judged: bool = False

    def take(self, entry: Entry) -> None:
        self.is_judged |= entry.decision not in ("deferred", "removed")
        if entry.is_reading:
            self.stored_as = self.stored_as or entry.file_name
            self.is_partly_retracted &= not self.is_retracted
            self.reading, self.hold, self.is_retracted = entry, None, False
        elif entry.decision == "held":
            self.hold = entry
        self.is_retracted |= entry.decision == "retracted"
        self.is_partly_retracted |= entry.decision == "partly retracted"

    @property
    def in_force(self) -> Entry | None:
        return None if self.is_retracted else self.reading


class Ledger:
    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.entries: list[Entry] = []
        self.arrivals: dict[int, Arrival] = {}
        self.places: dict[str, Entry] = {}
        """The last decision at each place that still has a file, as far as the ledger knows."""
        self._past: dict[str | None, list[Entry]] = defaultdict(list)
        self._by_hash: dict[str, dict[int, Arrival]] = defaultdict(dict)
        for entry in entries:
            self.add(entry)

    def add(self, entry: Entry) -> None:
        self.entries.append(entry)
        arrival = self.arrivals.setdefault(entry.arrival_id, Arrival(entry))
        arrival.take(entry)
        self._past[entry.place].append(entry)
        if entry.content_hash:
            self._by_hash[entry.content_hash][entry.arrival_id] = arrival
        if entry.place and entry.decision == "removed":
            self.places.pop(entry.place, None)
        elif entry.place:
            self.places[entry.place] = entry

    @property
    def next_id(self) -> int:
        return max(self.arrivals, default=0) + 1

    def at(self, place: str, content_hash: str | None) -> Entry | None:
        """The decision that stands on these bytes at this place."""
        entry = self.places.get(place)
        return entry if entry and entry.content_hash == content_hash else None

    def arrival_of(self, place: str, content_hash: str | None, options: Options) -> Arrival | None:
        """Of several arrivals of some bytes: the same part of them, this place's, or the newest."""
        here = self.at(place, content_hash) or self.at(place, None)

        def likeness(arrival: Arrival) -> tuple[bool, bool, bool, int]:
            entry = arrival.reading or arrival.first
            return (
                bool(part_of(options)) and part_of(entry.options) == part_of(options),
                here is not None and here.arrival_id == entry.arrival_id,
                entry.role == options.get("role"),
                entry.arrival_id,
            )

        if known := self._by_hash.get(content_hash or ""):
            return max(known.values(), key=likeness)
        # A file that could not be opened has no hash yet. One that had is not this file.
        arrival = here and self.arrivals[here.arrival_id]
        return arrival if arrival and not (content_hash and arrival.reading) else None

    def has_come_back(self, place: str, file_name: str, content_hash: str | None) -> bool:
        """Whether the place had these bytes before, and has delivered others since."""
        namesakes = [entry for entry in self._past[None] if entry.file_name == file_name]
        had_them = any(entry.content_hash == content_hash for entry in namesakes)
        others_since = False
        for entry in self._past[place]:
            if entry.content_hash == content_hash:
                had_them, others_since = True, False
            elif entry.is_reading or entry.decision == "copy":
                others_since = True
        return had_them and others_since and content_hash is not None

    def deferred_after(self, count: int) -> list[Entry]:
        """What outlasts a run that added the entries after so many, and then was undone.

        Refusals do, and the day on which each file came; no verdict that rested on the store does.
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
