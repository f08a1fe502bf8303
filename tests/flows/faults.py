"""A run in a process of its own, which meets a fault on reaching a function."""

import os
import resource
import signal
import sys
from pkgutil import resolve_name

from hedgescore import cli


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def fill_the_disk():
    """From here on the system fails every write that would grow a file."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))


def run_into(fault, place, command, home, api, pipe):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    owner, name = place.rsplit(".", 1)
    owner = resolve_name(owner)
    sound = getattr(owner, name)

    def faulty(*arguments, **options):
        fault()
        return sound(*arguments, **options)

    setattr(owner, name, faulty)
    for stream in (1, 2):
        os.dup2(pipe.fileno(), stream)
    sys.argv = ["hedgescore", command, "--home", str(home)]
    with temporary_settings({PREFECT_API_URL: api}):
        cli.main()
