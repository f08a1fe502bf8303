"""Record each run's start and end in the run log, and send alerts. Neither can fail the run."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime

from hedgescore.flows.logs import log
from hedgescore.flows.monitoring import alerts
from hedgescore.flows.monitoring.run_result import RunResult
from hedgescore.schemas.errors import HedgescoreError
from hedgescore.schemas.status import CANCELLED, FAILED, Command, Run, RunLog
from hedgescore.sql import runs
from hedgescore.sql.home import Home

_RECORDED = "hedgescore_recorded"


@dataclass
class RunTracker:
    """Writes one run's start and its outcome to the run log."""

    home: Home
    command: Command
    name: str = ""
    started: datetime = field(default_factory=lambda: datetime.now(UTC))
    result: RunResult = field(default_factory=RunResult)

    def begin(self, log: RunLog) -> None:
        log.running[self.name] = Run(command=self.command, started=self.started)

    def complete(self) -> None:
        result = self.result
        self._end(result.state, result.headline, None)

    def fail(self, error: BaseException) -> None:
        if getattr(error, _RECORDED, False):
            return
        setattr(error, _RECORDED, True)
        kind = type(error).__name__
        if isinstance(error, KeyboardInterrupt):
            self._end(CANCELLED, "It was interrupted.", None)
        elif isinstance(error, HedgescoreError):
            self._end(FAILED, str(error), kind)
        else:
            self._end(FAILED, f"{kind}: {str(error)[:500]}".removesuffix(": "), kind)

    def _end(self, state: str, message: str, error: str | None) -> None:
        run = Run(
            command=self.command,
            started=self.started,
            ended=datetime.now(UTC),
            state=state,
            message=message.encode(errors="backslashreplace").decode(),
            error=error,
            n_series_left_out=len(self.result.skipped),
        )

        def end(log: RunLog) -> None:
            log.running.pop(self.name, None)
            log.end(run)
            is_whole_night = self.command == "run" and not error
            if self.result.losses or self.result.is_gate_authoritative or is_whole_night:
                log.losses = self.result.losses

        update_log_and_alert(self.home, end)


@contextmanager
def track_run(home: Home, command: Command) -> Iterator[RunTracker]:
    """Record a flow's start and end. The flow leaves its outcome in the tracker's `result`."""
    name, lock = runs.liveness_lock(home)
    tracker = RunTracker(home, command, name)
    with ExitStack() as stack:
        try:
            with runs.updating(home) as so_far:
                stack.enter_context(lock)
                tracker.begin(so_far)
                _alert_on_killed_runs(home, so_far)
        except OSError as error:
            _warn_unrecorded(home, error)
        try:
            yield tracker
        except BaseException as error:
            tracker.fail(error)
            raise
        tracker.complete()


def update_log_and_alert(home: Home, change: Callable[[RunLog], object] = lambda log: None) -> None:
    """Change the run log and send new alerts, even if the log cannot be saved."""
    is_told = False
    try:
        with runs.updating(home) as so_far:
            _alert_on_killed_runs(home, so_far)
            change(so_far)
            alerts.send_new_alerts(home, so_far)
            is_told = True
    except OSError as error:
        _warn_unrecorded(home, error)
        if not is_told:
            change(unsaved := RunLog())
            alerts.send_new_alerts(home, unsaved)


def _alert_on_killed_runs(home: Home, so_far: RunLog) -> None:
    """Alert on killed runs now, since this run may be killed too, or may clear the failure."""
    if any(run.ended is None for run in so_far.last.values()):
        alerts.send_new_alerts(home, so_far, only="failed")


def _warn_unrecorded(home: Home, error: OSError) -> None:
    if home.root.exists():
        log.warning(f"{home.status}: the run cannot be recorded ({error}).")
