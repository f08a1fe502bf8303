"""Run a flow from the command line: show its log and progress, and set the exit code."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib import import_module
from typing import TYPE_CHECKING, Any

import typer
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TimeElapsedColumn

from hedgescore import console
from hedgescore.schemas.errors import AlreadyServedError
from hedgescore.schemas.status import Command
from hedgescore.sql.home import Home

if TYPE_CHECKING:
    from hedgescore.flows.monitoring.run_result import RunResult

NEEDS_ATTENTION = 3
REPUBLISH = "The next `hedgescore run` or `hedgescore score` updates the warehouse."

_FLOWS = {
    "run": ("hedgescore.flows.nightly", "nightly"),
    "ingest": ("hedgescore.flows.nightly", "ingest"),
    "score": ("hedgescore.flows.nightly", "score"),
    "backfill": ("hedgescore.flows.backfill", "backfill"),
}


class _Terminal(logging.Handler):
    def __init__(self, bars: Progress) -> None:
        super().__init__()
        self._bars = bars
        self._open: dict[str, TaskID] = {}

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if counts := getattr(record, "progress", None):
            self._advance(message, *counts)
        elif record.levelno >= logging.ERROR:
            console.fail(message)
        elif record.levelno >= logging.WARNING:
            console.warn(message)
        else:
            console.note(message)

    def _advance(self, label: str, done: int, total: int) -> None:
        if label not in self._open:
            self._open[label] = self._bars.add_task(label, total=total)
        self._bars.update(self._open[label], completed=done)
        if done == total:
            self._bars.remove_task(self._open.pop(label))


@contextmanager
def logging_to_terminal() -> Iterator[None]:
    """Show hedgescore's log messages and progress bars on stderr during the block."""
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    bars = Progress(
        *columns,
        console=console.stderr,
        transient=True,
        redirect_stdout=False,
        disable=not console.stderr.is_terminal,
    )
    handler = _Terminal(bars)
    logs = [logging.getLogger(name) for name in ("hedgescore", "hedgescore-progress")]
    for log in logs:
        log.addHandler(handler)
        log.setLevel(logging.INFO)
    try:
        with bars:
            yield
    finally:
        for log in logs:
            log.removeHandler(handler)


def run_flow(command: Command, home: Home, dask: str | None = None, **given: Any) -> "RunResult":
    """Run a command's flow. It is imported late, so that its server starts during the import."""
    from hedgescore.flows.server.temporary import prefect_server

    module, name = _FLOWS[command]
    with logging_to_terminal(), recording_failure(home, command):
        # Before Prefect takes seconds to start.
        home.require().settings(**{key: given.get(key) for key in ("benchmark", "risk_free")})
        with prefect_server(meanwhile=[module, "pandera.polars", "pyarrow.parquet"]):
            flow = getattr(import_module(module), name)
            if dask:
                from hedgescore.flows.tasks.workers import dask_runner

                flow = flow.with_options(task_runner=dask_runner(dask))
            result: RunResult = flow(str(home.root), **given)
    return result


@contextmanager
def recording_failure(home: Home, command: Command) -> Iterator[None]:
    """Record and alert on any error in the block, even one raised before the flow has started."""
    started = datetime.now(UTC)
    try:
        yield
    except AlreadyServedError:
        raise
    except Exception as error:
        from hedgescore.flows.monitoring.run_tracking import record_failure

        record_failure(home, command, error, started)
        raise


def print_output_paths(home: Home, result: "RunResult") -> None:
    for name in (result.published or result.up_to_date)[-1:]:
        console.say(
            f"Snapshot:  {home.snapshots / name}{'' if result.published else ' (unchanged)'}"
        )
    if home.warehouse.exists():
        console.say(f"Warehouse: {home.warehouse}")


def exit_if_needs_attention(result: "RunResult") -> None:
    if result.needs_attention:
        raise typer.Exit(NEEDS_ATTENTION)
