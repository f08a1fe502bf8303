"""Decide what to do with each file that a run has found, before it is read.

The ledger is the only memory: what it has decided is not worked out again. `found` has the hash of
what is now at each place that has a file.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from hedgescore.schemas.errors import InputError
from hedgescore.schemas.ledger import (
    IngestRequest,
    LedgerEntry,
    OptionValues,
    ScannedFile,
)
from hedgescore.schemas.months import month_end
from hedgescore.transforms.intake.entries import (
    HashByPlace,
    copy_entry,
    held_entry,
    is_outside,
    still_held_entry,
    unchanged_entry,
)
from hedgescore.transforms.intake.file_names import name_pattern
from hedgescore.transforms.intake.ledger import Arrival, Ledger, part_options

NAME_IT = "name it, as in `hedgescore ingest FILE`"
# The second is the code that earlier releases recorded.
_FUTURE_MONTH = ("future_month", "day")
# With a holiday beside a weekend, a month's last trading day is this far from its end.
_LONGEST_BREAK = timedelta(3)


@dataclass(frozen=True)
class PlannedRead:
    """A file that is to be read, with the `entry` that its verdict will complete.

    An entry that has its feed already has all its options too.
    """

    entry: LedgerEntry
    own_name: str
    """The name that it was first stored under, which an unnamed series is called after."""
    replaces: LedgerEntry | None = None
    """Its reading that is in force."""
    hold: LedgerEntry | None = None
    """A hold that any new result stays under."""
    may_rewrite: bool = False
    may_change_roles: bool = False
    is_asked: bool = False
    """Whether a command asks for this reading, so that it may differ from the file's last."""
    gives_units: bool = False
    copy: LedgerEntry | None = None
    """For bytes that came before: the entry to make if they would change nothing."""
    known_until: date = date.max
    """The file's months that had not ended by this day are left out."""


IntakeAction = PlannedRead | LedgerEntry | None
"""Read it, write this down, or leave it as it stands."""


@dataclass(frozen=True)
class TriageCase:
    """One found file, with the ledger and the command that its triage depends on."""

    ledger: Ledger
    file: ScannedFile
    request: IngestRequest
    here: LedgerEntry | None
    """The decision that stands on these bytes at this place."""

    @property
    def asked(self) -> OptionValues:
        """The command's flags if it names this file. A folder's flags are only for new files."""
        return self.request.flags if self.file.is_named else {}

    def asks_back(self, retracted: LedgerEntry) -> bool:
        """Whether the command wants a retracted file again, and is not just the night's routine."""
        request = self.request
        is_redated = request.received not in (None, request.today, retracted.received)
        is_unusual = is_redated or retracted.options | request.flags != retracted.options
        return self.file.is_alone and (
            not request.is_nightly or is_unusual or request.accept_restatement
        )

    def entry(self, first: LedgerEntry, flags: OptionValues | None = None) -> LedgerEntry:
        """Begin a ledger entry for the arrival that started with `first`."""
        flags = self.request.flags if flags is None else flags
        return LedgerEntry(
            first.arrival_id,
            self.file.file_name,
            self.file.place,
            self.file.content_hash,
            first.received,
            first.written_on,
            role=(self.file.rules | flags).get("role"),
            rules=self.file.rules,
            flags=flags,
            reader=self.request.reader,
            was_named=self.file.is_named,
        )

    def newcomer(self) -> LedgerEntry:
        received = self.request.received or self.request.today
        return self.entry(
            LedgerEntry(self.ledger.next_id, "", None, None, received, self.file.written_on)
        )

    def read(self, entry: LedgerEntry, past: Arrival | None = None) -> PlannedRead:
        is_named = self.file.is_named
        # A command's consent is for the files that it names, and those never held or stored.
        is_meant = is_named or not (past and (past.reading or past.hold))
        accepts = is_meant and self.request.accept_restatement
        return PlannedRead(
            entry,
            past.stored_as if past and past.stored_as else self.file.file_name,
            may_rewrite=accepts,
            may_change_roles=is_named and (accepts or "role" in self.request.flags),
            is_asked=is_named,
            gives_units="units" in self.asked,
            known_until=known_until(entry.received, self.request.today if past else None),
        )

    def was_tried(self, entry: LedgerEntry) -> bool:
        """Whether reading it unasked would only repeat its refusal or its hold."""
        here = self.here
        if self.file.is_named or not (here and here.needs_attention and here.content_hash):
            return False
        if here.cause == "ids":
            return False
        is_same_reader = here.decision == "held" or here.reader == entry.reader
        return is_same_reader and here.options == entry.options


def known_until(received: date, read_again_on: date | None = None) -> date:
    """Return the month's end for a file that came on its last weekday, or else the day it came.

    Only a second reading, once the month is over, allows for a holiday.
    """
    end = month_end(received.year, received.month)
    last_weekday = end - timedelta(max(0, end.weekday() - 4))
    is_over = read_again_on is not None and read_again_on > end
    return end if received >= (end - _LONGEST_BREAK if is_over else last_weekday) else received


def refused_entry(reading: PlannedRead, error: InputError, message: str) -> LedgerEntry:
    entry = reading.entry
    detail = message.replace(reading.own_name, entry.file_name, 1)
    return replace(entry, decision="refused", cause=error.code, detail=detail)


def triage(
    ledger: Ledger, file: ScannedFile, request: IngestRequest, found: HashByPlace
) -> Iterator[IntakeAction]:
    """Yield the action for a file, then one for each other part of it that was stored apart.

    Each is worked out on the ledger as it is once the one before has been entered.
    """
    if "role" not in file.rules and (first := ledger.original_of(file.place)):
        file = replace(file, file_name=first.file_name, rules=first.rules)
    case = TriageCase(ledger, file, request, ledger.at(file.place, file.content_hash))
    if case.here and not file.is_named:
        arrival: Arrival | None = ledger.arrivals[case.here.arrival_id]
    else:
        arrival = ledger.arrival_of(file, case.asked)
    if arrival is None:
        yield case.read(case.newcomer())
    elif ledger.versions_since(file):
        yield _triage_reverted(case, arrival)
    elif not (reading := arrival.in_force):
        yield _triage_not_in_force(case, arrival)
    elif _is_sent_again(case, reading, found):
        yield _triage_sent_again(case, arrival, reading)
    else:
        yield triage_stored(case, arrival, reading, found)
        for other in [] if file.is_named else ledger.arrivals_of(file.content_hash):
            part, last = other.in_force, ledger.places.get(file.place)
            if not (part and last and last.is_delivered) or part.place not in (
                reading.place,
                last.place,
            ):
                continue
            is_behind = (part.place, part.rules) != (last.place, last.rules)
            if is_behind and part_options(part.options) != part_options(reading.options):
                yield triage_stored(replace(case, here=None), other, part, found)


def _triage_reverted(case: TriageCase, arrival: Arrival) -> IntakeAction:
    entry = case.newcomer()
    if not case.file.is_alone and (arrival.is_retracted or arrival.is_partly_retracted):
        why = "it has gone back to an earlier version, which was retracted in whole or in part"
        return held_entry(entry, "reverted", why, f"To take it in, {NAME_IT}")
    # Months show that a file of returns is old. A master may undo its last change, but no more.
    is_master = arrival.reading is not None and arrival.reading.role == "master"
    if is_master and not case.file.is_alone and case.ledger.versions_since(case.file) > 1:
        why = "it has gone back to a version that two or more others have followed"
        return held_entry(entry, "reverted", why, f"To take it in, {NAME_IT}")
    if not case.file.is_named and arrival.hold and not arrival.reading:
        return still_held_entry(arrival.hold, entry)
    return case.read(entry)


def _is_sent_again(case: TriageCase, reading: LedgerEntry, found: HashByPlace) -> bool:
    """Whether stored bytes have come anew after other deliveries, and were not just put away."""
    file, old = case.file, reading.place
    request = case.request
    is_insisted = file.is_alone and request.accept_restatement and not request.received
    is_insisted &= reading.reader == request.reader
    if not old or (case.here and not is_insisted):
        return False
    turn = (reading.received, reading.arrival_id)
    is_last = all((e.received, e.arrival_id) <= turn for e in case.ledger.deliveries.values())
    if is_last and not (is_insisted and file.place != old):
        return False
    # `_triage_reverted` judges a file that was overwritten; one as old as before was only put back.
    is_put_back = old in case.ledger.places or file.written_on == reading.written_on
    if file.place == old and is_put_back and not is_insisted:
        return False
    if reading.options | file.rules | case.asked != reading.options:
        return False
    has_moved = old in case.ledger.places and found.get(old) != file.content_hash
    is_put_away = (
        has_moved
        or file.file_name == reading.file_name
        or ("role" not in file.rules and not is_outside(file.place))
    )
    return name_pattern(file.place) == name_pattern(old) or not is_put_away


def _triage_sent_again(case: TriageCase, arrival: Arrival, reading: LedgerEntry) -> PlannedRead:
    """Plan to compare the bytes with the data now. Only a newly dated name may undo changes."""
    place, old = case.file.place, reading.place or ""
    entry = replace(case.newcomer(), flags=reading.flags, feed=reading.feed)
    hold = None
    if not (case.file.is_alone or (place != old and name_pattern(place) == name_pattern(old))):
        why = f"it is the same as delivery {reading.delivery_id}, whose values have changed since"
        hold = held_entry(entry, "reverted", why, f"Delete it; or to go back to them, {NAME_IT}")
    copy = copy_entry(reading, case.entry(arrival.first))
    return replace(
        case.read(entry), own_name=arrival.stored_as or entry.file_name, hold=hold, copy=copy
    )


def _triage_not_in_force(case: TriageCase, arrival: Arrival) -> IntakeAction:
    here, first, is_named = case.here, arrival.first, case.file.is_named
    if arrival.reading and case.asks_back(arrival.reading):
        received = case.request.received or first.received
        return case.read(case.entry(replace(first, received=received)), arrival)
    entry = case.entry(first)
    if arrival.reading:
        return None if here else copy_entry(arrival.reading, entry, ", which was retracted")
    # A shell names a held file among the others each night, which is no answer to these holds.
    is_named &= case.file.is_alone or not (arrival.hold and arrival.hold.cause == "reverted")
    may_be_dated = is_named or not arrival.is_judged or (here and here.cause in _FUTURE_MONTH)
    if may_be_dated and case.request.received not in (None, first.received):
        return case.read(case.newcomer())
    if is_named:
        return case.read(entry, arrival)
    if case.was_tried(entry):
        return None
    if hold := arrival.hold:
        # A file that is held for its role needs no command: the right folder is an answer.
        is_answered = hold.cause == "role" and entry.role not in (None, hold.role)
        if not is_answered:
            return None if here and here.decision == "held" else still_held_entry(hold, entry)
    if here and here.decision == "deferred" and here.was_named:
        entry = case.entry(first, here.flags | case.request.flags)
    return case.read(entry, arrival)


def in_processing_order(ledger: Ledger, files: Sequence[ScannedFile]) -> list[ScannedFile]:
    """Sort files: known ones in the order that they came, then new ones, then weights.

    New files are so judged against the known, and weights find their holdings stored.
    """

    def turn(file: ScannedFile) -> tuple[date, int, bool]:
        if (arrival := ledger.arrival_of(file, {})) is None:
            return date.max, 0, True
        is_elsewhere = ledger.at(file.place, file.content_hash) is None
        return arrival.first.received, arrival.first.arrival_id, is_elsewhere

    return sorted(files, key=lambda file: (file.rules.get("role") == "portfolio", turn(file)))


def needs_second_pass(decided: LedgerEntry) -> bool:
    """Whether a file turned out to be weights only when read, and so was read too early."""
    return decided.cause == "ids" and "role" not in decided.rules


def deliveries_changing_role(steps: Iterable[IntakeAction]) -> list[int]:
    """List the deliveries about to be read in another role, whose old role holds up no file."""
    return [
        step.replaces.delivery_id or 0
        for step in steps
        if isinstance(step, PlannedRead)
        and step.replaces
        and step.entry.role not in (None, step.replaces.role)
    ]


# Bytes that are stored already: a copy, a move, or new options


def triage_stored(
    case: TriageCase, arrival: Arrival, reading: LedgerEntry, found: Mapping[str, str | None]
) -> IntakeAction:
    """Decide on bytes that are stored already: a copy, a move, or a new reading."""
    file, here = case.file, case.here
    if "role" in reading.rules and "role" not in file.rules:
        # Put away where no folder gives a role, it keeps the rules that it had.
        file = replace(file, rules=reading.rules | file.rules)
        case = replace(case, file=file)
    asks = reading.options | case.asked != reading.options
    entry = case.entry(arrival.first, case.asked if asks else _lasting_flags(reading, file.rules))
    is_elsewhere = file.place != reading.place
    is_copy = is_elsewhere and found.get(reading.place or "") == file.content_hash
    # A copy stays one, even once its original has gone, until the rules for it change.
    is_settled = here and here.decision not in ("refused", "deferred") and here.rules == file.rules
    if is_elsewhere and is_settled and not file.is_named:
        return None
    if _is_a_delivery_of_its_own(case, reading, is_copy):
        return case.read(replace(case.entry(arrival.first), arrival_id=case.ledger.next_id))
    if is_copy and not asks:
        is_known = here and (here.decision, here.rules) == ("copy", file.rules)
        return None if is_known else copy_entry(reading, entry)
    entry = replace(entry, received=_corrected_day(case, reading))
    # Only a command asks for a newer release's reading, or for a month that has ended since.
    has_ended = known_until(entry.received) != known_until(entry.received, case.request.today)
    is_due = file.is_alone and (reading.reader != entry.reader or has_ended)
    if (entry.options, entry.received) == (reading.options, reading.received) and not is_due:
        is_known = here == reading and (entry.rules, entry.flags) == (reading.rules, reading.flags)
        return None if is_known else unchanged_entry(replace(entry, reader=reading.reader), reading)
    if case.was_tried(entry):
        return None
    is_same_role = entry.role in (None, reading.role)
    if is_same_role and not asks:
        entry = replace(entry, feed=entry.options.get("feed") or reading.feed)
    # A nightly command names its files too, so a new rule's reading is not what it asks for.
    is_asked = asks or not is_same_role or (file.is_alone and entry.rules == reading.rules)
    hold = None if file.is_named else _hold_for_changed_options(arrival, reading, entry)
    # Naming a file is the answer to this hold, whatever the new reading changes.
    is_asked |= file.is_alone and bool(arrival.hold and arrival.hold.cause == "options")
    return replace(case.read(entry, arrival), replaces=reading, hold=hold, is_asked=is_asked)


def _corrected_day(case: TriageCase, reading: LedgerEntry) -> date:
    """Return a stored file's received day, or the past one that a command now gives it.

    A script that passes each night's day, or writes the same bytes again, corrects nothing.
    """
    day, file = case.request.received, case.file
    is_known = (file.is_untouched and case.here) or case.ledger.original_of(file.place)
    is_meant = file.is_alone and is_known
    return day if day and is_meant and day < case.request.today else reading.received


def _lasting_flags(reading: LedgerEntry, rules: OptionValues) -> OptionValues:
    """Return the flags that a file was stored with, less those that a newer rule replaces."""
    newer = [key for key, value in rules.items() if reading.rules.get(key) != value]
    return {key: value for key, value in reading.flags.items() if key not in newer}


def _is_a_delivery_of_its_own(case: TriageCase, reading: LedgerEntry, is_copy: bool) -> bool:
    """Whether other data is wanted from the same bytes, and not a better reading of the old."""
    file, stored = case.file, reading.options
    wanted = file.rules | case.asked if is_copy else case.asked
    part = part_options(stored)
    if any(part.get(key, value) != value for key, value in part_options(wanted).items()):
        return True
    if "sheet" in case.asked and "sheet" not in stored:
        return True
    if (file.rules | case.asked).get("role") in (None, reading.role):
        return False
    has_other_ids = any(case.asked.get(k) not in (None, stored.get(k)) for k in ("name", "source"))
    was_just_there = reading.place is None or reading.place in case.ledger.places
    has_moved = file.file_name == reading.file_name or was_just_there
    return is_copy or has_other_ids or not has_moved


def _hold_for_changed_options(
    arrival: Arrival, reading: LedgerEntry, entry: LedgerEntry
) -> LedgerEntry | None:
    """Return the hold for a new, unrequested reading, which applies if it differs from the old."""
    if arrival.hold and arrival.hold.cause != "role":
        return arrival.hold
    if reading.place is None:
        # Format 1 did not record whether an option came from a flag or from a rule since changed.
        lost = [k for k, value in reading.options.items() if entry.options.get(k) != value]
    elif entry.place != reading.place and entry.role == reading.role:
        lost = [key for key in reading.options if key not in entry.options]
    else:
        return None
    if not lost:
        return None
    had = ", ".join(f"{key} = {reading.options[key]!r}" for key in lost)
    return held_entry(
        entry,
        "options",
        f"it was stored with {had}, and the rules for where it is now read it otherwise",
        f"Give it that rule under [[inputs]], or take it out of the inbox; to have it read the new "
        f"way, {NAME_IT}",
    )
