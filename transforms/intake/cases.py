"""A file that a run has found, beside what the ledger knows of it, and the steps open to it."""

from dataclasses import dataclass, replace

from hedgescore.schemas.errors import InputError
from hedgescore.schemas.ledger import (
    IngestRequest,
    IntakeCause,
    LedgerEntry,
    OptionValues,
    ScannedFile,
)
from hedgescore.transforms.intake.arrivals import Arrival, Ledger

NAME_IT = "name it, as in `hedgescore ingest FILE`"


@dataclass(frozen=True)
class Reading:
    """A file that is to be read, with the `entry` that its verdict will complete."""

    entry: LedgerEntry
    own_name: str
    """The name that it was first stored under, which an unnamed series is called after."""
    replaces: LedgerEntry | None = None
    """Its reading that is in force."""
    hold: LedgerEntry | None = None
    """A hold that any new result stays under."""
    may_rewrite: bool = False
    may_change_roles: bool = False


Step = Reading | LedgerEntry | None
"""Read it, write this down, or leave it as it stands."""


@dataclass(frozen=True)
class Case:
    ledger: Ledger
    file: ScannedFile
    request: IngestRequest
    here: LedgerEntry | None
    """The decision that stands on these bytes at this place."""

    @property
    def asked(self) -> OptionValues:
        """The flags of a command that only walks a folder are meant for files not yet stored."""
        return self.request.flags if self.file.is_named else {}

    def entry(self, first: LedgerEntry, flags: OptionValues | None = None) -> LedgerEntry:
        """The start of a decision on the arrival that began with `first`."""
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

    def read(self, entry: LedgerEntry, past: Arrival | None = None) -> Reading:
        is_named = self.file.is_named
        # A command's consent is for the files that it names, and those never held or stored.
        is_meant = is_named or not (past and (past.reading or past.hold))
        accepts = is_meant and self.request.accept_restatement
        return Reading(
            entry,
            past.stored_as if past and past.stored_as else self.file.file_name,
            may_rewrite=accepts,
            may_change_roles=is_named and (accepts or "role" in self.request.flags),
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


def held(entry: LedgerEntry, cause: IntakeCause, why: str, remedy: str) -> LedgerEntry:
    detail = f"{entry.file_name}: Held: {why}. {remedy}."
    return replace(entry, decision="held", cause=cause, detail=detail)


def kept_under(hold: LedgerEntry, entry: LedgerEntry) -> LedgerEntry:
    detail = (hold.detail or "").replace(hold.file_name, entry.file_name, 1)
    return replace(entry, decision="held", cause=hold.cause, detail=detail, role=hold.role)


def refused(reading: Reading, error: InputError, message: str) -> LedgerEntry:
    entry = reading.entry
    detail = message.replace(reading.own_name, entry.file_name, 1)
    cause: IntakeCause | None = "day" if "--received" in error.remedy else None
    return replace(entry, decision="refused", cause=cause, detail=detail)


def unchanged(entry: LedgerEntry, reading: LedgerEntry) -> LedgerEntry:
    return replace(entry, decision="unchanged", delivery_id=reading.delivery_id, role=reading.role)


def copy_of(reading: LedgerEntry, entry: LedgerEntry, remark: str = "") -> LedgerEntry:
    detail = f"The same as delivery {reading.delivery_id}{remark}."
    return replace(
        entry, decision="copy", delivery_id=reading.delivery_id, detail=detail, cause=None
    )
