"""The quarantine: a JSON note on each refused or held file. The notes only mirror the ledger."""

import hashlib
import json
import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from datetime import date
from pathlib import Path

from hedgescore.schemas.errors import StorageError
from hedgescore.schemas.ledger import IntakeDecision, LedgerEntry
from hedgescore.sql.files import write_if_changed
from hedgescore.sql.home import Home

# The only sign of a hold in the notes of format 1, as in migration 0002. It is part of that format,
# so the wording of today's messages does not matter.
_FORMAT_1_HOLD = ": Held: "


@dataclass(frozen=True)
class Refusal:
    """A refused or held file, as its note in the quarantine has it."""

    file_name: str
    path: str
    """Relative to the home if it is in the inbox, so that a moved home still knows it."""
    content_hash: str | None
    message: str
    first_seen: str
    """The day on which these bytes were received."""
    decision: IntakeDecision | None = None
    """`held` or `refused`. The notes of earlier releases have neither this nor a code."""
    code: str | None = None

    @classmethod
    def of(cls, entry: LedgerEntry) -> "Refusal":
        place, message = entry.place or "", entry.detail or ""
        return cls(
            entry.file_name,
            place,
            entry.content_hash,
            message,
            str(entry.received),
            entry.decision,
            entry.cause,
        )

    def as_entry(self, arrival_id: int) -> LedgerEntry:
        received = date.fromisoformat(self.first_seen)
        entry = LedgerEntry(arrival_id, self.file_name, self.path, self.content_hash, received)
        if self.decision is None and _FORMAT_1_HOLD in self.message:
            return replace(entry, decision="held", cause="rewrite", detail=self.message)
        decision = self.decision or "refused"
        return replace(entry, decision=decision, cause=self.code, detail=self.message)


def sync_notes(home: Home, refusals: Iterable[Refusal]) -> None:
    """Write a note for each refusal, and delete all other notes."""
    wanted = {_note_path(home, refusal): refusal for refusal in refusals}
    for note, refusal in wanted.items():
        content = json.dumps(asdict(refusal), indent=2, ensure_ascii=False) + "\n"
        write_if_changed(note, content.encode(), home.scratch)
    for note in set(home.quarantine.glob("*.json")) - wanted.keys():
        note.unlink()


def read_notes(home: Home) -> list[Refusal]:
    """Read the notes, for a home with no journal. Format 1 had no other record of refusals."""
    found = []
    for note in sorted(home.quarantine.glob("*.json")):
        try:
            found.append(Refusal(**json.loads(note.read_bytes())))
        except (ValueError, TypeError):
            raise StorageError(f"{note}: this is not a note on a refusal", "Delete it") from None
    return found


def _note_path(home: Home, refusal: Refusal) -> Path:
    stem = re.sub(r"[^A-Za-z0-9._-]", "_", refusal.file_name)[:80].lstrip(".")
    return home.quarantine / f"{stem}.{hashlib.sha256(refusal.path.encode()).hexdigest()[:8]}.json"
