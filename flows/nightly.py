"""The flows `nightly`, `ingest` and `score`. Parameters are plain values, for Prefect's UI."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from prefect.client.schemas.objects import State

from hedgescore.flows.monitoring.run_result import RunResult
from hedgescore.flows.monitoring.run_tracking import RunTracker, track_run
from hedgescore.flows.monitoring.summary import summarise_run
from hedgescore.flows.monitoring.time_limit import time_limit
from hedgescore.flows.tasks.audit import passes_gate
from hedgescore.flows.tasks.base import pipeline_flow, with_retries
from hedgescore.flows.tasks.ingest import IngestBatch, ingest_files, ledger_transaction
from hedgescore.flows.tasks.publish import (
    open_store_for_writing,
    publish_warehouse_and_report,
    read_stored_data,
)
from hedgescore.flows.tasks.refresh import (
    log_month_summary,
    refresh_newest_month,
    refresh_requested_month,
    refresh_snapshots,
)
from hedgescore.flows.tasks.run_inputs import (
    MonthInputs,
    RunSettings,
    StoredData,
    code_version,
    load_stored_data,
    window_and_flag,
)
from hedgescore.flows.tasks.snapshot import SnapshotTarget
from hedgescore.schemas.errors import DataError, SettingsError
from hedgescore.schemas.ledger import IngestRequest
from hedgescore.schemas.months import past_month
from hedgescore.schemas.options import ReadOptions
from hedgescore.schemas.settings import Settings
from hedgescore.sql.home import Home
from hedgescore.sql.lock import write_lock
from hedgescore.sql.warehouse.incremental import WarehouseCopy, warehouse_copy


@pipeline_flow
def nightly(
    home: str,
    paths: list[str] | None = None,
    options: ReadOptions | None = None,
    received: date | None = None,
    accept_restatement: bool = False,
    as_of: str | None = None,
    benchmark: str | None = None,
    risk_free: float | str | None = None,
    force: bool = False,
) -> State[Any]:
    """Ingest the inbox or some paths, score, and publish.

    Args:
        home: The home's folder.
        paths: Files or folders to ingest. Default: the inbox.
        options: Reading options for those files.
        received: The day that the files came. Default: today.
        accept_restatement: Store a file that would be held for rewriting a series.
        as_of: The month to score, as YYYY-MM. Default: the data's newest.
        benchmark: A series id, in place of the setting.
        risk_free: A series id or an annual rate, in place of the setting.
        force: Publish even if a check of the audit fails.

    Returns:
        The run's final Prefect state, whose result is a RunResult.
    """
    place = Home.locate(home)
    with track_run(place, "run", force) as tracker:
        run_settings = RunSettings.of(place, benchmark, risk_free)
        wanted = past_month(as_of, "as_of", date.today()) if as_of else None
        intake = _ingest_batch(paths, options, received, accept_restatement, is_nightly=True)
        _prepare(tracker, intake)

        def take_in(last: WarehouseCopy) -> tuple[StoredData, MonthInputs]:
            with open_store_for_writing(place) as store, ledger_transaction(store) as ledger:
                known = len(ledger.entries)
                tracker.result = ingest_files(place, store, ledger, run_settings.settings, intake)
                if tracker.result.stored:
                    last.start(code_version())
                stored_data = load_stored_data(store, wait_for=ledger.entries[known:])
                return stored_data, window_and_flag(stored_data, run_settings, wanted)

        with _lock_with_time_limit(tracker, run_settings.settings), warehouse_copy(place) as last:
            stored_data, month = with_retries(partial(take_in, last))
            _publish(
                place, run_settings, stored_data, month, wanted is None, force, tracker.result, last
            )
        return summarise_run(tracker.complete())


@pipeline_flow
def ingest(
    home: str,
    paths: list[str] | None = None,
    options: ReadOptions | None = None,
    received: date | None = None,
    accept_restatement: bool = False,
) -> State[Any]:
    """Read, validate and store the inbox or some paths.

    Args:
        home: The home's folder.
        paths: Files or folders to ingest. Default: the inbox.
        options: Reading options for those files.
        received: The day that the files came. Default: today.
        accept_restatement: Store a file that would be held for rewriting a series.

    Returns:
        The run's final Prefect state, whose result is a RunResult.
    """
    place = Home.locate(home)
    with track_run(place, "ingest") as tracker:
        settings = place.settings()
        intake = _ingest_batch(paths, options, received, accept_restatement)
        _prepare(tracker, intake)

        def take_in() -> RunResult:
            with open_store_for_writing(place) as store, ledger_transaction(store) as ledger:
                return ingest_files(place, store, ledger, settings, intake)

        with _lock_with_time_limit(tracker, settings):
            tracker.result = with_retries(take_in)
        return summarise_run(tracker.complete())


@pipeline_flow
def score(
    home: str,
    as_of: str | None = None,
    known_at: date | None = None,
    benchmark: str | None = None,
    risk_free: float | str | None = None,
    force: bool = False,
) -> State[Any]:
    """Score what is stored, or what was on an earlier day, and publish.

    Args:
        home: The home's folder.
        as_of: The month to score, as YYYY-MM. Default: the data's newest.
        known_at: Use only the files received by this day.
        benchmark: A series id, in place of the setting.
        risk_free: A series id or an annual rate, in place of the setting.
        force: Publish even if a check of the audit fails.

    Returns:
        The run's final Prefect state, whose result is a RunResult.
    """
    place = Home.locate(home)
    with track_run(place, "score", force) as tracker:
        run_settings = RunSettings.of(place.require(), benchmark, risk_free)
        wanted = past_month(as_of, "as_of", date.today()) if as_of else None
        with _lock_with_time_limit(tracker, run_settings.settings), warehouse_copy(place) as last:
            stored_data = read_stored_data(place, known_at)
            if known_at and stored_data.deliveries.is_empty():
                raise DataError(
                    f"--known-at {known_at}: nothing had been received by then",
                    "Choose a later day; a file's day is the one it was ingested on, unless "
                    "--received gave another",
                    code="nothing_received",
                )
            month = window_and_flag(stored_data, run_settings, wanted)
            _publish(
                place, run_settings, stored_data, month, wanted is None, force, tracker.result, last
            )
        return summarise_run(tracker.complete())


@contextmanager
def _lock_with_time_limit(tracker: RunTracker, settings: Settings) -> Iterator[None]:
    with (
        write_lock(tracker.home, f"hedgescore {tracker.scope.command}"),
        time_limit(tracker, settings.time_limit_hours),
    ):
        yield


def _prepare(tracker: RunTracker, intake: IngestBatch) -> None:
    tracker.note_paths(intake.paths)
    if not tracker.home.is_inbox_unmounted:  # new folders would hide that
        tracker.home.create()


def _ingest_batch(
    paths: list[str] | None,
    options: ReadOptions | None,
    received: date | None,
    accept: bool,
    is_nightly: bool = False,
) -> IngestBatch:
    if received and received > date.today():
        raise SettingsError(
            f"received: {received} is in the future", "Give today or an earlier day"
        )
    flags = options.given() if options else {}
    request = IngestRequest(date.today(), code_version(), flags, received, accept, is_nightly)
    return IngestBatch([Path(path) for path in paths or ()], request)


def _publish(
    home: Home,
    run_settings: RunSettings,
    stored_data: StoredData,
    month: MonthInputs,
    is_newest: bool,
    force: bool,
    result: RunResult,
    last: WarehouseCopy,
) -> None:
    log_month_summary(month, stored_data)
    if stored_data.known_at:
        if passes_gate(home, month, [], False, force, result):
            refresh_snapshots(home, [SnapshotTarget(month, "rerun", is_rerun=True)], result)
    elif is_newest:
        refresh_newest_month(home, stored_data, run_settings, month, force, result)
    else:
        refresh_requested_month(home, stored_data, run_settings, month, force, result)
    knowledge = None if stored_data.known_at else stored_data.knowledge
    publish_warehouse_and_report(home, run_settings.settings, knowledge, result, last)
