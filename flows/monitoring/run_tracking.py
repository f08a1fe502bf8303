"""Record each run's start and end, then log the concerns that stand and send alerts on them.

None of this can fail the run.
"""

from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path

from hedgescore.flows.logs import log
from hedgescore.flows.monitoring import alerts
from hedgescore.flows.monitoring.run_result import RunResult
from hedgescore.flows.monitoring.status import home_status
from hedgescore.schemas.concerns import CONCERN_KINDS, Concern
from hedgescore.schemas.errors import HedgescoreError
from hedgescore.schemas.status import CANCELLED, FAILED, RUNNING, Command, Run, RunLog
from hedgescore.sql import runs
from hedgescore.sql.home import Home
from hedgescore.sql.inbox.input_files import files_in, place_of
from hedgescore.transforms.status.concerns import run_concerns
from hedgescore.transforms.status.standing import RunScope, with_lapses

_MOST_LOGGED = 20
_RECORDED = "hedgescore_recorded"


@dataclass
class RunTracker:
    """Writes one run's start and its outcome to the run log."""

    home: Home
    scope: RunScope
    name: str = ""
    result: RunResult = field(default_factory=RunResult)
    has_ended: bool = False

    def note_paths(self, paths: Collection[Path]) -> None:
        """Narrow the run's concerns to the files at some paths, if any were named."""
        if paths:
            named = {place_of(self.home, path) for path in files_in(paths)}
            earlier = {concern.id for concern in runs.store_concerns(self.home)}
            self.scope = replace(self.scope, named=named, earlier=earlier)

    def complete(self) -> RunResult:
        """End the run, and return its result, which now has its concerns."""
        if not self.has_ended:
            self._end(RUNNING, "", None)
        return self.result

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
        self.has_ended = True
        scope, result, now = self.scope, self.result, datetime.now(UTC)
        run = Run(
            command=scope.command,
            started=scope.started,
            ended=now,
            state=state,
            message=message.encode(errors="backslashreplace").decode(),
            error=error,
        )
        is_done = state == RUNNING
        is_whole_night = scope.command == "run" and is_done

        def end(so_far: RunLog) -> None:
            so_far.running.pop(self.name, None)
            so_far.end(run)
            if result.losses or result.is_gate_authoritative or is_whole_night:
                so_far.losses, so_far.gate_closed = result.losses, now
            if is_done and scope.command in ("run", "ingest"):
                self._note_copying(so_far, now)

        def conclude(standing: list[Concern], is_complete: bool) -> None:
            self._take_concerns([each for each in standing if not each.accepted], is_done)
            if is_done:
                run.state, run.message = result.state, result.headline
            if is_whole_night and is_complete:
                records = with_lapses(runs.acceptances(self.home), standing, now)
                runs.save_acceptances(self.home, records)

        update_log_and_alert(self.home, end, conclude, {each.path for each in result.refused})

    def _note_copying(self, so_far: RunLog, now: datetime) -> None:
        before, result = so_far.copying, self.result
        taken = {*result.stored, *result.unchanged, *(each.file_name for each in result.refused)}
        unseen = {name: before[name] for name in before.keys() - taken if self.scope.named}
        found = {name: (before.get(name, (now,))[0], now) for name in result.waiting}
        so_far.copying = unseen | found

    def _take_concerns(self, standing: list[Concern], is_done: bool) -> None:
        """Give the result those that are the run's own, and write the log's closing lines."""
        result, scored = self.result, self.result.published + self.result.up_to_date
        own = [each for each in standing if self.scope.answers_for(each, scored)]
        if not is_done:  # a refused file may be why it failed
            _log_concerns([each for each in own if CONCERN_KINDS[each.kind].stage == "files"])
            return
        result.concerns = own
        result.overdue = [each.detail for each in own if each.kind == "overdue"]
        _log_concerns(own)
        if others := len(standing) - len(own):
            log.info(f"{others:,} concern(s) stand apart from this: see `hedgescore status`.")
        elif own:
            log.info("`hedgescore status` says what settles each concern.")


def _log_concerns(concerns: list[Concern]) -> None:
    for kind, group in groupby(concerns, key=lambda concern: concern.kind):
        alike = list(group)
        for concern in alike[:_MOST_LOGGED]:
            line = f"{kind.capitalize()} [{concern.label}] {concern.detail}"
            log.warning(f"{line}\n  {concern.command}" if concern.command else line)
        if more := len(alike[_MOST_LOGGED:]):
            log.warning(f"{kind.capitalize()}: {more:,} more.")


@contextmanager
def track_run(home: Home, command: Command, is_forced: bool = False) -> Iterator[RunTracker]:
    """Record a flow's start and end. The flow leaves its outcome in the tracker's `result`."""
    name, lock = runs.liveness_lock(home)
    tracker = RunTracker(home, RunScope(command, datetime.now(UTC), is_forced=is_forced), name)
    with ExitStack() as stack:
        try:
            with runs.updating(home) as so_far:
                stack.enter_context(lock)
                so_far.running[name] = Run(command=command, started=tracker.scope.started)
                _alert_on_killed_runs(home, so_far)
        except OSError as error:
            _warn_unrecorded(home, error)
        try:
            yield tracker
        except BaseException as error:
            tracker.fail(error)
            raise
        tracker.complete()


def record_failure(
    home: Home, command: Command, error: BaseException, started: datetime | None = None
) -> None:
    """Record and alert on an error that no flow has recorded."""
    RunTracker(home, RunScope(command, started or datetime.now(UTC))).fail(error)


def update_log_and_alert(
    home: Home,
    change: Callable[[RunLog], object] = lambda so_far: None,
    conclude: Callable[[list[Concern], bool], object] = lambda standing, is_complete: None,
    seen: Collection[str] = (),
) -> None:
    """Change the run log, list the concerns and send new alerts, even if nothing can be saved.

    `conclude` is given the list, and whether the whole home could be read for it.
    """
    is_told = False

    def tell(so_far: RunLog) -> None:
        nonlocal is_told
        change(so_far)
        standing, is_complete = _standing_concerns(home, so_far, seen)
        alerts.send_new_alerts(home, so_far, standing)
        is_told = True
        conclude(standing, is_complete)

    try:
        with runs.updating(home) as so_far:
            _alert_on_killed_runs(home, so_far)
            tell(so_far)
    except OSError as error:
        _warn_unrecorded(home, error)
        if not is_told:
            tell(RunLog())


def _standing_concerns(
    home: Home, so_far: RunLog, seen: Collection[str]
) -> tuple[list[Concern], bool]:
    try:
        standing = home_status(home, so_far, seen).concerns
    except (HedgescoreError, OSError) as error:
        standing = list(run_concerns(so_far, home.root))
        last = max(so_far.last.values(), key=lambda run: run.started, default=None)
        if not (last and last.error):  # else the failure says so already
            standing.append(Concern("broken", "home", str(error), raised=datetime.now(UTC)))
        return standing, False
    keys = {concern.key for concern in standing}
    so_far.told = {key: had for key, had in so_far.told.items() if key in keys}
    return standing, True


def _alert_on_killed_runs(home: Home, so_far: RunLog) -> None:
    """Alert on killed runs now, since this run may be killed too, or may clear the failure."""
    if any(run.ended is None for run in so_far.last.values()):
        failures = [each for each in run_concerns(so_far, home.root) if each.kind == "failed"]
        alerts.send_new_alerts(home, so_far, failures)


def _warn_unrecorded(home: Home, error: OSError) -> None:
    if home.root.exists():
        log.warning(f"{home.status}: the run cannot be recorded ({error}).")
