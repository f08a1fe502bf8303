"""Run a flow's tasks on threads or on Dask, and wait for them."""

import time
from collections.abc import Sequence
from typing import Any

from prefect.client.schemas.objects import State
from prefect.context import FlowRunContext
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner

from hedgescore.flows.tasks.base import LOCAL_THREADS, with_progress
from hedgescore.flows.tasks.run_inputs import code_version
from hedgescore.schemas.errors import HedgescoreError

WORKERLESS_SECONDS = 300.0
_LOOK_EVERY_SECONDS = 2.0
_REMEDY = "Nothing half-made is published. Start the cluster again, or run without --dask."


def dask_runner(address: str) -> TaskRunner[Any]:
    """Return a Dask task runner, after checking that its scheduler answers and has workers."""
    try:
        from distributed import Client
        from prefect_dask.task_runners import DaskTaskRunner
    except ModuleNotFoundError:
        raise HedgescoreError(
            "--dask needs the dask extra",
            "From the project's folder: pip install '.[dask]'",
            code="missing_extra",
        ) from None
    try:
        with Client(address, timeout=10, set_as_default=False) as client:  # type: ignore[no-untyped-call]
            client.wait_for_workers(1, timeout=30)
            # Importing our flows first turns a worker's telemetry off before it loads Prefect.
            client.run(code_version)
    except ImportError as error:
        raise HedgescoreError(
            f"--dask {address}: a worker says {error}",
            "Install hedgescore[dask] on each worker",
            code="worker_mismatch",
        ) from None
    except (OSError, ValueError) as error:
        raise HedgescoreError(
            f"--dask {address}: no scheduler with a worker answers there ({error})",
            "Start `dask scheduler` and `dask worker`, or mend the address",
            code="no_workers",
        ) from None
    return DaskTaskRunner(address=address)


def months_at_once() -> int:
    """How many months of a backfill keep the current flow's workers busy."""
    client = _dask_client()
    return max(1, _count_workers(client)) if client else LOCAL_THREADS


def await_tasks(label: str, futures: Sequence[PrefectFuture[Any]]) -> list[State[Any]]:
    """Wait for tasks, and raise the first failure: waiting alone would let the flow succeed.

    A later task that waits for the states gets its edges in Prefect's graph.
    """
    client = _dask_client()
    for future in with_progress(label, futures):
        if client:
            _await_on_dask(client, future)
        future.wait()
    for future in futures:
        future.result()
    return [future.state for future in futures]


def _await_on_dask(client: Any, future: Any) -> None:
    """Wait for tasks on Dask, and fail if it has no worker; Dask itself would wait for ever."""
    work, last_seen = future.wrapped_future, time.monotonic()
    while not work.done():
        future.wait(_LOOK_EVERY_SECONDS)
        if _count_workers(client):
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > WORKERLESS_SECONDS:
            raise HedgescoreError(
                f"--dask: there has been no worker for {WORKERLESS_SECONDS:g} s",
                _REMEDY,
                code="no_workers",
            )
    # A task's own failure comes back as a state, so this is the cluster's.
    if work.status != "finished":
        cause = work.exception() if work.status == "error" else "the scheduler has gone"
        raise HedgescoreError(f"--dask: a task was lost ({cause})", _REMEDY, code="task_lost")


def _count_workers(client: Any) -> int:
    try:
        return len(client.nthreads()) if client.status == "running" else 0
    except OSError:
        return 0  # the scheduler has gone


def _dask_client() -> Any:
    context = FlowRunContext.get()
    return getattr(context and context.task_runner, "client", None)
