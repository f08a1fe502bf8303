"""Writes that a reader sees whole or not at all, and that survive a power cut."""

import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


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
def replacing(target: Path, workshop: Path | None = None, durable: bool = True) -> Iterator[Path]:
    """A path to write to, in `workshop` or beside `target`, which then takes `target`'s place.

    A working file need not be `durable`, and saves the wait for the disk.
    """
    draft = (workshop or target.parent) / f".{uuid.uuid4().hex}{target.suffix}"
    try:
        yield draft
        if durable:
            move_into_place(draft, target)
        else:
            draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_if_changed(target: Path, content: bytes, workshop: Path) -> None:
    if not (target.exists() and target.read_bytes() == content):
        with replacing(target, workshop) as draft:
            draft.write_bytes(content)
