"""The home's write lock. The system frees it when its holder ends, however that happens."""

import logging
import os
import shutil
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from filelock import FileLock, Timeout

from hedgescore.schemas.errors import StorageError
from hedgescore.sql.home import Home

log = logging.getLogger("hedgescore")

PATIENCE_SECONDS = 3600.0


@contextmanager
def write_lock(home: Home, purpose: str, patience: float = PATIENCE_SECONDS) -> Iterator[None]:
    """Take the home's write lock, and empty its scratch folder."""
    lock = FileLock(home.root / ".lock")
    note = home.scratch / "holder"
    try:
        lock.acquire(timeout=0)
    except Timeout:
        try:
            holder = note.read_text(encoding="utf-8")
        except FileNotFoundError:
            holder = "another process"
        log.warning(f"{home.root} is in use by {holder}. Waiting for it to finish.")
        try:
            lock.acquire(timeout=patience)
        except Timeout:
            raise StorageError(
                f"{home.root}: still in use by {holder}",
                "Let it finish, or end it, and try again",
                code="home_locked",
            ) from None
    try:
        shutil.rmtree(home.scratch, ignore_errors=True)  # what a killed writer left
        home.scratch.mkdir(exist_ok=True)
        note.write_text(
            f"`{purpose}`, process {os.getpid()} on {socket.gethostname()}, "
            f"since {datetime.now():%Y-%m-%d %H:%M:%S}",
            encoding="utf-8",
        )
        yield
    finally:
        shutil.rmtree(home.scratch, ignore_errors=True)
        lock.release()
