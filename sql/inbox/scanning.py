"""Which files a run takes, and which it leaves for the next."""

import os
import stat
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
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
    with os.scandir(folder) as listing:
        entries = sorted(listing, key=lambda entry: entry.name)
    for entry in entries:
        name, path = entry.name.lower(), folder / entry.name
        if not (name.startswith((".", "~$")) or name.endswith(_UNFINISHED) or name in _CLUTTER):
            found += _walk(path, seen) if _is_folder(entry, path) else [path]
    return found


def _is_folder(entry: os.DirEntry[str], path: Path) -> bool:
    # The listing knows, except of a link, which may be broken or a loop.
    return path.is_dir() if entry.is_symlink() else entry.is_dir()


@dataclass(frozen=True)
class Status:
    """What the system says of a file, without its being opened."""

    signature: str
    """It changes with any write, even one that puts the size and the time back."""
    written_at: float
    is_regular: bool


def status_of(path: Path) -> Status | None:
    """None if there is none to be had; opening the file will say why."""
    try:
        found = path.stat()
    except OSError:
        return None
    signature = f"{found.st_size} {found.st_mtime_ns} {found.st_ctime_ns} {found.st_ino}"
    return Status(signature, found.st_mtime, stat.S_ISREG(found.st_mode))


def let_settle(statuses: Iterable[Status]) -> None:
    """Give a copy in progress the time to change its file."""
    ages = [abs(time.time() - status.written_at) for status in statuses]
    time.sleep(max(0.0, SETTLE_SECONDS - min(ages, default=SETTLE_SECONDS)))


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
