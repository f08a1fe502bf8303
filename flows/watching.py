"""Recording how each run ends, and telling someone. Neither can fail the run."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime

from hedgescore.flows import alerts
from hedgescore.flows.logs import log
from hedgescore.flows.outcome import Outcome
from hedgescore.schemas.errors import HedgescoreError
from hedgescore.schemas.status import CANCELLED, FAILED, Command, Run, RunLog
from hedgescore.sql import runs
from hedgescore.sql.home import Home

_RECORDED = "hedgescore_recorded"


@dataclass
class Watch:
    home: Home
    command: Command
    name: str = ""
    started: datetime = field(default_factory=lambda: datetime.now(UTC))
    outcome: Outcome = field(default_factory=Outcome)

    def begin(self, log: RunLog) -> None:
        log.running[self.name] = Run(command=self.command, started=self.started)

    def complete(self) -> None:
        outcome = self.outcome
        self._end(outcome.state, outcome.headline, None)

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
            n_series_left_out=len(self.outcome.skipped),
        )

        def end(log: RunLog) -> None:
            log.running.pop(self.name, None)
            log.end(run)
            is_whole_night = self.command == "run" and not error
            if self.outcome.losses or self.outcome.speaks_for_gate or is_whole_night:
                log.losses = self.outcome.losses

        record(self.home, end)


@contextmanager
def watched(home: Home, command: Command) -> Iterator[Watch]:
    """Around a flow's work, which leaves its outcome in the watch."""
    name, lock = runs.sign_of_life(home)
    watch = Watch(home, command, name)
    with ExitStack() as stack:
        try:
            with runs.updating(home) as so_far:
                stack.enter_context(lock)
                watch.begin(so_far)
                _tell_of_killed(home, so_far)
        except OSError as error:
            _warn_unrecorded(home, error)
        try:
            yield watch
        except BaseException as error:
            watch.fail(error)
            raise
        watch.complete()


def record(home: Home, change: Callable[[RunLog], object] = lambda log: None) -> None:
    """Change the log, and send what is news. A disk that fails is all the more worth a message."""
    is_told = False
    try:
        with runs.updating(home) as so_far:
            _tell_of_killed(home, so_far)
            change(so_far)
            alerts.tell(home, so_far)
            is_told = True
    except OSError as error:
        _warn_unrecorded(home, error)
        if not is_told:
            change(unsaved := RunLog())
            alerts.tell(home, unsaved)


def _tell_of_killed(home: Home, so_far: RunLog) -> None:
    """At once: this run may be killed too, or may make that one good."""
    if any(run.ended is None for run in so_far.last.values()):
        alerts.tell(home, so_far, only="failed")


def _warn_unrecorded(home: Home, error: OSError) -> None:
    if home.root.exists():
        log.warning(f"{home.status}: the run cannot be recorded ({error}).")
