"""A snapshot for each month of a range."""

from datetime import date, timedelta
from typing import Any

from prefect import flow
from prefect.client.schemas.objects import State

from hedgescore.flows.outcome import Outcome, conclude
from hedgescore.flows.publish import publish_warehouse
from hedgescore.flows.refresh import refresh, warn_of_gaps
from hedgescore.flows.runtime import local_runner, months_at_once
from hedgescore.flows.staging import Evidence, Month, load_evidence, window_and_flag
from hedgescore.flows.steps import log, progress
from hedgescore.schemas.errors import DataError, SettingsError
from hedgescore.schemas.months import months_between, parse_month
from hedgescore.schemas.settings import Settings
from hedgescore.sql.home import Home
from hedgescore.sql.lock import writing
from hedgescore.sql.snapshots import catalog
from hedgescore.sql.store.deliveries import open_store
from hedgescore.transforms.universe.assembly import scored_span


@flow(name="hedgescore-backfill", task_runner=local_runner(), persist_result=False)
def backfill(
    home: str,
    from_month: str,
    to_month: str,
    point_in_time: bool = False,
    lag_days: int | None = None,
    benchmark: str | None = None,
    risk_free: float | str | None = None,
) -> State[Any]:
    """Score each month (YYYY-MM) that is not up to date, then publish the warehouse once."""
    place = Home.locate(home).require()
    settings = place.settings(
        benchmark=benchmark, risk_free=risk_free, point_in_time_lag_days=lag_days
    )
    first, last = parse_month(from_month, "from"), parse_month(to_month, "to")
    outcome = Outcome()
    with writing(place, "hedgescore backfill"):
        with open_store(place) as store:
            now = load_evidence(store)
        months = _with_data(first, last, now, settings)
        # A mistaken setting stops here, before any month is published.
        warn_of_gaps(window_and_flag(now, settings, months[-1]), now)
        # The first month goes alone, so that all others can reuse what it measured.
        size = months_at_once()
        waves = [months[:1], *(months[at : at + size] for at in range(1, len(months), size))]
        for wave in progress("Backfilling", waves):
            if point_in_time:
                work = [_as_known_then(place, now, settings, as_of) for as_of in wave]
            else:
                work = [(window_and_flag(now, settings, m), catalog.line_of(m)) for m in wave]
            refresh(place, [each for each in work if each], outcome)
        if not (outcome.published or outcome.up_to_date):
            raise DataError(
                "No month could be scored as it was known then. Ingest each file with --received, "
                "give a longer --lag-days, or leave out --point-in-time."
            )
        publish_warehouse(place, now.knowledge)
    return conclude(outcome)


def _with_data(first: date, last: date, now: Evidence, settings: Settings) -> list[date]:
    earliest, newest = scored_span(now.knowledge, settings)
    months = months_between(max(first, earliest), min(last, newest))
    span = f"the returns run from {earliest:%Y-%m} to {newest:%Y-%m}"
    if not months:
        raise DataError(
            f"There is no month to score from {first:%Y-%m} to {last:%Y-%m}: {span}. "
            "Choose a range within them."
        )
    if first < earliest or last > newest:
        log.warning(f"Months outside the data are left out: {span}.")
    return months


def _as_known_then(
    home: Home, now: Evidence, settings: Settings, as_of: date
) -> tuple[Month, str] | None:
    known_at = as_of + timedelta(days=settings.point_in_time_lag_days)
    with open_store(home) as store:
        then = load_evidence(store, known_at)
    try:
        month = window_and_flag(then, settings, as_of)
    except (DataError, SettingsError) as error:
        why = "Nothing had been received." if then.deliveries.is_empty() else error
        log.warning(f"{as_of:%Y-%m} is left out, as it cannot be scored at {known_at}. {why}")
        return None
    # Older knowledge may rewrite history, but never the scores that analysts are using now.
    in_use = any(latest.as_of == as_of for latest in catalog.having(home, "latest"))
    if in_use and catalog.latest(home).manifest["known_at"] is None:
        today = window_and_flag(now, settings, as_of)
        if today.manifest["identity"] != month.manifest["identity"]:
            log.info(f"{as_of:%Y-%m} is in `scores`, so its rerun goes to `scores_known_at`.")
            return month, catalog.line_of(as_of, known_at)
    return month, catalog.line_of(as_of)
