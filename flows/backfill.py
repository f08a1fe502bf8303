"""A snapshot for each month of a range."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from prefect import flow
from prefect.client.schemas.objects import State

from hedgescore.flows.evidence import Evidence, Month, Terms, load_evidence, window_and_flag
from hedgescore.flows.gate import may_publish, month_in_use
from hedgescore.flows.outcome import Outcome, conclude
from hedgescore.flows.publish import publish_warehouse, taking_over
from hedgescore.flows.refresh import refresh, warn_of_gaps
from hedgescore.flows.runtime import local_runner, months_at_once
from hedgescore.flows.staging import Target
from hedgescore.flows.steps import log, progress
from hedgescore.schemas.errors import DataError, SettingsError
from hedgescore.schemas.months import months_between, parse_month
from hedgescore.schemas.settings import Settings
from hedgescore.sql.home import Home
from hedgescore.sql.lock import writing
from hedgescore.sql.snapshots import catalog
from hedgescore.sql.store.opening import open_store
from hedgescore.transforms.universe.assembly import scored_span, universe_at


@flow(name="hedgescore-backfill", task_runner=local_runner(), persist_result=False)
def backfill(
    home: str,
    from_month: str,
    to_month: str,
    point_in_time: bool = False,
    lag_days: int | None = None,
    benchmark: str | None = None,
    risk_free: float | str | None = None,
    force: bool = False,
) -> State[Any]:
    """Score each month (YYYY-MM) that is not up to date, then publish the warehouse once."""
    place = Home.locate(home).require()
    terms = Terms.of(place, benchmark, risk_free)
    lag = timedelta(place.settings(point_in_time_lag_days=lag_days).point_in_time_lag_days)
    first, last = parse_month(from_month, "from"), parse_month(to_month, "to")
    outcome = Outcome()
    with writing(place, "hedgescore backfill"):
        with taking_over(place) as store:
            now = load_evidence(store)
        months = _with_data(place, first, last, now, terms.settings)
        # A mistaken setting stops here, before any month is published.
        newest = window_and_flag(now, terms, months[-1])
        warn_of_gaps(newest, now)
        if may_publish(place, month_in_use(place, now, terms, newest), force, outcome):
            if point_in_time:
                _as_known_then(place, terms, months, lag, newest, outcome)
            else:
                for wave in _in_waves(months):
                    targets = [Target(window_and_flag(now, terms, m), "backfill") for m in wave]
                    refresh(place, targets, outcome)
            publish_warehouse(place, now.knowledge)
    return conclude(outcome)


def _with_data(
    home: Home, first: date, last: date, now: Evidence, settings: Settings
) -> list[date]:
    """The months of the range, less any that would move `scores` to where few have reported."""
    earliest, reported = scored_span(now.knowledge, settings)
    newest = universe_at(now.knowledge, settings).as_of
    if used := catalog.in_use(home):
        newest = max(newest, min(used.as_of, reported))
    months = months_between(max(first, earliest), min(last, newest))
    span = f"the returns run from {earliest:%Y-%m} to {newest:%Y-%m}"
    if newest < reported:
        span += ", after which too few series have reported"
    if not months:
        raise DataError(
            f"There is no month to score from {first:%Y-%m} to {last:%Y-%m}: {span}. "
            "Choose a range within them."
        )
    if first < earliest or last > newest:
        log.warning(f"Months outside the data are left out: {span}.")
    return months


def _in_waves(months: list[date]) -> Iterator[list[date]]:
    # The first month goes alone, so that all others can reuse what it measured.
    size = months_at_once()
    waves = [months[:1], *(months[at : at + size] for at in range(1, len(months), size))]
    return progress("Backfilling", waves)


def _as_known_then(
    home: Home, terms: Terms, months: list[date], lag: timedelta, today: Month, outcome: Outcome
) -> None:
    """`today` is the last of the months, on all that is known now."""
    used = catalog.in_use(home)
    for wave in _in_waves(months):
        targets = []
        for as_of in wave:
            with open_store(home) as store:
                then = load_evidence(store, as_of + lag)
            if not (month := _scored_on(then, terms, as_of)):
                continue
            # Older knowledge may rewrite history, but never the scores that analysts are using.
            is_aside = False
            if used and used.as_of == as_of:
                is_aside = used.kind == "nightly" or used.identity != month.identity
            elif as_of == today.as_of and not (used and used.as_of > as_of):
                # It is about to be the month of `scores`.
                is_thin = universe_at(then.knowledge, terms.settings).as_of < as_of
                if is_aside := is_thin or (used is not None and month.identity != today.identity):
                    targets.append(Target(today, "backfill"))
            if is_aside:
                log.info(f"{as_of:%Y-%m} is in `scores`, which earlier knowledge leaves as it is.")
            targets.append(Target(month, "point in time", is_aside))
        refresh(home, targets, outcome)
    if not (outcome.published or outcome.up_to_date):
        raise DataError(
            "No month could be scored as it was known then. Ingest each file with --received, "
            "give a longer --lag-days, or leave out --point-in-time."
        )


def _scored_on(then: Evidence, terms: Terms, as_of: date) -> Month | None:
    try:
        return window_and_flag(then, terms, as_of)
    except (DataError, SettingsError) as error:
        why = "Nothing had been received." if then.deliveries.is_empty() else error
        log.warning(f"{as_of:%Y-%m} is left out, as it cannot be scored at {then.known_at}. {why}")
        return None
