"""Where a flow runs: which Prefect server records it, and what does its work."""

import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from filelock import FileLock
from prefect.client.orchestration import get_client
from prefect.context import FlowRunContext
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from hedgescore.flows.evidence import code_version
from hedgescore.flows.steps import log
from hedgescore.schemas.errors import HedgescoreError

# polars uses every core already; a second thread fills the gaps between its calls.
LOCAL_THREADS = 2

_WATCHDOG = "import os, sys; sys.stdin.read() or os.kill(int(sys.argv[1]), 15)"


def local_runner() -> TaskRunner[Any]:
    return ThreadPoolTaskRunner(max_workers=LOCAL_THREADS)


def dask_runner(address: str) -> TaskRunner[Any]:
    """A runner for a Dask scheduler that answers and has workers."""
    try:
        from distributed import Client
        from prefect_dask.task_runners import DaskTaskRunner
    except ModuleNotFoundError:
        raise HedgescoreError(
            "--dask needs the dask extra. From the project's folder: pip install '.[dask]'."
        ) from None
    try:
        with Client(address, timeout=10, set_as_default=False) as client:  # type: ignore[no-untyped-call]
            client.wait_for_workers(1, timeout=30)
            # Importing our flows first turns a worker's telemetry off before it loads Prefect.
            client.run(code_version)
    except ImportError as error:
        raise HedgescoreError(
            f"--dask {address}: a worker says {error}. Install hedgescore[dask] on each worker."
        ) from None
    except (OSError, ValueError) as error:
        raise HedgescoreError(
            f"--dask {address}: no scheduler with a worker answers there ({error}). "
            "Start `dask scheduler` and `dask worker`, or mend the address."
        ) from None
    return DaskTaskRunner(address=address)


def months_at_once() -> int:
    """How many months of a backfill keep the current flow's workers busy."""
    context = FlowRunContext.get()
    dask_client = getattr(context and context.task_runner, "client", None)
    return max(1, len(dask_client.nthreads())) if dask_client else LOCAL_THREADS


@contextmanager
def prefect_server() -> Iterator[None]:
    """Use the server that PREFECT_API_URL names, or else Prefect's temporary one."""
    if url := get_current_settings().api.url:
        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                raise HedgescoreError(
                    f"PREFECT_API_URL: no Prefect server answers at {url} ({error}). Start it, "
                    "or unset the variable to use a temporary one."
                )
        yield
        return
    log.info("Starting Prefect's temporary server.")
    from prefect.server.api.server import SubprocessASGIServer

    server = SubprocessASGIServer()
    try:
        # The wait for the server is time enough to import what the first task needs.
        with starting_alone(), ThreadPoolExecutor(1) as pool:
            loading = pool.submit(import_module, "pandera.polars")
            server.start()
        loading.result()
        assert server.server_process is not None
        with (
            tethered(server.server_process.pid),
            temporary_settings({PREFECT_API_URL: server.api_url}),
        ):
            try:
                yield
            finally:
                flush_records()
    finally:
        server.stop()


def starting_alone() -> FileLock:
    """Two servers that start at once on a new PREFECT_HOME race in its migrations."""
    return FileLock(get_current_settings().home / "starting.lock")


@contextmanager
def tethered(pid: int) -> Iterator[None]:
    """End a server of ours if this process is killed, and so cannot end it itself."""
    command = [sys.executable, "-I", "-S", "-c", _WATCHDOG, str(pid)]
    watchdog = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)
    try:
        yield
    finally:
        watchdog.communicate(b"all is well")


def flush_records() -> None:
    """Send Prefect's queued logs and events while the server is still there to take them."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all()
    EventsWorker.drain_all()
