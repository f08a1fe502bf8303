"""The nightly job and its two halves. Parameters are plain values, for Prefect's UI."""

from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.client.schemas.objects import State

from hedgescore.flows.evidence import (
    Evidence,
    Month,
    Terms,
    code_version,
    load_evidence,
    window_and_flag,
)
from hedgescore.flows.ingest import Intake, ingest_files, undone_on_error
from hedgescore.flows.outcome import Outcome, conclude
from hedgescore.flows.publish import show_analysts, taking_over
from hedgescore.flows.refresh import announce, refresh, refresh_as_asked, refresh_as_newest
from hedgescore.flows.runtime import local_runner
from hedgescore.flows.staging import Target
from hedgescore.schemas.errors import DataError, SettingsError
from hedgescore.schemas.ledger import Request
from hedgescore.schemas.months import past_month
from hedgescore.schemas.options import ReadOptions
from hedgescore.sql.home import Home
from hedgescore.sql.lock import writing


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
    force: bool = False,
) -> State[Any]:
    """Ingest the inbox or some paths, score, and publish."""
    place = Home.locate(home)
    terms = Terms.of(place, benchmark, risk_free)
    wanted = past_month(as_of, "as_of", date.today()) if as_of else None
    intake = _intake(paths, options, received, accept_restatement)
    place.create()
    with writing(place, "hedgescore run"):
        with taking_over(place) as store, undone_on_error(store) as ledger:
            outcome = ingest_files(place, store, ledger, terms.settings, intake)
            evidence = load_evidence(store)
            month = window_and_flag(evidence, terms, wanted)
        _publish(place, terms, evidence, month, wanted is None, force, outcome)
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
    with (
        writing(place, "hedgescore ingest"),
        taking_over(place) as store,
        undone_on_error(store) as ledger,
    ):
        outcome = ingest_files(place, store, ledger, settings, intake)
    return conclude(outcome)


@flow(name="hedgescore-score", task_runner=local_runner(), persist_result=False)
def score(
    home: str,
    as_of: str | None = None,
    known_at: date | None = None,
    benchmark: str | None = None,
    risk_free: float | str | None = None,
    force: bool = False,
) -> State[Any]:
    """Score what is stored, or what was on an earlier day, and publish."""
    place = Home.locate(home).require()
    terms = Terms.of(place, benchmark, risk_free)
    wanted = past_month(as_of, "as_of", date.today()) if as_of else None
    outcome = Outcome()
    with writing(place, "hedgescore score"):
        with taking_over(place) as store:
            evidence = load_evidence(store, known_at)
        if known_at and evidence.deliveries.is_empty():
            raise DataError(
                f"--known-at {known_at}: nothing had been received by then. Choose a later day; "
                "a file's day is the one it was ingested on, unless --received gave another."
            )
        month = window_and_flag(evidence, terms, wanted)
        _publish(place, terms, evidence, month, wanted is None, force, outcome)
    return conclude(outcome)


def _intake(
    paths: list[str] | None, options: ReadOptions | None, received: date | None, accept: bool
) -> Intake:
    if received and received > date.today():
        raise SettingsError(f"received: {received} is in the future. Give today or an earlier day.")
    flags = options.given() if options else {}
    request = Request(date.today(), code_version(), flags, received, accept)
    return Intake([Path(path) for path in paths or ()], request)


def _publish(
    home: Home,
    terms: Terms,
    evidence: Evidence,
    month: Month,
    is_newest: bool,
    force: bool,
    outcome: Outcome,
) -> None:
    announce(month, evidence)
    if evidence.known_at:
        refresh(home, [Target(month, "rerun", is_aside=True)], outcome)
    elif is_newest:
        refresh_as_newest(home, evidence, terms, month, force, outcome)
    else:
        refresh_as_asked(home, evidence, terms, month, force, outcome)
    show_analysts(home, terms.settings, None if evidence.known_at else evidence.knowledge, outcome)
