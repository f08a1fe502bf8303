"""What is to be done with each file that a run has found, before it is read.

The ledger is the only memory: what it has decided is not worked out again. `found` has the hash of
what is now at each place that has a file.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import PurePath

from hedgescore.schemas.ledger import IngestRequest, LedgerEntry, ScannedFile
from hedgescore.transforms.intake.arrivals import Arrival, Ledger, part_of
from hedgescore.transforms.intake.cases import (
    NAME_IT,
    Case,
    Reading,
    Step,
    copy_of,
    held,
    kept_under,
)
from hedgescore.transforms.intake.rereading import of_stored

Found = Mapping[str, str | None]


def triage(
    ledger: Ledger, file: ScannedFile, request: IngestRequest, found: Found
) -> Iterator[Step]:
    """A step for the file, and then one for each other part of it that was stored apart.

    Each is worked out on the ledger as it is once the one before has been entered.
    """
    case = Case(ledger, file, request, ledger.at(file.place, file.content_hash))
    if case.here and not file.is_named:
        arrival: Arrival | None = ledger.arrivals[case.here.arrival_id]
    else:
        arrival = ledger.arrival_of(file, case.asked)
    if arrival is None:
        yield case.read(case.newcomer())
    elif ledger.has_come_back(file):
        yield _come_back(case, arrival)
    elif not (reading := arrival.in_force):
        yield _not_in_force(case, arrival)
    else:
        yield of_stored(case, arrival, reading, found)
        for other in [] if file.is_named else ledger.arrivals_of(file.content_hash):
            part, last = other.in_force, ledger.places.get(file.place)
            if not (part and last and last.is_delivered) or part.place not in (
                reading.place,
                last.place,
            ):
                continue
            is_behind = (part.place, part.rules) != (last.place, last.rules)
            if is_behind and part_of(part.options) != part_of(reading.options):
                yield of_stored(replace(case, here=None), other, part, found)


def _come_back(case: Case, arrival: Arrival) -> Step:
    entry = case.newcomer()
    if not case.file.is_named and (arrival.is_retracted or arrival.is_partly_retracted):
        why = "it has gone back to an earlier version, which was retracted in whole or in part"
        return held(entry, "retraction", why, f"To take it in, {NAME_IT}")
    if not case.file.is_named and arrival.hold and not arrival.reading:
        return kept_under(arrival.hold, entry)
    return case.read(entry)


def _not_in_force(case: Case, arrival: Arrival) -> Step:
    here, first, is_named = case.here, arrival.first, case.file.is_named
    may_be_dated = is_named or not arrival.is_judged or (here and here.cause == "day")
    if may_be_dated and case.request.received not in (None, first.received):
        return case.read(case.newcomer())
    entry = case.entry(first)
    if is_named:
        return case.read(entry, arrival)
    if arrival.reading:
        return None if here else copy_of(arrival.reading, entry, ", which was retracted")
    if case.was_tried(entry):
        return None
    if hold := arrival.hold:
        # A file that is held for its role needs no command: the right folder is an answer.
        is_answered = hold.cause == "role" and entry.role not in (None, hold.role)
        if not is_answered:
            return None if here and here.decision == "held" else kept_under(hold, entry)
    if here and here.decision == "deferred" and here.was_named:
        entry = case.entry(first, here.flags | case.request.flags)
    return case.read(entry, arrival)


def in_turn(ledger: Ledger, files: Sequence[ScannedFile]) -> list[ScannedFile]:
    """Known files in the order that they came, then new ones, which are so judged against them.

    Weights go after all others, which may bring their holdings.
    """

    def turn(file: ScannedFile) -> tuple[date, int, bool]:
        if (arrival := ledger.arrival_of(file, {})) is None:
            return date.max, 0, True
        is_elsewhere = ledger.at(file.place, file.content_hash) is None
        return arrival.first.received, arrival.first.arrival_id, is_elsewhere

    return sorted(files, key=lambda file: (file.rules.get("role") == "portfolio", turn(file)))


def came_too_early(decided: LedgerEntry) -> bool:
    """Whether only reading it showed a file to be weights, so that `in_turn` could not know."""
    return decided.cause == "ids" and "role" not in decided.rules


def changing_role(steps: Iterable[Step]) -> list[int]:
    """The deliveries about to be read in another role, whose old one should hold up no other."""
    return [
        step.replaces.delivery_id or 0
        for step in steps
        if isinstance(step, Reading)
        and step.replaces
        and step.entry.role not in (None, step.replaces.role)
    ]


def departures(ledger: Ledger, found: Found) -> list[LedgerEntry]:
    """An entry for each file that has left the inbox, or was in trouble and has gone."""
    return [
        replace(entry, decision="removed", detail=None, cause=None)
        for place, entry in ledger.places.items()
        if place not in found and (entry.needs_attention or not _is_outside(place))
    ]


def overtaken(ledger: Ledger, stored: LedgerEntry) -> list[LedgerEntry]:
    """Entries that end the trouble of a stored file's copies outside the inbox."""
    return [
        copy_of(stored, entry)
        for place, entry in ledger.places.items()
        if _is_outside(place) and place != stored.place
        if entry.needs_attention and entry.arrival_id == stored.arrival_id
    ]


def _is_outside(place: str) -> bool:
    return PurePath(place).is_absolute()
