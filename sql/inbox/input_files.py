"""Input files on disk: find them, read their bytes, choose their options, and archive them."""

import os
import re
import stat
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path, PurePath

from hedgescore.schemas import limits
from hedgescore.schemas.errors import InputError
from hedgescore.schemas.options import ReadOptions
from hedgescore.schemas.settings import Settings
from hedgescore.sql.files import write_if_changed
from hedgescore.sql.home import INBOX_ROLES, Home


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError("this is a folder", "Name a file in it", file=str(path))
        limits.check_limit(path.stat().st_size, limits.MAX_FILE_BYTES, "bytes", str(path))
        if path.is_file():
            return path.read_bytes()
        # A pipe has no size to check beforehand.
        with path.open("rb") as stream:
            data = bytearray()
            while part := stream.read(2**24):
                data += part
                limits.check_limit(len(data), limits.MAX_FILE_BYTES, "bytes", str(path))
        return bytes(data)
    except FileNotFoundError:
        raise InputError(
            "there is no such file", "Check the path", code="no_file", file=str(path)
        ) from None
    except OSError as error:
        cause = f"it cannot be read ({error.strerror})"
        raise InputError(
            cause, "Check the path and its permissions", code="cannot_open", file=str(path)
        ) from None


def options_for(path: Path, home: Home, settings: Settings, given: ReadOptions) -> ReadOptions:
    """Merge a file's reading options: its folder's role, each matching rule, then `given`."""
    inside = _inside(path, home.inbox)
    options = ReadOptions()
    if inside and len(inside.parts) > 1:
        options = ReadOptions(role=INBOX_ROLES.get(inside.parts[0]))
    for rule in settings.inputs:
        if _matches(rule.match, path, inside):
            options = options.overridden_by(rule)
    return options.overridden_by(given) if given.model_fields_set else options


def matches_place(home: Home, glob: str, place: str) -> bool:
    """Whether a rule's `match` covers a place of the ledger."""
    path = PurePath(place)
    inside = None if path.is_absolute() else PurePath(*path.parts[1:])
    return _matches(glob, home.root / place, inside)


def place_of(home: Home, path: Path) -> str:
    """Return a path as the ledger records it: relative to the home if it is in the inbox."""
    inside = _inside(path, home.inbox)
    whole = PurePath(home.inbox.name, inside) if inside else path.parent.resolve() / path.name
    return printable(whole.as_posix())


def printable(text: str) -> str:
    """Text with the undecodable bytes of a file name spelt out."""
    return text.encode("utf-8", "backslashreplace").decode()


def _matches(glob: str, path: Path, inside: PurePath | None) -> bool:
    # `**/` may also stand for no folder at all.
    globs = (glob, glob.replace("**/", ""))
    if inside:
        # Here `*` runs on through folders, so `funds/*` covers all that is under funds.
        return any(fnmatchcase(name, g) for name in (inside.as_posix(), inside.name) for g in globs)
    return bool(glob.strip("./")) and any(path.absolute().match(g) for g in globs if g)


def _inside(path: Path, inbox: Path) -> PurePath | None:
    """Return the path from the inbox. A link counts where it stands before where it leads."""
    plain = os.path.normpath(path.absolute())
    if plain.startswith(prefix := f"{inbox}{os.sep}"):  # nearly always, and asks the disk nothing
        return PurePath(plain.removeprefix(prefix))
    written = Path(plain)
    for place in (written, written.parent.resolve() / written.name, path.resolve()):
        for root in (inbox, inbox.resolve()):
            if place.is_relative_to(root):
                return place.relative_to(root)
    return None


# Which files a run takes, and which it leaves for the next

SETTLE_SECONDS = 2.0
_UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".download", ".tmp")
_CLUTTER = ("thumbs.db", "desktop.ini")


def files_in(paths: Iterable[Path]) -> list[Path]:
    """List the named files, and those in named folders, less hidden and temporary ones."""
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
class FileStatus:
    """A file's metadata from `stat`, which tells whether it has changed without opening it."""

    signature: str
    """It changes with any write, even one that puts the size and the time back."""
    written_at: float
    is_regular: bool


def file_status(path: Path) -> FileStatus | None:
    """Return a file's status, or None if there is none; opening the file will say why."""
    try:
        found = path.stat()
    except OSError:
        return None
    signature = f"{found.st_size} {found.st_mtime_ns} {found.st_ctime_ns} {found.st_ino}"
    return FileStatus(signature, found.st_mtime, stat.S_ISREG(found.st_mode))


def wait_for_copies(statuses: Iterable[FileStatus]) -> None:
    """Give a copy in progress the time to change its file."""
    ages = [abs(time.time() - status.written_at) for status in statuses]
    time.sleep(max(0.0, SETTLE_SECONDS - min(ages, default=SETTLE_SECONDS)))


def files_being_written() -> set[Path]:
    """List the files that a process has open for writing, such as a stalled copy.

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


# The archive: a copy of each file that was stored, held or refused, named by its hash


def archive_path(home: Home, content_hash: str, file_name: str) -> Path:
    suffix = re.sub(r"[^a-z0-9.]", "", Path(file_name).suffix.lower())[:12]
    return home.archive / f"{content_hash}{suffix}"


def archive_file(home: Home, content: bytes, content_hash: str, file_name: str) -> None:
    write_if_changed(archive_path(home, content_hash, file_name), content, home.scratch)
