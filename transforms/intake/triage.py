"""What is to be done with a file that a run has found, before it is read.

The ledger is the only memory: what it has decided is not worked out again.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import PurePath

from hedgescore.schemas.errors import InputError
from hedgescore.schemas.ledger import Cause, Entry, Options, Request, Sighting
from hedgescore.transforms.intake.arrivals import Arrival, Ledger, part_of

_NAME_IT = "name it, as in `hedgescore ingest FILE`"


@dataclass(frozen=True)
class Reading:
    """A file that is to be read, with the `entry` that its verdict will complete."""

    entry: Entry
    own_name: str
    """The name that it was first stored under, which an unnamed series is called after."""
    replaces: Entry | None = None
    """Its reading that is in force."""
    hold: Entry | None = None
    """A hold that any new result stays under."""
    may_rewrite: bool = False
    may_change_roles: bool = False


Step = Reading | Entry | None
"""Read it, write this down, or leave it as it stands."""


def triage(
    ledger: Ledger, file: Sighting, request: Request, found: Mapping[str, str | None]
) -> Step:
    """`found` has the hash of what is now at each place that has a file."""
    here = ledger.at(file.place, file.content_hash)
    # The flags of a command that only walks a folder are meant for the files not yet stored.
    asked = request.flags if file.is_named else {}
    if here and not file.is_named:
        arrival: Arrival | None = ledger.arrivals[here.arrival_id]
    else:
        arrival = ledger.arrival_of(file.place, file.content_hash, file.rules | asked)
    if arrival is None:
        return _read(_newcomer(ledger, file, request), file, request)
    if ledger.has_come_back(file.place, file.file_name, file.content_hash):
        return _come_back(arrival, _newcomer(ledger, file, request), file, request)
    entry = _entry(arrival.first, file, request)
    if not (reading := arrival.in_force):
        is_open = file.is_named or not arrival.is_judged or (here and here.cause == "day")
        if is_open and request.received not in (None, entry.received):
            return _read(_newcomer(ledger, file, request), file, request)
        return _not_in_force(arrival, here, entry, file, request)
    is_copy = file.place != reading.place and found.get(reading.place or "") == file.content_hash
    if _is_another_part(file.rules | asked if is_copy and not here else asked, reading):
        return _read(replace(entry, arrival_id=ledger.next_id), file, request)
    if reading.options | asked == reading.options:
        flags = _lasting_flags(reading, file)
        entry = replace(entry, flags=flags, role=(file.rules | flags).get("role"))
        if file.place != reading.place and not file.is_named and _stands(here, file):
            return None
        if is_copy and not (file.is_named and entry.role not in (None, reading.role)):
            return _copied(reading, here, entry)
    return _in_force(arrival, reading, here, entry, file, request)


def in_turn(ledger: Ledger, files: Sequence[Sighting]) -> list[Sighting]:
    """Known files in the order that they came, then new ones, which are so judged against them."""

    def turn(file: Sighting) -> tuple[date, int, bool]:
        arrival = ledger.arrival_of(file.place, file.content_hash, file.rules)
        if arrival is None:
            return date.max, 0, True
        is_elsewhere = ledger.at(file.place, file.content_hash) is None
        return arrival.first.received, arrival.first.arrival_id, is_elsewhere

    return sorted(files, key=turn)


def departures(ledger: Ledger, found: Mapping[str, str | None]) -> list[Entry]:
    """An entry for each file that has left the inbox, or was in trouble and has gone."""
    return [
        replace(entry, decision="removed", detail=None, cause=None)
        for place, entry in ledger.places.items()
        if place not in found and (entry.is_trouble or not _is_outside(place))
    ]


def overtaken(ledger: Ledger, stored: Entry) -> list[Entry]:
    """Entries that end the trouble of a stored file's copies outside the inbox."""
    outside = (
        e for place, e in ledger.places.items() if _is_outside(place) and place != stored.place
    )
    return [
        _copy(replace(entry, cause=None), stored)
        for entry in outside
        if entry.is_trouble and entry.arrival_id == stored.arrival_id
    ]


def changing_role(steps: Iterable[Step]) -> list[int]:
    """The deliveries about to be read in another role, whose old one should hold up no other."""
    return [
        step.replaces.delivery_id or 0
        for step in steps
        if isinstance(step, Reading)
        and step.replaces
        and step.entry.role not in (None, step.replaces.role)
    ]


def held(entry: Entry, cause: Cause, why: str, remedy: str) -> Entry:
    detail = f"{entry.file_name}: Held: {why}. {remedy}."
    return replace(entry, decision="held", cause=cause, detail=detail)


def refused(reading: Reading, error: InputError, message: str) -> Entry:
    entry = reading.entry
    detail = message.replace(reading.own_name, entry.file_name, 1)
    cause: Cause | None = "day" if "--received" in error.remedy else None
    return replace(entry, decision="refused", cause=cause, detail=detail)


def kept_under(hold: Entry, entry: Entry) -> Entry:
    detail = (hold.detail or "").replace(hold.file_name, entry.file_name, 1)
    return replace(entry, decision="held", cause=hold.cause, detail=detail, role=hold.role)


def unchanged(entry: Entry, reading: Entry) -> Entry:
    return replace(entry, decision="unchanged", delivery_id=reading.delivery_id, role=reading.role)


def _is_outside(place: str) -> bool:
    return PurePath(place).is_absolute()


def _newcomer(ledger: Ledger, file: Sighting, request: Request) -> Entry:
    received = request.received or request.today
    first = Entry(ledger.next_id, file.file_name, file.place, None, received, file.written_on)
    return _entry(first, file, request)


def _entry(first: Entry, file: Sighting, request: Request) -> Entry:
    return Entry(
        first.arrival_id,
        file.file_name,
        file.place,
        file.content_hash,
        first.received,
        first.written_on,
        role=(file.rules | request.flags).get("role"),
        rules=file.rules,
        flags=request.flags,
        reader=request.reader,
    )


def _read(entry: Entry, file: Sighting, request: Request, past: Arrival | None = None) -> Reading:
    # A command's consent is for the files that it names, and those that were never held or stored.
    is_meant = file.is_named or not (past and (past.reading or past.hold))
    accepts = is_meant and request.accept_restatement
    return Reading(
        entry,
        past.stored_as if past and past.stored_as else file.file_name,
        may_rewrite=accepts,
        may_change_roles=file.is_named and (accepts or "role" in request.flags),
    )


def _come_back(arrival: Arrival, entry: Entry, file: Sighting, request: Request) -> Step:
    if not file.is_named and (arrival.is_retracted or arrival.is_partly_retracted):
        why = "it has gone back to an earlier version, which was retracted in whole or in part"
        return held(entry, "retraction", why, f"To take it in, {_NAME_IT}")
    if not file.is_named and arrival.hold and not arrival.reading:
        return kept_under(arrival.hold, entry)
    return _read(entry, file, request)


def _not_in_force(
    arrival: Arrival, here: Entry | None, entry: Entry, file: Sighting, request: Request
) -> Step:
    if file.is_named:
        return _read(entry, file, request, arrival)
    if arrival.reading:
        return None if here else _copy(entry, arrival.reading, ", which was retracted")
    if _was_tried(here, entry):
        return None
    if hold := arrival.hold:
        # A file that is held for its role needs no command: the right folder is an answer.
        is_answered = hold.cause == "role" and entry.role not in (None, hold.role)
        if not is_answered:
            return None if here and here.decision == "held" else kept_under(hold, entry)
    return _read(entry, file, request, arrival)


def _in_force(
    arrival: Arrival,
    reading: Entry,
    here: Entry | None,
    entry: Entry,
    file: Sighting,
    request: Request,
) -> Step:
    # Only a command puts a newer release's reading in place of an older one's.
    is_upgrade = file.is_named and reading.reader != request.reader
    if entry.options == reading.options and not is_upgrade:
        if here == reading and (entry.rules, entry.flags) == (reading.rules, reading.flags):
            return None
        return unchanged(replace(entry, reader=reading.reader), reading)
    if not file.is_named and _was_tried(here, entry):
        return None
    hold = arrival.hold
    stays = hold if hold and hold.cause != "role" and not file.is_named else None
    return replace(_read(entry, file, request, arrival), replaces=reading, hold=stays)


def _copied(reading: Entry, here: Entry | None, entry: Entry) -> Entry | None:
    if entry.role in (None, reading.role):
        decided = _copy(entry, reading)
    else:
        why = f"it is a copy of {reading.place}, which is stored as {reading.role}"
        decided = held(entry, "role", why, f"Delete it; or, to make it {entry.role}, {_NAME_IT}")
    is_known = here and (here.decision, here.rules) == (decided.decision, decided.rules)
    return None if is_known else decided


def _copy(entry: Entry, reading: Entry, remark: str = "") -> Entry:
    detail = f"The same as delivery {reading.delivery_id}{remark}."
    return replace(entry, decision="copy", delivery_id=reading.delivery_id, detail=detail)


def _stands(here: Entry | None, file: Sighting) -> bool:
    """A copy stays one, even once its original has gone, until the rules for it change."""
    is_settled = here is not None and here.decision not in ("refused", "deferred")
    return is_settled and here is not None and here.rules == file.rules


def _lasting_flags(reading: Entry, file: Sighting) -> Options:
    """The options that outlast the command that gave them, less those that a newer rule gives.

    A file that moves keeps the rules of its old place too: tidying a folder changes no number.
    """
    lasting = dict(reading.flags)
    if file.place != reading.place:
        lasting |= {key: value for key, value in reading.options.items() if key not in file.rules}
    newer = [key for key, value in file.rules.items() if reading.rules.get(key) != value]
    return {key: value for key, value in lasting.items() if key not in newer}


def _is_another_part(asked: Options, reading: Entry) -> bool:
    stored = part_of(reading.options)
    return any(stored.get(key, value) != value for key, value in part_of(asked).items())


def _was_tried(here: Entry | None, entry: Entry) -> bool:
    """Whether reading it would only repeat its refusal or its hold."""
    if not (here and here.is_trouble and here.content_hash and here.options == entry.options):
        return False
    return here.decision == "held" or here.reader == entry.reader
