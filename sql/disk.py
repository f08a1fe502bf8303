"""Measure a home's disk usage and free space."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from hedgescore.schemas.status import DiskUsage
from hedgescore.sql.home import Home


def measure_disk_usage(home: Home, snapshot: Path | None) -> DiskUsage:
    """Measure the space used, free and needed. `snapshot` is the folder of the one in use."""
    parts = {
        "snapshots": home.snapshots,
        "warehouse": home.warehouse,
        "store": home.store,
        "archive": home.archive,
        "inbox": home.inbox,
    }
    used = {name: _size(path) for name, path in parts.items()}
    # A snapshot is built from working files as large as itself, and a warehouse beside the old.
    needed = used["warehouse"] + (3 * _size(snapshot) if snapshot else 0)
    return DiskUsage(used, shutil.disk_usage(home.root).free, needed)


def _size(path: Path) -> int:
    inside = (Path(folder, name) for folder, _, names in os.walk(path) for name in names)
    total = 0
    for file in inside if path.is_dir() else [path]:
        with suppress(FileNotFoundError):  # a run may be pruning
            total += file.stat().st_size
    return total
