"""The nightly job and its two halves. Parameters are plain values, for Prefect's UI."""

from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.client.schemas.objects import State

from hedgescore.flows.ingest import Intake, ingest_files
from hedgescore.flows.outcome import Outcome, conclude
from hedgescore.flows.publish import publish_warehouse, write_report
from hedgescore.flows.refresh import announce, month_ahead, refresh
from hedgescore.flows.runtime import local_runner
from hedgescore.flows.staging import Evidence, Month, load_evidence, window_and_flag
from hedgescore.flows.steps import log
from hedgescore.schemas.errors import DataError, SettingsError
from hedgescore.schemas.months import past_month
from hedgescore.schemas.options import ReadOptions
from hedgescore.schemas.settings import Settings
from hedgescore.sql.home import Home
from hedgescore.sql.lock import writing
from hedgescore.sql.snapshots import catalog
from hedgescore.sql.store.deliveries import open_store


@flow(name="hedgescore-nightly", task_runner=local_runner(), persist_result=False)
def nightly(
    home: str,
    paths: list[str] | None = None,
    options: ReadOptions | None = None,
    received: date | None = None,
    accept_restatement: bool = False,
    as_of: str | None = None,
    benchmark: str | None = None,
    risk_free: float | str | None = None,
) -> State[Any]:
    """Ingest the inbox or some paths, score, and publish."""
    place = Home.locate(home)
    settings = place.settings(benchmark=benchmark, risk_free=risk_free)
    wanted = past_month(as_of, "as_of", date.today()) if as_of else None
    intake = _intake(paths, options, received, accept_restatement)
    place.create()
    with writing(place, "hedgescore run"):
        # The files stay only if they can be scored, so a mistaken setting changes nothing.
        with open_store(place) as store, store.transaction():
            outcome = ingest_files(place, store, settings, intake)
            evidence = load_evidence(store)
            try:
                month = window_and_flag(evidence, settings, wanted)
            except (DataError, SettingsError):
                if outcome.stored:
                    log.warning("Nothing is stored. `hedgescore ingest` stores without scoring.")
                raise
        _publish(place, settings, evidence, month, outcome, is_default=wanted is None)
    return conclude(outcome)


@flow(name="hedgescore-ingest", persist_result=False)
def ingest(
    home: str,
    paths: list[str] | None = None,
    options: ReadOptions | None = None,
    received: date | None = None,
    accept_restatement: bool = False,
) -> State[Any]:
    """Read, validate and store the inbox or some paths."""
    place = Home.locate(home)
    settings = place.settings()
    intake = _intake(paths, options, received, accept_restatement)
    place.create()
    with writing(place, "hedgescore ingest"), open_store(place) as store, store.transaction():
        outcome = ingest_files(place, store, settings, intake)
    return conclude(outcome)


@flow(name="hedgescore-score", task_runner=local_runner(), persist_result=False)
def score(
    home: str,
    as_of: str | None = None,
    known_at: date | None = None,
    benchmark: str | None = None,
    risk_free: float | str | None = None,
) -> State[Any]:
    """Score what is stored, or what was on an earlier day, and publish."""
    place = Home.locate(home).require()
    settings = place.settings(benchmark=benchmark, risk_free=risk_free)
    wanted = past_month(as_of, "as_of", date.today()) if as_of else None
    outcome = Outcome()
    with writing(place, "hedgescore score"):
        with open_store(place) as store:
            evidence = load_evidence(store, known_at)
        if known_at and evidence.deliveries.is_empty():
            raise DataError(
                f"--known-at {known_at}: nothing had been received by then. Choose a later day; "
                "a file's day is the one it was ingested on, unless --received gave another."
            )
        month = window_and_flag(evidence, settings, wanted)
        _publish(place, settings, evidence, month, outcome, is_default=not (wanted or known_at))
    return conclude(outcome)


def _intake(
    paths: list[str] | None, options: ReadOptions | None, received: date | None, accept: bool
) -> Intake:
    if received and received > date.today():
        raise SettingsError(f"received: {received} is in the future. Give today or an earlier day.")
    files = [Path(path) for path in paths or ()]
    return Intake(files, options or ReadOptions(), received, accept, date.today())


def _publish(
    home: Home,
    settings: Settings,
    evidence: Evidence,
    month: Month,
    outcome: Outcome,
    is_default: bool,
) -> None:
    announce(month, evidence)
    ahead = month_ahead(home, evidence, settings, month) if is_default else None
    months = [month, ahead] if ahead else [month]
    lines = [(each, catalog.line_of(each.universe.as_of, evidence.known_at)) for each in months]
    refresh(home, lines, outcome)
    if catalog.history(home):
        changed = publish_warehouse(home, None if evidence.known_at else evidence.knowledge)
        if settings.report and (changed or not (home.report / "index.html").exists()):
            log.info(f"Wrote the report: {write_report(home)}")
