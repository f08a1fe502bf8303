"""The `hedgescore` command."""

import io
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from hedgescore import console
from hedgescore.commands import (
    analyses,
    history,
    inspect,
    pipeline,
    queries,
    reference,
    report,
    start,
)
from hedgescore.schemas.errors import HedgescoreError

app = typer.Typer(
    help="Risk-adjusted, bias-aware, versioned scores for hedge funds, from vendor files.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for commands in (start, inspect, pipeline, queries, history, reference, report, analyses):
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


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # under cron the locale may be ASCII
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
