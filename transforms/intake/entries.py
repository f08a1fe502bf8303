"""Make the ledger's entries for files that are held, unchanged, copied or removed."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath

from hedgescore.schemas.ledger import HoldCode, LedgerEntry
from hedgescore.transforms.intake.ledger import Ledger

HashByPlace = Mapping[str, str | None]


def held_entry(entry: LedgerEntry, cause: HoldCode, why: str, remedy: str) -> LedgerEntry:
    detail = f"{entry.file_name}: Held: {why}. {remedy}."
    return replace(entry, decision="held", cause=cause, detail=detail)


def still_held_entry(hold: LedgerEntry, entry: LedgerEntry) -> LedgerEntry:
    detail = (hold.detail or "").replace(hold.file_name, entry.file_name, 1)
    return replace(entry, decision="held", cause=hold.cause, detail=detail, role=hold.role)


def unchanged_entry(entry: LedgerEntry, reading: LedgerEntry) -> LedgerEntry:
    feed = entry.feed or entry.options.get("feed") or reading.feed
    number, role = reading.delivery_id, reading.role
    return replace(
        entry, decision="unchanged", delivery_id=number, role=role, feed=feed, detail=None
    )


def copy_entry(reading: LedgerEntry, entry: LedgerEntry, remark: str = "") -> LedgerEntry:
    detail = f"The same as delivery {reading.delivery_id}{remark}."
    number, feed = reading.delivery_id, reading.feed
    return replace(entry, decision="copy", delivery_id=number, detail=detail, cause=None, feed=feed)


def removal_entries(ledger: Ledger, found: HashByPlace) -> list[LedgerEntry]:
    """Make an entry for each file that has left the inbox, or was refused or held and is gone."""
    return [
        replace(entry, decision="removed", detail=None, cause=None)
        for place, entry in ledger.places.items()
        if place not in found and (entry.needs_attention or not is_outside(place))
    ]


def resolved_copy_entries(ledger: Ledger, stored: LedgerEntry) -> list[LedgerEntry]:
    """Make entries that clear the refusals and holds of a stored file's copies elsewhere."""
    return [
        copy_entry(stored, entry)
        for place, entry in ledger.places.items()
        if is_outside(place) and place != stored.place
        if entry.needs_attention and entry.arrival_id == stored.arrival_id
    ]


def is_outside(place: str) -> bool:
    return PurePath(place).is_absolute()
