"""The register of snapshots, by which one that has vanished or is damaged is noticed.

It is in the archive, as `snapshots/` may be lost whole. It has each snapshot's name, and a mark
of its files' sizes and times when they were last sound, so that only changed ones are hashed.
"""

import hashlib
from collections.abc import Collection

from hedgescore.sql.files import read_json, write_json
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import catalog
from hedgescore.sql.snapshots.catalog import Snapshot

_SUSPECT = ""


def update(home: Home, just_published: Collection[str] = ()) -> None:
    """Enter each snapshot that is there. The caller holds the home's lock."""
    marks = _marks(home)
    for new in (Snapshot(home, name) for name in just_published):
        # Its number is the next after those that are there, so it stands for any later one lost.
        later = [name for name in marks if name.startswith(f"{new.line}/v") and name > new.name]
        marks = {name: mark for name, mark in marks.items() if name not in later}
    for snapshot in catalog.snapshot_statuses(home):
        if marks.get(snapshot.name) != (mark := _mark(snapshot) or _SUSPECT):
            is_sound = snapshot.name in just_published or not snapshot.faults()
            marks[snapshot.name] = mark if is_sound else _SUSPECT
    if marks:
        write_json(home.snapshot_register, marks)


def note_damage(snapshot: Snapshot) -> None:
    """Have a snapshot hashed from now on, until it is found sound."""
    write_json(snapshot.home.snapshot_register, _marks(snapshot.home) | {snapshot.name: _SUSPECT})


def prune(snapshot: Snapshot) -> None:
    """Delete a snapshot, which is then not missed."""
    marks = _marks(snapshot.home)
    if marks.pop(snapshot.name, None) is not None:
        write_json(snapshot.home.snapshot_register, marks)
    catalog.remove(snapshot)


def losses(home: Home) -> dict[str, str | None]:
    """Return the first fault of each damaged snapshot, and None for each that has vanished."""
    found: dict[str, str | None] = {}
    withdrawn = catalog.withdrawn_names(home)
    for name, mark in _marks(home).items():
        snapshot = Snapshot(home, name)
        if name in withdrawn or mark == _mark(snapshot):
            continue
        if not snapshot.path.is_dir():
            found[name] = None
        elif faults := snapshot.faults():
            found[name] = faults[0]
    # Read again, as a run may have pruned one meanwhile.
    return {name: found[name] for name in sorted(found.keys() & _marks(home).keys())}


def _marks(home: Home) -> dict[str, str]:
    return read_json(home.snapshot_register, dict[str, str]) or {}


def _mark(snapshot: Snapshot) -> str | None:
    try:
        found = [(file.name, file.stat()) for file in sorted(snapshot.path.iterdir())]
    except (FileNotFoundError, NotADirectoryError):
        return None
    sizes = [(name, status.st_size, status.st_mtime_ns) for name, status in found]
    return hashlib.sha256(ascii(sizes).encode()).hexdigest()[:16]
