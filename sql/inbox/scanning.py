"""Which files a run takes, and which it leaves for the next."""

import stat
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

SETTLE_SECONDS = 2.0
_UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".download", ".tmp")
_CLUTTER = ("thumbs.db", "desktop.ini")


def files_in(paths: Iterable[Path]) -> list[Path]:
    """Files as they were named, and those in folders by name, less hidden and temporary ones."""
    found: list[Path] = []
    for path in paths:
        found += _walk(path, set()) if path.is_dir() else [path]
    return list(dict.fromkeys(found))


def _walk(folder: Path, seen: set[Path]) -> list[Path]:
    if folder.resolve() in seen:  # a link back up
        return []
    seen.add(folder.resolve())
    found = []
    for entry in sorted(folder.iterdir()):
        name = entry.name.lower()
        if not (name.startswith((".", "~$")) or name.endswith(_UNFINISHED) or name in _CLUTTER):
            found += _walk(entry, seen) if entry.is_dir() else [entry]
    return found


def signature(path: Path) -> tuple[int, int] | None:
    """What changes when a file is written to; None if it is gone."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_size, status.st_mtime_ns


def settled_signatures(files: Iterable[Path]) -> dict[Path, tuple[int, int] | None]:
    """Each file's signature, given only once a copy in progress has had time to change it."""
    signatures = {file: signature(file) for file in files}
    ages = [abs(time.time() - found[1] / 1e9) for found in signatures.values() if found]
    time.sleep(max(0.0, SETTLE_SECONDS - min(ages, default=SETTLE_SECONDS)))
    return signatures


def open_for_writing() -> set[Path]:
    """The files that processes on this machine are writing, as a copy that has stalled is.

    Only Linux tells, and only of the processes that this user may inspect.
    """
    files = set()
    for folder in Path("/proc").glob("[0-9]*/fd"):
        # Processes end, and close their files, while we look.
        with suppress(FileNotFoundError, ProcessLookupError, PermissionError):
            for link in folder.iterdir():
                with suppress(FileNotFoundError):
                    if link.lstat().st_mode & stat.S_IWUSR:
                        files.add(link.readlink())
    return files
