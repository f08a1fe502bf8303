"""Work on another thread, where one can be had."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

R = TypeVar("R")


def started(pool: ThreadPoolExecutor, work: Callable[[], R]) -> Callable[[], R]:
    """Call what this gives for the result."""
    try:
        return pool.submit(work).result
    except RuntimeError:  # pools take no work once the main thread has ended, though others go on
        return work
