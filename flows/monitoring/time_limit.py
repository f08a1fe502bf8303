"""Stop a run that passes its time limit, so that it cannot hold the home's lock for ever."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Timer

from prefect.utilities.timeout import timeout

from hedgescore.flows.logs import log
from hedgescore.flows.monitoring.run_tracking import RunTracker
from hedgescore.schemas.errors import HedgescoreError

GRACE_SECONDS = 300.0


class _TimeIsUpError(TimeoutError):
    pass


@contextmanager
def time_limit(tracker: RunTracker, hours: float) -> Iterator[None]:
    """Interrupt the work at the limit; and end the process if it is stuck beyond Python's reach."""
    error = HedgescoreError(
        f"{tracker.home.root}: the run was stopped after {hours:g} hour(s)",
        "See whether a disk or a worker hangs, or raise the setting time_limit_hours",
        code="time_limit",
    )

    def abandon() -> None:
        # Telling may hang on the same disk.
        Timer(GRACE_SECONDS, os._exit, [1]).start()
        log.error(str(error))
        tracker.fail(error)
        os._exit(1)

    last_resort = Timer(hours * 3600 + GRACE_SECONDS, abandon)
    last_resort.daemon = True
    last_resort.start()
    try:
        with timeout(hours * 3600, _TimeIsUpError):
            yield
    except _TimeIsUpError:
        raise error from None
    finally:
        last_resort.cancel()
