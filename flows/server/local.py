"""Run a Prefect server on loopback for `serve`, and a watchdog that restarts it.

The server has its scheduler and UI, and lives as long as we do. Without the watchdog, Prefect would
wait for a dead server in silence.
"""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from threading import Event, Thread

from prefect.client.orchestration import get_client
from prefect.settings import PREFECT_API_URL, temporary_settings

from hedgescore.flows.logs import log
from hedgescore.flows.monitoring.run_tracking import record_failure
from hedgescore.flows.server.retention import delete_old_runs, flush_logs_and_events
from hedgescore.flows.server.temporary import await_server, prefect_home, startup_lock, stop_server
from hedgescore.schemas.errors import HedgescoreError
from hedgescore.sql.home import Home

_LOGGING = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING"}
_TETHER = "import os, sys; sys.stdin.read() or os.kill(int(sys.argv[1]), 15)"


class LocalServer:
    """A Prefect server in a child process, on a loopback port."""

    def __init__(self, port: int) -> None:
        self.port, self.url = port, f"http://127.0.0.1:{port}/api"
        self._process: subprocess.Popen[bytes] | None = None
        self._running = ExitStack()

    @property
    def has_died(self) -> bool:
        return self._process is not None and self._process.poll() is not None

    def start(self) -> None:
        """Start the server, or restart it."""
        self.stop()
        try:
            socket.create_server(("127.0.0.1", self.port)).close()
        except OSError as error:
            raise HedgescoreError(
                f"--port {self.port}: {os.strerror(error.errno or 0)}",
                "Choose another port, or set PREFECT_API_URL if a Prefect server is there already",
                code="port_unavailable",
            ) from None
        command = [sys.executable, "-m", "prefect", "server", "start", "--host", "127.0.0.1"]
        log.info(f"Starting a Prefect server on port {self.port}.")
        output = prefect_home() / f"server-{self.port}.log"
        if output.exists():
            output.replace(output.with_suffix(".previous.log"))
        with startup_lock(), output.open("wb") as sink:
            self._process = subprocess.Popen(
                [*command, "--port", str(self.port)],
                env=os.environ | {"PREFECT_API_URL": self.url, **_LOGGING},
                stdin=subprocess.DEVNULL,
                stdout=sink,
                stderr=sink,
                # Ctrl-C must not end it before the schedule has been paused.
                start_new_session=True,
            )
            self._running.callback(stop_server, self._process)
            self._running.enter_context(_stopped_if_we_die(self._process.pid))
            await_server(self._process, self.url, output)

    def stop(self) -> None:
        self._running.close()


@contextmanager
def local_server(port: int) -> Iterator[LocalServer]:
    """Run a local server for the length of the block; this process's flows use it."""
    server = LocalServer(port)
    try:
        server.start()
        with temporary_settings({PREFECT_API_URL: server.url}):
            yield server
            flush_logs_and_events()
    finally:
        server.stop()


@contextmanager
def _stopped_if_we_die(pid: int) -> Iterator[None]:
    """Arrange for the server to stop if this process is killed."""
    command = [sys.executable, "-I", "-S", "-c", _TETHER, str(pid)]
    tether = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)
    try:
        yield
    finally:
        tether.communicate(b"all is well")


# The watchdog

SILENT_SECONDS = 300.0
_LOOK_EVERY_SECONDS = 5.0
_DAY = 86_400


@contextmanager
def server_watchdog(home: Home, own: LocalServer | None) -> Iterator[None]:
    """Restart our own server if it dies or hangs. If no server answers, log that and exit."""
    done = Event()

    def watch() -> None:
        try:
            _poll_and_restart(own, done)
        except Exception as error:  # noqa: BLE001 - an unkept schedule must not seem well
            log.error(str(error))
            record_failure(home, "serve", error)
            os._exit(1)  # Prefect's own way out needs the server

    watchdog = Thread(target=copy_context().run, args=[watch], daemon=True)
    watchdog.start()
    try:
        yield
    finally:
        done.set()
        watchdog.join()


def _poll_and_restart(own: LocalServer | None, done: Event) -> None:
    last_heard, next_tidying = time.monotonic(), 0.0
    while not done.wait(_LOOK_EVERY_SECONDS):
        with get_client(sync_client=True, httpx_settings={"timeout": 10}) as client:
            has_died = own is not None and own.has_died
            error = "it has ended" if has_died else client.api_healthcheck()
        if not error:
            last_heard = time.monotonic()
            if own and last_heard > next_tidying:
                delete_old_runs()
                next_tidying = last_heard + _DAY
        elif has_died or time.monotonic() - last_heard > SILENT_SECONDS:
            if not own:
                raise HedgescoreError(
                    f"PREFECT_API_URL: the server has not answered for {SILENT_SECONDS:g} s "
                    f"({error}), so nothing is scheduled",
                    "Start it, and then `hedgescore serve`",
                    code="no_server",
                )
            log.warning(f"The Prefect server does not answer ({error}).")
            own.start()
            last_heard = time.monotonic()
