"""Copy the last warehouse to build the next on, as loading its history again takes far longer."""

import shutil
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from threading import Event
from typing import Any

from hedgescore.sql.files import copy_until
from hedgescore.sql.home import Home
from hedgescore.sql.warehouse.swapping import stamp_of

# An early copy must leave room for the store and the snapshot, which matter more.
_COPIES_OF_ROOM = 4


class WarehouseCopy:
    """A background copy of the warehouse, which a run can start before it is needed."""

    def __init__(self, home: Home, pool: ThreadPoolExecutor) -> None:
        self._home, self._pool, self._stop = home, pool, Event()
        self._file = home.scratch / "last warehouse"
        self._copying: Future[dict[str, Any]] | None = None

    def start(self, builder: str) -> None:
        """Start copying, if this code version built the warehouse and there is ample room."""
        home = self._home
        if self._copying or stamp_of(home).get("columns", [None])[-1] != builder:
            return
        if shutil.disk_usage(home.scratch).free >= _COPIES_OF_ROOM * home.warehouse.stat().st_size:
            self._copying = self._pool.submit(self._copy)

    def move_to(self, draft: Path) -> bool:
        """Finish the copy and move it to `draft`. False if the warehouse has been written to."""
        try:
            stamp = self._copying.result() if self._copying else self._copy()
            if is_faithful := bool(stamp) and stamp == stamp_of(self._home):
                self._file.replace(draft)
            return is_faithful
        finally:
            self.discard()

    def discard(self) -> None:
        """Stop the copy and delete it, ignoring any error that it met."""
        if self._copying:
            self._stop.set()
            wait([self._copying])
            self._stop.clear()
        self._copying = None
        self._file.unlink(missing_ok=True)

    def _copy(self) -> dict[str, Any]:
        stamp = stamp_of(self._home)
        try:
            is_whole = bool(stamp) and copy_until(self._stop, self._home.warehouse, self._file)
        except OSError:
            self._file.unlink(missing_ok=True)
            raise
        return stamp if is_whole else {}


@contextmanager
def warehouse_copy(home: Home) -> Iterator[WarehouseCopy]:
    """Yield a WarehouseCopy, and discard it afterwards. The caller holds the home's lock."""
    with ThreadPoolExecutor(1) as pool:
        copy = WarehouseCopy(home, pool)
        try:
            yield copy
        finally:
            copy.discard()
