"""Decorators for flows and tasks: no caching, retries on transient I/O errors, and progress."""

import errno
import logging
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from typing import Any, ParamSpec, TypeVar

import duckdb
import polars as pl
from prefect import Flow, Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import FlowRun, State
from prefect.context import FlowRunContext
from prefect.futures import PrefectFuture
from prefect.runtime import deployment
from prefect.task_runners import ThreadPoolTaskRunner
from prefect.utilities.annotations import opaque, quote

from hedgescore.flows.logs import log, progress_log
from hedgescore.flows.monitoring.run_tracking import update_log_and_alert
from hedgescore.sql.home import Home

P = ParamSpec("P")
R = TypeVar("R")

# polars uses every core already; a second thread fills the gaps between its calls.
LOCAL_THREADS = 2
_MOST_PATHS_RECORDED = 50
RETRY_DELAYS_SECONDS = [1.0, 5.0]
TRANSIENT_ERRNOS = {
    errno.EIO,
    errno.EAGAIN,
    errno.EBUSY,
    errno.EINTR,
    errno.ESTALE,
    errno.ETIMEDOUT,
}


def is_transient(error: BaseException | None) -> bool:
    """Whether an error is a disk or network failure that may pass. Bad data never is."""
    while error is not None:
        if any(_is_caused_by(error, number) for number in TRANSIENT_ERRNOS):
            return True
        error = error.__cause__ or error.__context__
    return False


def _is_caused_by(error: BaseException, number: int) -> bool:
    if isinstance(error, OSError) and error.errno:
        return error.errno == number
    # polars and DuckDB give the system's error only in their text.
    if isinstance(error, OSError | pl.exceptions.PolarsError):
        return f"(os error {number})" in str(error)
    if isinstance(error, duckdb.OperationalError | duckdb.FatalException):
        return f": {os.strerror(number)}" in str(error)
    return False


def _should_retry(task: Any, task_run: Any, state: State[Any]) -> bool:
    return isinstance(state.data, BaseException) and is_transient(state.data)


class PipelineTask(Task[P, R]):
    """A task that follows another only if it is given that one's result, or waits for it.

    Prefect would search all that is inside the arguments. That is slow, and draws an edge for any
    word or date that two tasks happen to share.
    """

    def __call__(self, *given: Any, wait_for: Iterable[Any] = ()) -> R:  # type: ignore[override]
        after = [each if isinstance(each, State) else opaque(each) for each in wait_for]
        links = context.run_results if (context := FlowRunContext.get()) else {}
        before = set(links)
        result = super().__call__(
            *map(_opaque_to_prefect, given), wait_for=after, return_state=False
        )
        # It also knows the result's parts by their addresses, which later objects come to have.
        for address in links.keys() - before - {id(result)}:
            del links[address]
        return result

    def start(self, *given: Any, wait_for: Iterable[State[Any]] = ()) -> PrefectFuture[R]:
        """Submit the task. Arguments must be plain, as Dask cannot carry Prefect's annotations."""
        return self.submit(*given, wait_for=list(wait_for), return_state=False)


def _opaque_to_prefect(value: object) -> object:
    return quote(value) if isinstance(value, str | int | date) else opaque(value)


def store_task(function: Callable[P, R], **options: Any) -> PipelineTask[P, R]:
    """Make a task that uses the open store. It is not retried alone.

    A failure spoils the connection, so `with_retries` repeats the whole transaction.
    """
    # Never cached: hashing a large frame takes longer than most steps do.
    name = function.__name__.replace("_", "-")
    return PipelineTask(function, name=name, cache_policy=NO_CACHE, persist_result=False, **options)


def pipeline_task(function: Callable[P, R]) -> PipelineTask[P, R]:
    """Make a task that is retried on transient errors. It must be safe to run again."""
    return store_task(
        function,
        retries=len(RETRY_DELAYS_SECONDS),
        retry_delay_seconds=RETRY_DELAYS_SECONDS,
        retry_condition_fn=_should_retry,
    )


def with_retries(work: Callable[[], R]) -> R:
    """Call `work`, and again after a delay if it fails with a transient error."""
    for delay in RETRY_DELAYS_SECONDS:
        try:
            return work()
        except Exception as error:
            if not is_transient(error):
                raise
            log.warning(f"Trying again after a fault that may pass: {error}")
        time.sleep(delay)
    return work()


class PipelineFlow(Flow[P, R]):
    """A flow that takes any number of paths, though a server records only 512 KB of parameters."""

    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        paths = parameters.get("paths") or []
        if more := len(paths[_MOST_PATHS_RECORDED:]):
            parameters = parameters | {"paths": [*paths[:_MOST_PATHS_RECORDED], f"{more:,} more"]}
        return super().serialize_parameters(parameters)

    def with_options(self, **options: Any) -> Flow[P, R]:
        changed = super().with_options(**options)
        changed.__class__ = type(self)  # Prefect makes a plain Flow
        return changed


def pipeline_flow(function: Callable[P, R]) -> Flow[P, R]:
    """Make a flow, whose first parameter must be `home`."""
    return PipelineFlow(
        function,
        name=f"hedgescore-{function.__name__}",
        task_runner=ThreadPoolTaskRunner(max_workers=LOCAL_THREADS),
        persist_result=False,
        on_running=[_log_if_served],
        on_failure=[_log_failure_if_served],
        on_crashed=[_alert_on_crash],
    )


def _log_if_served(flow: Any, flow_run: FlowRun, state: State[Any]) -> None:
    """Log to stderr in a scheduled run, whose process's output `serve` passes on."""
    if deployment.id:
        handler = logging.StreamHandler()
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
        log.addHandler(handler)


def _log_failure_if_served(flow: Any, flow_run: FlowRun, state: State[Any]) -> None:
    if deployment.id:
        log.error(state.message)


def _alert_on_crash(flow: Any, flow_run: FlowRun, state: State[Any]) -> None:
    update_log_and_alert(Home.locate(flow_run.parameters["home"]))


def with_progress(label: str, items: Sequence[R]) -> Iterator[R]:
    """Yield the items, and report progress to the terminal after each."""
    for done, item in enumerate(items):
        progress_log.info(label, extra={"progress": (done, len(items))})
        yield item
    progress_log.info(label, extra={"progress": (len(items), len(items))})
