"""Recognise which feed a file belongs to, and put a feed's files in order."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import count
from typing import get_args

from hedgescore.schemas.feeds import Precedent
from hedgescore.schemas.inputs import Decision, ParsedFile
from hedgescore.schemas.ledger import LedgerEntry, OptionValues, ScannedFile
from hedgescore.schemas.options import Units
from hedgescore.transforms.intake.file_names import (
    month_in_name,
    name_pattern,
    name_words,
    without_dates,
)
from hedgescore.transforms.intake.ledger import Ledger

# Files that differ in one of these hold other data, however alike their names are.
_DISTINGUISHING = ("feed", "role", "source", "name", "sheet", "use")
_HABITS = ("units", "units_of", "date_order", "decimal_mark", "encoding")
# These mend one file's accident, and would spoil a sound file.
_FOR_ONE_FILE = {"rows", "first_month", "last_month", "replace", "date"}
_FOR_ONE_FILE |= {"skip_rows", "skip_columns", "skip_series", "skip_bad_series"}
_DATE_ORDERS = {"day first": "dmy", "month first": "mdy"}


def precedent_by_name(ledger: Ledger, entry: LedgerEntry) -> LedgerEntry | None:
    """Find the last delivery whose file was named as this one is, apart from dates.

    Where the options name a feed, any delivery of that feed will do.
    """
    options = entry.options

    def unstated(other: LedgerEntry) -> bool:
        return any(key in other.flags for key in _DISTINGUISHING if key not in options)

    def fits(other: LedgerEntry) -> bool:
        theirs = {"feed": options.get("feed")} | other.options | {"role": other.role}
        return all(theirs.get(key) == options[key] for key in _DISTINGUISHING if key in options)

    def candidates(arrivals: Iterable[int]) -> list[LedgerEntry]:
        readings = (ledger.arrivals[n].in_force for n in arrivals if n != entry.arrival_id)
        return [other for other in readings if other and other.feed and fits(other)]

    found = candidates(ledger.named_like(entry))
    if not found and "feed" in options:
        found = [other for other in candidates(ledger.arrivals) if other.feed == options["feed"]]
    # Two sheets or sources under one name are two feeds, and only the options can choose.
    if len({other.feed for other in found if unstated(other)}) > 1:
        found = [other for other in found if not unstated(other)]
    return max(
        found, key=lambda o: (o.received <= entry.received, o.received, o.arrival_id), default=None
    )


def deliveries_by_words(ledger: Ledger, entry: LedgerEntry) -> list[LedgerEntry]:
    """List, oldest first, the deliveries whose names have this file's words, or else its first.

    There are none if several feeds fit, as the rest of their names then tells funds apart. Those
    of another role count last, as the file may be in the wrong folder.
    """
    options, words = entry.options, name_words(entry.file_name)
    found: list[LedgerEntry] = []
    for key, role in ((words, entry.role), ((*words[:1], "*"), entry.role), (words, None)):
        for other in ledger.worded(*key):
            is_apart = any(other.options.get(k) != options.get(k) for k in ("feed", "source"))
            if is_apart or other.arrival_id == entry.arrival_id:
                continue
            if other.feed and role in (None, other.role):
                if found and other.feed != found[0].feed:
                    return []
                found.append(other)
        if found:
            break
    return sorted(found, key=lambda other: (other.received, other.arrival_id))


def feed_name(ledger: Ledger, entry: LedgerEntry, precedent: LedgerEntry | None) -> str:
    """Return the feed that the options name, or else the precedent's, or else a new one."""
    if name := entry.options.get("feed") or (precedent and precedent.feed):
        return str(name)
    pattern = name_pattern(entry.place or entry.file_name).removeprefix("inbox/")
    others = (a.in_force for n, a in ledger.arrivals.items() if n != entry.arrival_id)
    taken = {other.feed for other in others if other}
    names = (f"{pattern} ({number})" if number > 1 else pattern for number in count(1))
    return next(name for name in names if name not in taken)


def units_of(decisions: Sequence[Decision]) -> str | None:
    """Return the units that all of a file's series were read in, if they were the same."""
    found = {each.choice.partition(":")[0] for each in decisions if each.topic == "units"}
    return found.pop() if len(found) == 1 and found <= set(get_args(Units)) else None


def columns_of(decisions: Sequence[Decision]) -> str:
    """Describe a file's shape: its layout, and the headers of the columns that were read."""
    layouts = (each.choice.partition(":")[0] for each in decisions if each.topic == "layout")
    columns = (without_dates(each.choice) for each in decisions if each.topic == "columns")
    return "; ".join(dict.fromkeys((*layouts, *columns)))


def inherited_flags(precedent: Precedent) -> OptionValues:
    """Return the flags that a feed's next file is read with."""
    return {k: v for k, v in precedent.entry.flags.items() if k not in (*_HABITS, *_FOR_ONE_FILE)}


def habits_of(precedent: Precedent) -> OptionValues:
    """Return the options that settle what a feed's next file leaves unclear."""
    habits = {key: value for key, value in precedent.entry.options.items() if key in _HABITS}
    if precedent.entry.role != "portfolio" and (units := units_of(precedent.decisions)):
        habits.setdefault("units", units)
    for each in precedent.decisions:
        if each.topic == "date order" and (order := _DATE_ORDERS.get(each.choice)):
            habits.setdefault("date_order", order)
    return habits


# The order of files that arrive together


@dataclass(frozen=True)
class Extent:
    """The series and months that a file has. A master has the month in its name."""

    ids: frozenset[str] = frozenset()
    first_month: date = date.max
    last_month: date = date.max

    @classmethod
    def of(cls, parsed: ParsedFile | None, file_name: str = "") -> "Extent":
        if parsed and parsed.role == "master" and (month := month_in_name(file_name)):
            return cls(frozenset(), month, month)
        months = [*parsed.returns["month"].unique(), *parsed.quotes["month"]] if parsed else []
        if not (parsed and months):
            return cls()
        return cls(frozenset(parsed.facts["series_id"]), min(months), max(months))


def oldest_first(files: Sequence[ScannedFile], extents: Mapping[str, Extent]) -> list[ScannedFile]:
    """Reorder the files of each feed by their newest month, then by the day they were written.

    `extents` has the new files, by place. A correction covers only part of the file that it
    corrects, and is named otherwise; it stays after that file.
    """
    leaders: dict[tuple[object, ...], int] = {}
    groups: dict[int, list[int]] = defaultdict(list)
    reach = {}
    for at, file in enumerate(files):
        if (own := extents.get(file.place)) is None:
            continue
        pattern, role = name_pattern(file.place), file.rules.get("role")
        keys = [(pattern,), *((role, series_id) for series_id in sorted(own.ids))]
        leader = next((leaders[key] for key in keys if key in leaders), at)
        leaders |= dict.fromkeys(keys, leader)
        corrected = [
            extents[other.place].last_month
            for other in (files[earlier] for earlier in groups[leader])
            if own.first_month > extents[other.place].first_month
            if name_pattern(other.place) != pattern
        ]
        reach[at] = max([own.last_month, *corrected])
        groups[leader].append(at)
    ordered = list(files)
    for slots in groups.values():
        in_turn = sorted(slots, key=lambda at: (reach[at], files[at].written_on or date.max))
        for slot, at in zip(slots, in_turn, strict=True):
            ordered[slot] = files[at]
    return ordered
