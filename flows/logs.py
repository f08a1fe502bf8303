"""The package's loggers. They load without Prefect, which copies them to each run's record."""

import logging

log = logging.getLogger("hedgescore")
if log.level == logging.NOTSET:
    log.setLevel(logging.INFO)  # Prefect gives an extra logger a handler, but no level

progress_log = logging.getLogger("hedgescore-progress")  # not a child: Prefect need not keep it
