"""Read and write the run log and the saved concerns. They can be read while a run has the store."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import ValidationError

from hedgescore.schemas.concerns import Acceptance, Concern
from hedgescore.schemas.errors import StorageError
from hedgescore.schemas.status import KILLED, RunLog
from hedgescore.sql.files import read_json, write_if_changed, write_json
from hedgescore.sql.home import Home

_PATIENCE_SECONDS = 300


def read(home: Home) -> RunLog:
    """Read the run log, and mark as killed any run whose process has gone."""
    gone = [name for name in _saved(home).running if not _is_held(_lock_of(home, name))]
    log = _saved(home)  # again, as a run may have ended well in between
    for name in gone:
        if run := log.running.pop(name, None):
            why = "Its process ended with no word: it was killed, or the machine went down."
            if run.command not in log.last or log.last[run.command].started < run.started:
                log.end(run.model_copy(update={"state": KILLED, "error": KILLED, "message": why}))
    return log


@contextmanager
def updating(home: Home) -> Iterator[RunLog]:
    home.status.mkdir(exist_ok=True)
    with FileLock(home.status / ".lock", timeout=_PATIENCE_SECONDS):
        before, log = _saved(home), read(home)
        yield log
        write_if_changed(_file(home), log.model_dump_json(indent=1).encode(), home.status)
        for name in before.running.keys() - log.running.keys():
            _lock_of(home, name).unlink(missing_ok=True)


def liveness_lock(home: Home) -> tuple[str, FileLock]:
    """Make a name for a run and a lock for it to hold, which the system frees if it is killed."""
    name = uuid.uuid4().hex
    return name, FileLock(_lock_of(home, name))


def store_concerns(home: Home) -> list[Concern]:
    """Read the concerns that were found when the store was last open."""
    try:
        return read_json(home.status / "concerns.json", list[Concern]) or []
    except StorageError:
        return []  # the next run writes it afresh


def save_store_concerns(home: Home, concerns: list[Concern]) -> None:
    write_json(home.status / "concerns.json", concerns)


def acceptances(home: Home) -> list[Acceptance]:
    """Read every acceptance there has been. Nothing can rebuild them, so the archive has them."""
    return read_json(home.acceptances, list[Acceptance]) or []


def save_acceptances(home: Home, records: list[Acceptance]) -> None:
    """Write the acceptances. The caller is `updating` the run log, whose lock guards them too."""
    if records:
        write_json(home.acceptances, records)


def _saved(home: Home) -> RunLog:
    try:
        return RunLog.model_validate_json(_file(home).read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValidationError):
        return RunLog()  # the next run writes it afresh


def _is_held(path: Path) -> bool:
    if not path.exists():
        return False
    try:
        with FileLock(path, timeout=0):
            return False
    except (Timeout, OSError):  # one who may only read cannot tell
        return True


def _file(home: Home) -> Path:
    return home.status / "runs.json"


def _lock_of(home: Home, name: str) -> Path:
    return home.status / f"{Path(name).name}.lock"
