"""What is to be done with bytes that are stored already: a copy, a move, or new options."""

from collections.abc import Mapping
from dataclasses import replace

from hedgescore.schemas.ledger import LedgerEntry, OptionValues
from hedgescore.transforms.intake.arrivals import Arrival, part_of
from hedgescore.transforms.intake.cases import NAME_IT, Case, Step, copy_of, held, unchanged


def of_stored(
    case: Case, arrival: Arrival, reading: LedgerEntry, found: Mapping[str, str | None]
) -> Step:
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
        return None if is_known else copy_of(reading, entry)
    # Only a command puts a newer release's reading in place of an older one's.
    is_upgrade = file.is_named and reading.reader != entry.reader
    if entry.options == reading.options and not is_upgrade:
        is_known = here == reading and (entry.rules, entry.flags) == (reading.rules, reading.flags)
        return None if is_known else unchanged(replace(entry, reader=reading.reader), reading)
    if case.was_tried(entry):
        return None
    hold = None if file.is_named else _hold(arrival, reading, entry)
    return replace(case.read(entry, arrival), replaces=reading, hold=hold)


def _lasting_flags(reading: LedgerEntry, rules: OptionValues) -> OptionValues:
    """The flags that outlast the command that gave them: all but those that a newer rule gives."""
    newer = [key for key, value in rules.items() if reading.rules.get(key) != value]
    return {key: value for key, value in reading.flags.items() if key not in newer}


def _is_a_delivery_of_its_own(case: Case, reading: LedgerEntry, is_copy: bool) -> bool:
    """Whether other data is wanted from the same bytes, and not a better reading of the old."""
    file, stored = case.file, reading.options
    wanted = file.rules | case.asked if is_copy else case.asked
    part = part_of(stored)
    if any(part.get(key, value) != value for key, value in part_of(wanted).items()):
        return True
    if "sheet" in case.asked and "sheet" not in stored:
        return True
    if (file.rules | case.asked).get("role") in (None, reading.role):
        return False
    has_other_ids = any(case.asked.get(k) not in (None, stored.get(k)) for k in ("name", "source"))
    was_just_there = reading.place is None or reading.place in case.ledger.places
    has_moved = file.file_name == reading.file_name or was_just_there
    return is_copy or has_other_ids or not has_moved


def _hold(arrival: Arrival, reading: LedgerEntry, entry: LedgerEntry) -> LedgerEntry | None:
    """What keeps a new reading from counting unasked, should it differ from the old."""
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
    return held(
        entry,
        "options",
        f"it was stored with {had}, and the rules for where it is now read it otherwise",
        f"Give it that rule under [[inputs]], or take it out of the inbox; to have it read the new "
        f"way, {NAME_IT}",
    )
