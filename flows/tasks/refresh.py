"""Bring the snapshots of some months up to date, if the gate lets them through."""

from collections.abc import Sequence

from hedgescore.flows.logs import log
from hedgescore.flows.monitoring.run_result import RunResult
from hedgescore.flows.tasks.audit import month_in_use, passes_gate
from hedgescore.flows.tasks.run_inputs import MonthInputs, RunSettings, StoredData, window_and_flag
from hedgescore.flows.tasks.snapshot import SnapshotTarget, make_snapshots, stage_inputs
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import catalog
from hedgescore.sql.snapshots.catalog import Snapshot
from hedgescore.transforms.intake.exchange_rates import exchange_rate_issues
from hedgescore.transforms.portfolios.cautions import portfolio_issues
from hedgescore.transforms.snapshot.gate import rests_on_retracted_returns
from hedgescore.transforms.universe.assembly import universe_at
from hedgescore.transforms.universe.coverage import coverage_issues


def refresh_snapshots(home: Home, targets: Sequence[SnapshotTarget], result: RunResult) -> None:
    """Publish a new version of each month, unless its newest version has the same inputs."""
    plans = []
    for target in targets:
        if standing := _up_to_date(home, target):
            log.info(f"{standing.name} is up to date.")
            result.up_to_date.append(standing.name)
        else:
            plans.append(stage_inputs(home, target, wait_for=[target.month, result.losses]))
    if plans:
        result.published += make_snapshots(home, plans)


def _up_to_date(home: Home, target: SnapshotTarget) -> Snapshot | None:
    for snapshot in catalog.with_status(home, "latest", "current", "rerun"):
        if (snapshot.line, snapshot.identity) == (target.line, target.month.identity):
            # Equal numbers are not enough here: the snapshot is the proof of when they were known.
            is_proof = target.kind != "point in time" or (
                snapshot.known_at == target.month.known_at
                and (snapshot.overrides or snapshot in catalog.points_in_time(home))
            )
            return snapshot if is_proof else None
    return None


def log_month_summary(month: MonthInputs, stored_data: StoredData) -> None:
    funds = month.universe.without_portfolios().funds
    counts = funds["status"].value_counts(sort=True).iter_rows()
    states = ", ".join(f"{count:,} {status}" for status, count in counts)
    log.info(f"As of {month.universe.as_of:%Y-%m}: {len(funds):,} series ({states}).")
    if len(month.links):
        relations = month.links["relation"].value_counts().sort("relation", descending=True)
        pairs = ", ".join(f"{count:,} {relation}" for relation, count in relations.iter_rows())
        log.info(f"Links: {pairs}. The series count as {funds['is_primary'].sum():,}.")
    if not (funds["months_stale"] == 0).any():
        log.warning("No series reported that month, so none is ranked.")
    warn_of_gaps(month, stored_data)


def warn_of_gaps(month: MonthInputs, stored_data: StoredData) -> None:
    gaps = coverage_issues(month.universe, stored_data.knowledge.series, month.settings)
    waits = portfolio_issues(month.books, stored_data.knowledge, month.universe, month.settings)
    waits = waits.filter(waits["kind"] != "statement_differs")  # which most statements do a little
    rates = exchange_rate_issues(stored_data.knowledge.quotes, month.universe)
    rates = rates.filter("is_used", bool(month.settings.base_currency), kind="rates_disagree")
    for detail in (*gaps["detail"], *waits["detail"], *rates["detail"]):
        log.warning(detail)


def refresh_newest_month(
    home: Home,
    stored_data: StoredData,
    run_settings: RunSettings,
    month: MonthInputs,
    force: bool,
    result: RunResult,
) -> None:
    """Publish the data's newest month, and keep fresh any later one that `scores` shows.

    A later one that rests on returns since taken back is withdrawn instead.
    """
    standing = catalog.with_status(home, "latest", "current", "superseded")
    ahead = [s for s in standing if not s.is_rerun and s.line > catalog.line_of(month.as_of)]
    returns = stored_data.knowledge.returns
    unfounded = [
        s for s in ahead if rests_on_retracted_returns(s.table("funds"), returns, month.as_of)
    ]
    months = [month]
    if staying := [snapshot.as_of for snapshot in ahead if snapshot not in unfounded]:
        log.warning(
            f"The data reach {month.as_of:%Y-%m}, but `scores` stays at {max(staying):%Y-%m}, the "
            "greatest month published. `hedgescore snapshots withdraw` takes a month back."
        )
        months.append(window_and_flag(stored_data, run_settings, max(staying)))
    if not passes_gate(home, months[-1], [each.as_of for each in months], True, force, result):
        return
    refresh_snapshots(home, [SnapshotTarget(each, "nightly") for each in months], result)
    if unfounded:
        catalog.withdraw(home, unfounded)
        names = ", ".join(snapshot.name for snapshot in unfounded)
        log.warning(f"Withdrew {names}, which rested on returns that no longer count.")


def refresh_requested_month(
    home: Home,
    stored_data: StoredData,
    run_settings: RunSettings,
    month: MonthInputs,
    force: bool,
    result: RunResult,
) -> None:
    """Publish a month that the user chose."""
    newest = universe_at(stored_data.knowledge, run_settings.settings).as_of
    shown = month_in_use(home, stored_data, run_settings, month)
    if passes_gate(home, shown, [month.as_of], shown.as_of >= newest, force, result):
        target = SnapshotTarget(month, "nightly" if month.as_of >= newest else "backfill")
        refresh_snapshots(home, [target], result)
