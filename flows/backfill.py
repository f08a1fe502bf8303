"""A snapshot for each month of a range."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial
from typing import Any

from prefect.client.schemas.objects import State

from hedgescore.flows.evidence import Evidence, Month, Terms, load_evidence, window_and_flag
from hedgescore.flows.gate import may_publish, month_in_use
from hedgescore.flows.logs import log
from hedgescore.flows.publish import show_analysts, stored_evidence
from hedgescore.flows.refresh import refresh, warn_of_gaps
from hedgescore.flows.staging import Target
from hedgescore.flows.steps import job, progress, retried
from hedgescore.flows.summary import conclude
from hedgescore.flows.time_limit import time_limit
from hedgescore.flows.watching import watched
from hedgescore.flows.workers import months_at_once
from hedgescore.schemas.errors import DataError, SettingsError
from hedgescore.schemas.months import months_between, parse_month
from hedgescore.schemas.settings import Settings
from hedgescore.sql.home import Home
from hedgescore.sql.lock import writing
from hedgescore.sql.snapshots import catalog
from hedgescore.sql.snapshots.catalog import Snapshot
from hedgescore.sql.store.opening import open_store
from hedgescore.sql.warehouse.carrying import warehouse_copy
from hedgescore.transforms.universe.assembly import scored_span, universe_at


@job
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
    place = Home.locate(home)
    with watched(place, "backfill") as watch:
        terms, outcome = Terms.of(place.require(), benchmark, risk_free), watch.outcome
        lag = timedelta(place.settings(point_in_time_lag_days=lag_days).point_in_time_lag_days)
        first, last = parse_month(from_month, "from"), parse_month(to_month, "to")
        # A long range may rightly take days, so each part has the limit to itself.
        limit = partial(time_limit, watch, terms.settings.time_limit_hours)
        with writing(place, "hedgescore backfill"):
            with limit():
                now = stored_evidence(place)
                months = _with_data(place, first, last, now, terms.settings)
                # A mistaken setting stops here, before any month is published.
                newest = window_and_flag(now, terms, months[-1])
                warn_of_gaps(newest, now)
                if not may_publish(place, month_in_use(place, now, terms, newest), force, outcome):
                    return conclude(outcome)
                used = catalog.in_use(place)
            for wave in _in_waves(months):
                with limit():
                    if point_in_time:
                        targets = _as_known_then(place, terms, wave, lag, newest, used)
                    else:
                        targets = [Target(window_and_flag(now, terms, m), "backfill") for m in wave]
                    refresh(place, targets, outcome)
            if not (outcome.published or outcome.up_to_date):
                raise DataError(
                    "No month could be scored as it was known then. Ingest each file with "
                    "--received, give a longer --lag-days, or leave out --point-in-time."
                )
            with limit(), warehouse_copy(place) as last_warehouse:
                show_analysts(place, terms.settings, now.knowledge, outcome, last_warehouse)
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
    home: Home,
    terms: Terms,
    months: list[date],
    lag: timedelta,
    today: Month,
    used: Snapshot | None,
) -> list[Target]:
    """`today` is the last month of the whole range, on all that is known now."""
    targets = []
    for as_of in months:
        then = retried(partial(_known_on, home, as_of + lag))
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
    return targets


def _known_on(home: Home, day: date) -> Evidence:
    with open_store(home) as store:
        return load_evidence(store, day)


def _scored_on(then: Evidence, terms: Terms, as_of: date) -> Month | None:
    try:
        return window_and_flag(then, terms, as_of)
    except (DataError, SettingsError) as error:
        why = "Nothing had been received." if then.deliveries.is_empty() else error
        log.warning(f"{as_of:%Y-%m} is left out, as it cannot be scored at {then.known_at}. {why}")
        return None
