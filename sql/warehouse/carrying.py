"""A copy of the last warehouse to build the next on, as its history takes far longer to load."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from threading import Event
from typing import Any

from hedgescore.sql.files import copy_until
from hedgescore.sql.home import Home
from hedgescore.sql.warehouse.swapping import stamp_of


class WarehouseCopy:
    """The copy takes longer with each month, so a run can start it before it is needed."""

    def __init__(self, home: Home, pool: ThreadPoolExecutor, is_over: Event) -> None:
        self._home, self._pool, self._is_over = home, pool, is_over
        self._file = home.scratch / "last warehouse"
        self._copying: Future[dict[str, Any]] | None = None

    def start(self, builder: str) -> None:
        """Unless there is no warehouse that this version of the code can build on."""
        if not self._copying and stamp_of(self._home).get("columns", [None])[-1] == builder:
            self._copying = self._pool.submit(self._copy)

    def move_to(self, draft: Path) -> bool:
        """False if there is no faithful copy, as when an analyst has written to the warehouse."""
        copying, self._copying = self._copying, None  # a retry starts afresh
        stamp = copying.result() if copying else self._copy()
        if not stamp or stamp != stamp_of(self._home):
            self._file.unlink(missing_ok=True)
            return False
        self._file.replace(draft)
        return True

    def _copy(self) -> dict[str, Any]:
        stamp = stamp_of(self._home)
        return stamp if copy_until(self._is_over, self._home.warehouse, self._file) else {}


@contextmanager
def warehouse_copy(home: Home) -> Iterator[WarehouseCopy]:
    """For the holder of the lock. A copy that turns out not to be needed is broken off."""
    is_over = Event()
    with ThreadPoolExecutor(1) as pool:
        try:
            yield WarehouseCopy(home, pool, is_over)
        finally:
            is_over.set()
