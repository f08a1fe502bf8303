"""Choose or start the Prefect server that records a run.

Prefect is imported late, while its server starts.
"""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path

from filelock import FileLock

from hedgescore.flows.logs import log
from hedgescore.schemas.errors import HedgescoreError

_STARTUP_SECONDS = 180


@contextmanager
def prefect_server(meanwhile: Sequence[str] = ()) -> Iterator[None]:
    """Use the server that PREFECT_API_URL names, or else a temporary one.

    The modules named in `meanwhile` are imported during the wait for it.
    """
    if os.environ.get("PREFECT_API_URL"):
        _require_named_server()
        yield
        return
    with ExitStack() as stack:
        with startup_lock():
            server, url = _start_temporary(stack)
            from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

            if is_named := bool(get_current_settings().api.url):  # by a profile, or a caller
                stack.close()
            else:
                log.info("Starting Prefect's temporary server.")
                for name in meanwhile:
                    import_module(name)
                await_server(server, url, _temporary_log())
        if is_named:
            _require_named_server()
        else:
            from hedgescore.flows.server.retention import delete_old_runs, flush_logs_and_events

            stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
            stack.callback(flush_logs_and_events)
            delete_old_runs()
        yield


def _require_named_server() -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            where = client.api_url.copy_with(userinfo=b"")
            raise HedgescoreError(
                f"PREFECT_API_URL: no Prefect server answers at {where} ({error})",
                "Start it, or unset the variable to use a temporary one",
                code="no_server",
            )


def _start_temporary(stack: ExitStack) -> tuple["subprocess.Popen[bytes]", str]:
    with socket.create_server(("127.0.0.1", 0)) as listener, _temporary_log().open("wb") as output:
        server = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-m",
                "hedgescore.flows.server.temporary_process",
                str(listener.fileno()),
            ],
            env=os.environ | {"PREFECT_UI_ENABLED": "0", "PREFECT__SERVER_EPHEMERAL": "1"},
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            pass_fds=[listener.fileno()],
            start_new_session=True,  # Ctrl-C must not end it before the run is recorded
        )
        stack.enter_context(server)
        stack.callback(stop_server, server)
        return server, f"http://127.0.0.1:{listener.getsockname()[1]}/api"


def _temporary_log() -> Path:
    return prefect_home() / "temporary-server.log"


def prefect_home() -> Path:
    return Path(os.environ["PREFECT_HOME"]).expanduser()


def startup_lock() -> FileLock:
    """Let one server start at a time: two on a new PREFECT_HOME race in its migrations."""
    return FileLock(prefect_home() / "starting.lock")


def is_healthy(url: str) -> bool:
    import httpx

    try:
        return httpx.get(f"{url}/health", trust_env=False, verify=False, timeout=5).is_success
    except httpx.HTTPError:
        return False


def await_server(server: "subprocess.Popen[bytes]", url: str, output: Path) -> None:
    deadline = time.monotonic() + _STARTUP_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        if is_healthy(url):
            return
        time.sleep(0.2)
    raise HedgescoreError(
        "The Prefect server did not start", f"Its log is {output}", code="no_server"
    )


def stop_server(server: "subprocess.Popen[bytes]") -> None:
    server.terminate()
    try:
        server.wait(timeout=15)
    except subprocess.TimeoutExpired:
        server.kill()
        server.wait()
