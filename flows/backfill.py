"""The backfill flow: publish a snapshot for each month of a range."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial
from typing import Any

from prefect.client.schemas.objects import State

from hedgescore.flows.logs import log
from hedgescore.flows.monitoring.run_tracking import track_run
from hedgescore.flows.monitoring.summary import summarise_run
from hedgescore.flows.monitoring.time_limit import time_limit
from hedgescore.flows.tasks.audit import audit_point_in_time, month_in_use, passes_gate
from hedgescore.flows.tasks.base import pipeline_flow, with_progress, with_retries
from hedgescore.flows.tasks.publish import publish_warehouse_and_report, read_stored_data
from hedgescore.flows.tasks.refresh import refresh_snapshots, warn_of_gaps
from hedgescore.flows.tasks.run_inputs import (
    MonthInputs,
    RunSettings,
    StoredData,
    load_stored_data,
    window_and_flag,
)
from hedgescore.flows.tasks.snapshot import SnapshotTarget
from hedgescore.flows.tasks.workers import months_at_once
from hedgescore.schemas.errors import DataError, SettingsError
from hedgescore.schemas.months import months_between, parse_month
from hedgescore.schemas.settings import Settings
from hedgescore.sql.home import Home
from hedgescore.sql.lock import write_lock
from hedgescore.sql.snapshots import catalog
from hedgescore.sql.snapshots.catalog import Snapshot
from hedgescore.sql.store.opening import open_store
from hedgescore.sql.warehouse.incremental import warehouse_copy
from hedgescore.transforms.universe.assembly import scored_span, universe_at


@pipeline_flow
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
    """Score each month (YYYY-MM) that is not up to date, then publish the warehouse once.

    Args:
        home: The home's folder.
        from_month: The first month, as YYYY-MM.
        to_month: The last month, as YYYY-MM.
        point_in_time: Score each month on the files that had been received by then.
        lag_days: Files received more than this many days after month end are then ignored.
        benchmark: A series id, in place of the setting.
        risk_free: A series id or an annual rate, in place of the setting.
        force: Publish even if a check of the audit fails.

    Returns:
        The run's final Prefect state, whose result is a RunResult.
    """
    place = Home.locate(home)
    with track_run(place, "backfill", force) as tracker:
        run_settings, result = RunSettings.of(place.require(), benchmark, risk_free), tracker.result
        lag = timedelta(place.settings(point_in_time_lag_days=lag_days).point_in_time_lag_days)
        first, last = parse_month(from_month, "from"), parse_month(to_month, "to")
        # A long range may rightly take days, so each part has the limit to itself.
        limit = partial(time_limit, tracker, run_settings.settings.time_limit_hours)
        with write_lock(place, "hedgescore backfill"):
            with limit():
                now = read_stored_data(place)
                months = _months_with_data(place, first, last, now, run_settings.settings)
                # A mistaken setting stops here, before any month is published.
                newest = window_and_flag(now, run_settings, months[-1])
                warn_of_gaps(newest, now)
                shown = month_in_use(place, now, run_settings, newest)
                is_newest = shown.as_of >= universe_at(now.knowledge, run_settings.settings).as_of
                sure = [] if point_in_time else months  # a point in time may yet be left out
                is_open = passes_gate(place, shown, sure, is_newest, force, result)
                used = catalog.in_use(place)
            held: dict[date, list[str]] = {}
            for wave in _in_batches(months) if is_open else ():
                with limit():
                    if point_in_time:
                        targets = _point_in_time_targets(
                            place, run_settings, wave, lag, newest, used
                        )
                        for past in (each.month for each in targets if each.month.known_at):
                            if losses := audit_point_in_time(place, past, now, force):
                                held[past.as_of] = losses
                        targets = [each for each in targets if each.month.as_of not in held]
                    else:
                        targets = [
                            SnapshotTarget(window_and_flag(now, run_settings, m), "backfill")
                            for m in wave
                        ]
                    refresh_snapshots(place, targets, result)
            if not (result.published or result.up_to_date or result.losses or held):
                raise DataError(
                    "No month could be scored as it was known then",
                    "Ingest each file with --received, give a longer --lag-days, or leave out "
                    "--point-in-time",
                    code="no_month",
                )
            with limit(), warehouse_copy(place) as last_warehouse:
                publish_warehouse_and_report(
                    place, run_settings.settings, now.knowledge, result, last_warehouse
                )
            if held:  # only now, as the months that passed are published
                count = f"{len(held)} point(s) in time are held back; the table audit has each."
                result.losses = [*held[min(held)], count]
        return summarise_run(tracker.complete())


def _months_with_data(
    home: Home, first: date, last: date, now: StoredData, settings: Settings
) -> list[date]:
    """Return the range's months, less any that would move `scores` to where few have reported."""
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
            f"There is no month to score from {first:%Y-%m} to {last:%Y-%m}: {span}",
            "Choose a range within them",
            code="no_month",
        )
    if first < earliest or last > newest:
        log.warning(f"Months outside the data are left out: {span}.")
    return months


def _in_batches(months: list[date]) -> Iterator[list[date]]:
    # The first month goes alone, so that all others can reuse what it measured.
    size = months_at_once()
    waves = [months[:1], *(months[at : at + size] for at in range(1, len(months), size))]
    return with_progress("Backfilling", waves)


def _point_in_time_targets(
    home: Home,
    run_settings: RunSettings,
    months: list[date],
    lag: timedelta,
    today: MonthInputs,
    used: Snapshot | None,
) -> list[SnapshotTarget]:
    """Build each month from the files that had been received by then.

    `today` is the last month of the whole range, on all that is known now.
    """
    targets = []
    for as_of in months:
        then = with_retries(partial(_stored_data_on, home, as_of + lag))
        if not (month := _month_inputs_or_none(then, run_settings, as_of)):
            continue
        # Older knowledge may rewrite history, but never the scores that analysts are using.
        is_rerun = False
        if used and used.as_of == as_of:
            is_rerun = used.kind == "nightly" or used.identity != month.identity
        elif as_of == today.as_of and not (used and used.as_of > as_of):
            # It is about to be the month of `scores`.
            is_thin = universe_at(then.knowledge, run_settings.settings).as_of < as_of
            if is_rerun := is_thin or (used is not None and month.identity != today.identity):
                targets.append(SnapshotTarget(today, "backfill"))
        if is_rerun:
            log.info(f"{as_of:%Y-%m} is in `scores`, which earlier knowledge leaves as it is.")
        targets.append(SnapshotTarget(month, "point in time", is_rerun))
    return targets


def _stored_data_on(home: Home, day: date) -> StoredData:
    with open_store(home) as store:
        return load_stored_data(store, day)


def _month_inputs_or_none(
    then: StoredData, run_settings: RunSettings, as_of: date
) -> MonthInputs | None:
    try:
        return window_and_flag(then, run_settings, as_of)
    except (DataError, SettingsError) as error:
        why = "Nothing had been received." if then.deliveries.is_empty() else error
        log.warning(f"{as_of:%Y-%m} is left out, as it cannot be scored at {then.known_at}. {why}")
        return None
