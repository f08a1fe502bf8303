"""The nightly schedule: a Prefect server, and the two deployments that it starts."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import httpx
from prefect import serve
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron, Schedule
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings
from prefect.types.entrypoint import EntrypointType

from hedgescore.flows.backfill import backfill
from hedgescore.flows.nightly import nightly
from hedgescore.flows.runtime import prefect_server, starting_alone, tethered
from hedgescore.flows.steps import log
from hedgescore.schemas.errors import HedgescoreError, SettingsError
from hedgescore.sql.home import Home

_STARTUP_SECONDS = 180
_SERVER_LOGGING = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING"}


def serve_deployments(home: Home, cron: str, timezone: str, port: int, name: str) -> None:
    """Run until interrupted."""
    schedule = _schedule(cron, timezone)
    with prefect_server() if get_current_settings().api.url else local_server(port):
        deployments = [
            RunnerDeployment.from_flow(
                flow,
                name=name,
                schedule=when,
                parameters={"home": str(home.root)},
                # By module, as the installed files are not under the working directory.
                entrypoint_type=EntrypointType.MODULE_PATH,
            )
            for flow, when in ((nightly, schedule), (backfill, None))
        ]
        address = str(get_current_settings().api.url).removesuffix("/api")
        log.info(f"Serving {home.root} on '{cron}' ({timezone}). Prefect: {address}")
        serve(*deployments, print_starting_message=False, limit=1)


def _schedule(cron: str, timezone: str) -> Schedule:
    try:
        ZoneInfo(timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise SettingsError(
            f"--timezone: {timezone!r} is not a time zone. Write one such as Europe/London."
        ) from None
    try:
        return Cron(cron, timezone=timezone)
    except ValueError:
        raise SettingsError(
            f"--cron: {cron!r} is not a schedule. Write minute, hour, day, month and weekday, "
            "such as '0 2 * * *'."
        ) from None


@contextmanager
def local_server(port: int) -> Iterator[str]:
    """A Prefect server on loopback, with its scheduler and UI; gives its API's address."""
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        raise HedgescoreError(
            f"--port {port}: {os.strerror(error.errno or 0)}. Choose another port, or set "
            "PREFECT_API_URL if a Prefect server is there already."
        ) from None
    url = f"http://127.0.0.1:{port}/api"
    command = [sys.executable, "-m", "prefect", "server", "start", "--host", "127.0.0.1"]
    log.info(f"Starting a Prefect server on port {port}.")
    with ExitStack() as stack:
        with starting_alone():
            output = get_current_settings().home / f"server-{port}.log"
            server = subprocess.Popen(
                [*command, "--port", str(port)],
                env=os.environ | {"PREFECT_API_URL": url, **_SERVER_LOGGING},
                stdin=subprocess.DEVNULL,
                stdout=stack.enter_context(output.open("wb")),
                stderr=subprocess.STDOUT,
                # Ctrl-C must not end it before the schedule has been paused.
                start_new_session=True,
            )
            stack.callback(_stop, server)
            stack.enter_context(tethered(server.pid))
            _await(server, url, output)
        with temporary_settings({PREFECT_API_URL: url}):
            yield url


def _stop(server: subprocess.Popen[bytes]) -> None:
    server.terminate()
    try:
        server.wait(timeout=15)
    except subprocess.TimeoutExpired:
        server.kill()


def _await(server: subprocess.Popen[bytes], url: str, output: Path) -> None:
    deadline = time.monotonic() + _STARTUP_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        try:
            httpx.get(f"{url}/health", trust_env=False).raise_for_status()
            return
        except httpx.HTTPError:
            time.sleep(0.2)
    raise HedgescoreError(f"The Prefect server did not start. Its log is {output}.")
