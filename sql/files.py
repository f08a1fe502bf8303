"""Atomic, durable file writes: a reader sees all or nothing, even after a power cut."""

import errno
import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event
from typing import BinaryIO, TypeVar

from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_json

from hedgescore.schemas.errors import StorageError

T = TypeVar("T")

_COPY_BYTES = 1 << 26
_NO_KERNEL_COPY = (errno.ENOSYS, errno.EXDEV, errno.EINVAL, errno.EOPNOTSUPP, errno.EPERM)


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def flush(path: Path) -> None:
    """Push a file, or a folder's list of names, to the disk."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def move_into_place(built: Path, target: Path) -> None:
    flush(built)
    target.parent.mkdir(parents=True, exist_ok=True)
    built.replace(target)
    flush(target.parent)


@contextmanager
def replacing(target: Path, work_dir: Path | None = None, durable: bool = True) -> Iterator[Path]:
    """Yield a temporary path, in `work_dir` or beside `target`, that then replaces `target`.

    A working file need not be `durable`, and saves the wait for the disk.
    """
    draft = (work_dir or target.parent) / f".{uuid.uuid4().hex}{target.suffix}"
    try:
        yield draft
        if durable:
            move_into_place(draft, target)
        else:
            draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_if_changed(target: Path, content: bytes, work_dir: Path) -> None:
    if not (target.exists() and target.read_bytes() == content):
        with replacing(target, work_dir) as draft:
            draft.write_bytes(content)


def write_json(target: Path, value: object) -> None:
    """Save plain values or dataclasses, for `read_json`."""
    target.parent.mkdir(exist_ok=True)
    write_if_changed(target, to_json(value, indent=1), target.parent)


def read_json(file: Path, shape: type[T]) -> T | None:
    """Load a file as a type, or return None if there is no such file."""
    try:
        return TypeAdapter(shape).validate_json(file.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except ValidationError:
        remedy = "Restore it from a backup, or delete it and lose what it recorded"
        raise StorageError(f"{file}: it is damaged", remedy) from None


def copy_until(stop: Event, source: Path, target: Path) -> bool:
    """Copy a large file, and say whether it got to the end before it was told to stop."""
    with source.open("rb", buffering=0) as given, target.open("wb", buffering=0) as copy:
        while not stop.is_set():
            if not _copy_some(given, copy):
                return target.stat().st_size == source.stat().st_size
            # Else gigabytes would crowd the page cache, and wait for the disk all at once.
            os.fsync(copy.fileno())
            if hasattr(os, "posix_fadvise"):
                os.posix_fadvise(copy.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    return False


def _copy_some(given: BinaryIO, copy: BinaryIO) -> int:
    if hasattr(os, "copy_file_range"):
        try:  # XFS, Btrfs and ZFS share the blocks, and so copy nothing
            return os.copy_file_range(given.fileno(), copy.fileno(), _COPY_BYTES)
        except OSError as error:
            if error.errno not in _NO_KERNEL_COPY:
                raise
    return copy.write(given.read(_COPY_BYTES))
