"""The archive of accepted files, and the quarantine's notes on refused ones."""

import hashlib
import json
import re
from dataclasses import asdict, dataclass
from pathlib import Path

from hedgescore.schemas.errors import StorageError
from hedgescore.sql.files import write_if_changed
from hedgescore.sql.home import Home


@dataclass(frozen=True)
class Refusal:
    file_name: str
    path: str
    """Relative to the home if it is inside, so that a moved home still knows it."""
    content_hash: str | None
    message: str
    first_seen: str
    """The day on which these bytes were first refused."""


def archive(home: Home, content: bytes, content_hash: str, file_name: str) -> None:
    suffix = re.sub(r"[^a-z0-9.]", "", Path(file_name).suffix.lower())[:12]
    write_if_changed(home.archive / f"{content_hash}{suffix}", content, home.scratch)


def place_of(home: Home, path: Path) -> str:
    whole = path.parent.resolve() / path.name
    return printable(
        str(whole.relative_to(home.root) if whole.is_relative_to(home.root) else whole)
    )


def printable(text: str) -> str:
    """Text with the undecodable bytes of a file name spelt out."""
    return text.encode("utf-8", "backslashreplace").decode()


def quarantine(home: Home, refusal: Refusal) -> None:
    content = json.dumps(asdict(refusal), indent=2, ensure_ascii=False) + "\n"
    write_if_changed(_note(home, refusal), content.encode(), home.scratch)


def refusals(home: Home) -> list[Refusal]:
    found = []
    for note in sorted(home.quarantine.glob("*.json")):
        try:
            found.append(Refusal(**json.loads(note.read_bytes())))
        except (ValueError, TypeError):
            raise StorageError(f"{note}: this is not a note on a refusal. Delete it.") from None
    return found


def clear_refusals(home: Home, accepted: set[str], keep: list[Refusal]) -> None:
    """Drop the notes on files that have since been accepted, known by their place or content."""
    for refusal in refusals(home):
        if accepted & {refusal.path, refusal.content_hash} and refusal not in keep:
            _note(home, refusal).unlink(missing_ok=True)


def _note(home: Home, refusal: Refusal) -> Path:
    stem = re.sub(r"[^A-Za-z0-9._-]", "_", refusal.file_name)[:80].lstrip(".")
    return home.quarantine / f"{stem}.{hashlib.sha256(refusal.path.encode()).hexdigest()[:8]}.json"
