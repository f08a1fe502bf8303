"""Run work in a thread pool, or in the caller's thread if the pool has shut down."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

R = TypeVar("R")


def submit_or_defer(pool: ThreadPoolExecutor, work: Callable[[], R]) -> Callable[[], R]:
    """Submit `work` to the pool, and return a function that waits for its result."""
    try:
        return pool.submit(work).result
    except RuntimeError:  # pools take no work once the main thread has ended, though others go on
        return work
