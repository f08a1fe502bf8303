"""Scan the inbox for new, changed and removed files.

A file is opened only if its size, times or inode have changed.
"""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from hedgescore.flows.tasks.base import pipeline_task, with_progress
from hedgescore.schemas.errors import InputError
from hedgescore.schemas.ledger import LedgerEntry, ScannedFile
from hedgescore.schemas.options import ReadOptions
from hedgescore.schemas.settings import Settings
from hedgescore.sql.home import Home
from hedgescore.sql.inbox import input_files
from hedgescore.sql.inbox.input_files import options_for, place_of, printable, read_bytes


@dataclass(frozen=True)
class DiscoveredFile:
    path: Path
    scanned: ScannedFile
    content: bytes | None = None
    """Kept only for a pipe, which cannot be read twice."""
    error: InputError | None = None


@dataclass
class InboxScan:
    files: list[DiscoveredFile] = field(default_factory=list)
    waiting: list[str] = field(default_factory=list)
    """The names of the files that are still being written."""
    hashes: dict[str, str | None] = field(default_factory=dict)
    """What is at each place that has a file, whether this run takes it or not."""
    signatures: dict[str, tuple[str, str]] = field(default_factory=dict)


@pipeline_task
def fetch_file(path: Path) -> bytes:
    return read_bytes(path)


def hash_of_bytes(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def discover_files(
    home: Home,
    settings: Settings,
    paths: Sequence[Path],
    last_seen: Mapping[str, LedgerEntry],
    signatures: Mapping[str, tuple[str, str]],
    has_flags: bool = False,
) -> InboxScan:
    """Find and hash the files at some paths, or else in the inbox.

    Several files that are named with no flags are taken as a folder's are: a shell may name them.
    """
    named = set(paths) if has_flags or len(paths) == 1 else set()
    in_inbox = {place_of(home, path): path for path in input_files.files_in([home.inbox])}
    taken = {place_of(home, p): p for p in input_files.files_in(paths)} if paths else in_inbox
    result, is_unmounted = InboxScan(), home.is_inbox_unmounted
    for place, entry in last_seen.items():
        is_listed = place in in_inbox or place in taken
        if is_listed or is_unmounted or os.path.lexists(home.root / place):
            result.hashes[place] = entry.content_hash
            if place in signatures:
                result.signatures[place] = signatures[place]

    statuses = {place: input_files.file_status(path) for place, path in taken.items()}
    changed = {
        place: status
        for place, status in statuses.items()
        if status and (not status.is_regular or status.signature != signatures.get(place, "?")[0])
    }
    input_files.wait_for_copies(status for status in changed.values() if status.is_regular)
    being_written = input_files.files_being_written() if changed else set()
    for place, path in with_progress("Finding files", list(taken.items())):
        status, name = statuses[place], printable(path.name)
        rules = options_for(path, home, settings, ReadOptions()).given()
        written_on = date.fromtimestamp(status.written_at) if status else None
        is_named = path in named
        marks = is_named, is_named and len(paths) == 1, place not in changed
        found = DiscoveredFile(path, ScannedFile(place, name, None, written_on, rules, *marks))
        if status and place not in changed:
            found = _with_hash(found, signatures[place][1])
        else:
            found = _read_and_hash(found, is_pipe=bool(status and not status.is_regular))
            if status and status.is_regular:
                if input_files.file_status(path) != status or path.resolve() in being_written:
                    result.waiting.append(name)
                    continue
                if digest := found.scanned.content_hash:
                    result.signatures[place] = status.signature, digest
        result.hashes[place] = found.scanned.content_hash
        result.files.append(found)
    return result


def _read_and_hash(found: DiscoveredFile, is_pipe: bool) -> DiscoveredFile:
    try:
        content = fetch_file(found.path)
    except InputError as error:
        return replace(found, error=error)
    return replace(_with_hash(found, hash_of_bytes(content)), content=content if is_pipe else None)


def _with_hash(found: DiscoveredFile, digest: str) -> DiscoveredFile:
    return replace(found, scanned=replace(found.scanned, content_hash=digest))
