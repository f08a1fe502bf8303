"""The `hedgescore` command line: register the commands, and print errors without a traceback."""

import atexit
import gc
import io
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from hedgescore import console
from hedgescore.commands import (
    analyses,
    compare,
    inspect,
    pipeline,
    queries,
    reference,
    report,
    rules,
    snapshots,
    start,
    status,
    store,
)
from hedgescore.schemas.errors import HedgescoreError

app = typer.Typer(
    help="Risk-adjusted, bias-aware, versioned scores for hedge funds, from vendor files.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for commands in (
    start,
    inspect,
    compare,
    pipeline,
    status,
    queries,
    store,
    snapshots,
    reference,
    rules,
    report,
    analyses,
):
    app.add_typer(commands.app)


def _print_version(asked: bool) -> None:
    if asked:
        console.say(f"hedgescore {version('hedgescore')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def _prepare_process() -> None:
    # polars gives freed memory back within a second, and a run then faults it all in again.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:5000")
    # Collecting garbage while Prefect is imported finds none, and takes half a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # likewise on the way out
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(encoding="utf-8")  # under cron the locale may be ASCII


def main() -> None:
    """Run the command line. A user's or the system's error prints one line and exits with 1."""
    _prepare_process()
    try:
        app()
    except HedgescoreError as error:
        console.fail(str(error))
        sys.exit(1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        cause = error.strerror or error
        console.fail(f"{place}{cause}. Check the path, its permissions and the free space.")
        sys.exit(1)
