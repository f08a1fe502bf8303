"""Swap a new warehouse into place atomically, together with the pointer to its snapshot.

`warehouse.duckdb` is a link to a file whose name is never used again. DuckDB keeps its log beside
the file that a link leads to, so what a client writes to an old warehouse cannot reach a new one.
"""

import errno
import json
import uuid
from pathlib import Path
from typing import Any

from hedgescore.sql.files import flush, move_into_place, write_if_changed
from hedgescore.sql.home import Home

_NO_LINKS = (errno.EPERM, errno.EOPNOTSUPP, errno.ENOSYS, errno.EINVAL)


def stamp_of(home: Home) -> dict[str, Any]:
    """Return what the warehouse was built from, or nothing if it has been changed since."""
    file = _stamp_file(home)
    return dict(json.loads(file.read_bytes())) if file else {}


def swap(home: Home, draft: Path, stamp: dict[str, Any], pointer: bytes) -> None:
    """Put a finished warehouse in place.

    All is written first. Only two renames are left, and a full disk stops neither.
    """
    # DuckDB calls a database after its file's name up to the first dot.
    file = home.warehouse_files / f"warehouse.{uuid.uuid4().hex}.duckdb"
    whole = stamp | {"file": _signature(draft), "pointer": pointer.decode()}
    write_if_changed(file.with_suffix(".json"), json.dumps(whole).encode(), home.scratch)
    new_pointer, old_pointer = home.scratch / "new pointer", home.scratch / "old pointer"
    write_if_changed(new_pointer, pointer, home.scratch)
    if home.pointer.exists():
        write_if_changed(old_pointer, home.pointer.read_bytes(), home.scratch)
    move_into_place(draft, file)
    entrance = _link_to(file, home)
    _log_of(home.warehouse).unlink(missing_ok=True)

    new_pointer.replace(home.pointer)
    try:
        entrance.replace(home.warehouse)
    except BaseException:
        if old_pointer.exists():
            old_pointer.replace(home.pointer)
        else:
            home.pointer.unlink()
        raise
    flush(home.snapshots)
    flush(home.root)
    finish_swap(home)


def finish_swap(home: Home) -> None:
    """Make the pointer follow the warehouse, and drop old warehouses and analysts' logs.

    DuckDB 1.x clients do not follow the link to find their log, and would replay an old one.
    """
    if stamp := stamp_of(home):
        write_if_changed(home.pointer, stamp["pointer"].encode(), home.scratch)
    wanted = [file.name for file in (home.warehouse.resolve(), _stamp_file(home)) if file]
    litter = [f for f in home.warehouse_files.glob("warehouse.*") if f.name not in wanted]
    for file in (*litter, _log_of(home.warehouse), home.root / ".warehouse.json"):
        if not file.is_dir():  # where a client spills
            file.unlink(missing_ok=True)


def is_written_to(warehouse: Path) -> bool:
    """Whether a client has left changes in a log, which opening the warehouse would replay."""
    return _log_of(warehouse.resolve()).exists()


def _link_to(file: Path, home: Home) -> Path:
    """Make a link in the scratch folder. On a disk that has no links, return the file itself."""
    link = home.scratch / "link"
    try:
        link.symlink_to(file.relative_to(home.root))
    except OSError as error:
        if error.errno not in _NO_LINKS:
            raise
        return file
    return link


def _log_of(database: Path) -> Path:
    return Path(f"{database}.wal")


def _stamp_file(home: Home) -> Path | None:
    # By the file's size and time, since a copy of a home may have a file in place of the link.
    signature = _signature(home.warehouse) if home.warehouse.exists() else None
    stamps = home.warehouse_files.glob("warehouse.*.json")
    return next((f for f in stamps if json.loads(f.read_bytes())["file"] == signature), None)


def _signature(file: Path) -> list[int]:
    status = file.stat()
    return [status.st_size, status.st_mtime_ns]
