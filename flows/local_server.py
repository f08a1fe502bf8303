"""A Prefect server on loopback, with its scheduler and UI, for as long as we run."""

import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from prefect.settings import PREFECT_API_URL, temporary_settings

from hedgescore.flows.logs import log
from hedgescore.flows.records import flush_records
from hedgescore.flows.runtime import await_server, prefect_home, starting_alone, stop_server
from hedgescore.schemas.errors import HedgescoreError

_LOGGING = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING"}
_TETHER = "import os, sys; sys.stdin.read() or os.kill(int(sys.argv[1]), 15)"


class LocalServer:
    def __init__(self, port: int) -> None:
        self.port, self.url = port, f"http://127.0.0.1:{port}/api"
        self._process: subprocess.Popen[bytes] | None = None
        self._running = ExitStack()

    @property
    def has_died(self) -> bool:
        return self._process is not None and self._process.poll() is not None

    def start(self) -> None:
        """Or start again."""
        self.stop()
        try:
            socket.create_server(("127.0.0.1", self.port)).close()
        except OSError as error:
            raise HedgescoreError(
                f"--port {self.port}: {os.strerror(error.errno or 0)}. Choose another port, or "
                "set PREFECT_API_URL if a Prefect server is there already."
            ) from None
        command = [sys.executable, "-m", "prefect", "server", "start", "--host", "127.0.0.1"]
        log.info(f"Starting a Prefect server on port {self.port}.")
        output = prefect_home() / f"server-{self.port}.log"
        if output.exists():
            output.replace(output.with_suffix(".previous.log"))
        with starting_alone(), output.open("wb") as sink:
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
            self._running.enter_context(_tethered(self._process.pid))
            await_server(self._process, self.url, output)

    def stop(self) -> None:
        self._running.close()


@contextmanager
def local_server(port: int) -> Iterator[LocalServer]:
    """Flows in this process use it meanwhile."""
    server = LocalServer(port)
    try:
        server.start()
        with temporary_settings({PREFECT_API_URL: server.url}):
            yield server
            flush_records()
    finally:
        server.stop()


@contextmanager
def _tethered(pid: int) -> Iterator[None]:
    """End a server of ours if this process is killed, and so cannot end it itself."""
    command = [sys.executable, "-I", "-S", "-c", _TETHER, str(pid)]
    tether = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)
    try:
        yield
    finally:
        tether.communicate(b"all is well")
