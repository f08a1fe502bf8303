"""Looking after a schedule's server. Prefect would wait for a dead one in silence."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import copy_context
from threading import Event, Thread

from prefect.client.orchestration import get_client

from hedgescore.flows.local_server import LocalServer
from hedgescore.flows.logs import log
from hedgescore.flows.records import forget_old_runs
from hedgescore.flows.watching import Watch
from hedgescore.schemas.errors import HedgescoreError
from hedgescore.sql.home import Home

SILENT_SECONDS = 300.0
_LOOK_EVERY_SECONDS = 5.0
_DAY = 86_400


@contextmanager
def kept_alive(home: Home, own: LocalServer | None) -> Iterator[None]:
    """Start our own server again if it dies or hangs. If none can be had, say so and exit."""
    done = Event()

    def keep() -> None:
        try:
            _look_after(own, done)
        except Exception as error:  # noqa: BLE001 - an unkept schedule must not seem well
            log.error(str(error))
            Watch(home, "serve").fail(error)
            os._exit(1)  # Prefect's own way out needs the server

    keeper = Thread(target=copy_context().run, args=[keep], daemon=True)
    keeper.start()
    try:
        yield
    finally:
        done.set()
        keeper.join()


def _look_after(own: LocalServer | None, done: Event) -> None:
    last_heard, next_tidying = time.monotonic(), 0.0
    while not done.wait(_LOOK_EVERY_SECONDS):
        with get_client(sync_client=True, httpx_settings={"timeout": 10}) as client:
            has_died = own is not None and own.has_died
            error = "it has ended" if has_died else client.api_healthcheck()
        if not error:
            last_heard = time.monotonic()
            if own and last_heard > next_tidying:
                forget_old_runs()
                next_tidying = last_heard + _DAY
        elif has_died or time.monotonic() - last_heard > SILENT_SECONDS:
            if not own:
                raise HedgescoreError(
                    f"PREFECT_API_URL: the server has not answered for {SILENT_SECONDS:g} s "
                    f"({error}), so nothing is scheduled. Start it, and then `hedgescore serve`."
                )
            log.warning(f"The Prefect server does not answer ({error}).")
            own.start()
            last_heard = time.monotonic()
