"""What all tasks share: no caching, a retry for passing faults, and a way to show progress."""

import errno
import logging
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ParamSpec, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.futures import PrefectFuture

P = ParamSpec("P")
R = TypeVar("R")

log = logging.getLogger("hedgescore")
_progress = logging.getLogger("hedgescore-progress")  # not a child: Prefect need not keep it

RETRY_DELAYS_SECONDS = [1.0, 5.0]
_PASSING = {errno.EIO, errno.EAGAIN, errno.EBUSY, errno.EINTR, errno.ESTALE, errno.ETIMEDOUT}


def is_transient(error: BaseException | None) -> bool:
    """Whether a disk or a network share failed in a way that may pass. Bad data never does."""
    while error is not None:
        if isinstance(error, OSError) and error.errno in _PASSING:
            return True
        error = error.__cause__ or error.__context__
    return False


def _should_retry(task: Any, task_run: Any, state: State[Any]) -> bool:
    return isinstance(state.data, BaseException) and is_transient(state.data)


def step(function: Callable[P, R]) -> Task[P, R]:
    """A task. It is never cached: hashing a large frame takes longer than most steps do."""
    return task(
        name=function.__name__.replace("_", "-"),
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_DELAYS_SECONDS),
        retry_delay_seconds=RETRY_DELAYS_SECONDS,
        retry_condition_fn=_should_retry,
    )(function)


def progress(label: str, items: Sequence[R]) -> Iterator[R]:
    """The items, telling the terminal after each how far the work has come."""
    for done, item in enumerate(items):
        _progress.info(label, extra={"progress": (done, len(items))})
        yield item
    _progress.info(label, extra={"progress": (len(items), len(items))})


def finish(label: str, futures: Sequence[PrefectFuture[Any]]) -> None:
    """Wait for tasks, and raise the first failure: waiting alone would let the flow succeed."""
    for future in progress(label, futures):
        future.wait()
    for future in futures:
        future.result()
