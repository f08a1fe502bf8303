"""The nightly job and its two halves. Parameters are plain values, for Prefect's UI."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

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
from hedgescore.flows.logs import log
from hedgescore.flows.outcome import Outcome
from hedgescore.flows.publish import show_analysts, stored_evidence, taking_over
from hedgescore.flows.refresh import announce, refresh, refresh_as_asked, refresh_as_newest
from hedgescore.flows.staging import Target
from hedgescore.flows.status import feeds_of
from hedgescore.flows.steps import job, retried
from hedgescore.flows.summary import conclude
from hedgescore.flows.time_limit import time_limit
from hedgescore.flows.watching import Watch, watched
from hedgescore.schemas.errors import DataError, SettingsError
from hedgescore.schemas.ledger import Request
from hedgescore.schemas.months import past_month
from hedgescore.schemas.options import ReadOptions
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.status import Feed
from hedgescore.sql.home import Home
from hedgescore.sql.lock import writing
from hedgescore.sql.warehouse.carrying import WarehouseCopy, warehouse_copy
from hedgescore.transforms.status.feeds import lateness


@job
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
    with watched(place, "run") as watch:
        terms = Terms.of(place, benchmark, risk_free)
        wanted = past_month(as_of, "as_of", date.today()) if as_of else None
        intake = _intake(paths, options, received, accept_restatement)
        place.create()

        def take_in(last: WarehouseCopy) -> tuple[Evidence, Month]:
            with taking_over(place) as store, undone_on_error(store) as ledger:
                known = len(ledger.entries)
                watch.outcome = ingest_files(place, store, ledger, terms.settings, intake)
                if watch.outcome.stored:
                    last.start(code_version())
                evidence = load_evidence(store, wait_for=ledger.entries[known:])
                _note_overdue(feeds_of(place, terms.settings, ledger), watch.outcome)
                return evidence, window_and_flag(evidence, terms, wanted)

        with _holding(watch, terms.settings), warehouse_copy(place) as last:
            evidence, month = retried(partial(take_in, last))
            _publish(place, terms, evidence, month, wanted is None, force, watch.outcome, last)
        return conclude(watch.outcome)


@job
def ingest(
    home: str,
    paths: list[str] | None = None,
    options: ReadOptions | None = None,
    received: date | None = None,
    accept_restatement: bool = False,
) -> State[Any]:
    """Read, validate and store the inbox or some paths."""
    place = Home.locate(home)
    with watched(place, "ingest") as watch:
        settings = place.settings()
        intake = _intake(paths, options, received, accept_restatement)
        place.create()

        def take_in() -> Outcome:
            with taking_over(place) as store, undone_on_error(store) as ledger:
                return ingest_files(place, store, ledger, settings, intake)

        with _holding(watch, settings):
            watch.outcome = retried(take_in)
        return conclude(watch.outcome)


@job
def score(
    home: str,
    as_of: str | None = None,
    known_at: date | None = None,
    benchmark: str | None = None,
    risk_free: float | str | None = None,
    force: bool = False,
) -> State[Any]:
    """Score what is stored, or what was on an earlier day, and publish."""
    place = Home.locate(home)
    with watched(place, "score") as watch:
        terms = Terms.of(place.require(), benchmark, risk_free)
        wanted = past_month(as_of, "as_of", date.today()) if as_of else None
        with _holding(watch, terms.settings), warehouse_copy(place) as last:
            evidence = stored_evidence(place, known_at)
            if known_at and evidence.deliveries.is_empty():
                raise DataError(
                    f"--known-at {known_at}: nothing had been received by then. Choose a later "
                    "day; a file's day is the one it was ingested on, unless --received gave "
                    "another."
                )
            month = window_and_flag(evidence, terms, wanted)
            _publish(place, terms, evidence, month, wanted is None, force, watch.outcome, last)
        return conclude(watch.outcome)


@contextmanager
def _holding(watch: Watch, settings: Settings) -> Iterator[None]:
    with (
        writing(watch.home, f"hedgescore {watch.command}"),
        time_limit(watch, settings.time_limit_hours),
    ):
        yield


def _note_overdue(feeds: list[Feed], outcome: Outcome) -> None:
    outcome.overdue = [lateness(feed) for feed in feeds if feed.is_overdue]
    for sentence in outcome.overdue:
        log.warning(f"Overdue: {sentence}")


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
    last: WarehouseCopy,
) -> None:
    announce(month, evidence)
    if evidence.known_at:
        refresh(home, [Target(month, "rerun", is_aside=True)], outcome)
    elif is_newest:
        refresh_as_newest(home, evidence, terms, month, force, outcome)
    else:
        refresh_as_asked(home, evidence, terms, month, force, outcome)
    knowledge = None if evidence.known_at else evidence.knowledge
    show_analysts(home, terms.settings, knowledge, outcome, last)
