"""Bringing the snapshots of some months up to date: what every flow that scores does."""

from collections.abc import Sequence

from hedgescore.flows.evidence import Evidence, Month, Terms, window_and_flag
from hedgescore.flows.gate import may_publish, month_in_use
from hedgescore.flows.logs import log
from hedgescore.flows.outcome import Outcome
from hedgescore.flows.snapshot import make_snapshots
from hedgescore.flows.staging import Target, stage_inputs
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import catalog
from hedgescore.sql.snapshots.catalog import Snapshot
from hedgescore.transforms.portfolios.doubts import portfolio_issues
from hedgescore.transforms.snapshot.losses import has_taken_back
from hedgescore.transforms.universe.assembly import universe_at
from hedgescore.transforms.universe.coverage import coverage_issues


def refresh(home: Home, targets: Sequence[Target], outcome: Outcome) -> None:
    """Publish each month in its line of versions, unless the newest there is just the same."""
    plans = []
    for target in targets:
        if standing := _up_to_date(home, target):
            log.info(f"{standing.name} is up to date.")
            outcome.up_to_date.append(standing.name)
        else:
            plans.append(stage_inputs(home, target, wait_for=[target.month, outcome.losses]))
    if plans:
        outcome.published += make_snapshots(home, plans)


def _up_to_date(home: Home, target: Target) -> Snapshot | None:
    for snapshot in catalog.having(home, "latest", "current", "rerun"):
        if (snapshot.line, snapshot.identity) == (target.line, target.month.identity):
            # Equal numbers are not enough here: the snapshot is the proof of when they were known.
            is_proof = target.kind != "point in time" or (
                snapshot.known_at == target.month.known_at
                and (snapshot.overrides or snapshot in catalog.points_in_time(home))
            )
            return snapshot if is_proof else None
    return None


def announce(month: Month, evidence: Evidence) -> None:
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
    warn_of_gaps(month, evidence)


def warn_of_gaps(month: Month, evidence: Evidence) -> None:
    gaps = coverage_issues(month.universe, evidence.knowledge.series, month.settings)
    waits = portfolio_issues(month.holdings, evidence.knowledge, month.as_of)
    for detail in (*gaps["detail"], *waits["detail"]):
        log.warning(detail)


def refresh_as_newest(
    home: Home, evidence: Evidence, terms: Terms, month: Month, force: bool, outcome: Outcome
) -> None:
    """Publish the data's newest month, and keep fresh any later one that `scores` shows.

    A later one that rests on returns since taken back is withdrawn instead.
    """
    standing = catalog.having(home, "latest", "current", "superseded")
    ahead = [s for s in standing if not s.is_rerun and s.line > catalog.line_of(month.as_of)]
    returns = evidence.knowledge.returns
    unfounded = [s for s in ahead if has_taken_back(s.table("funds"), returns, month.as_of)]
    months = [month]
    if staying := [snapshot.as_of for snapshot in ahead if snapshot not in unfounded]:
        log.warning(
            f"The data reach {month.as_of:%Y-%m}, but `scores` stays at {max(staying):%Y-%m}, the "
            "greatest month published. `hedgescore snapshots withdraw` takes a month back."
        )
        months.append(window_and_flag(evidence, terms, max(staying)))
    if not may_publish(home, months[-1], force, outcome):
        return
    refresh(home, [Target(each, "nightly") for each in months], outcome)
    if unfounded:
        catalog.withdraw(home, unfounded)
        names = ", ".join(snapshot.name for snapshot in unfounded)
        log.warning(f"Withdrew {names}, which rested on returns that no longer count.")


def refresh_as_asked(
    home: Home, evidence: Evidence, terms: Terms, month: Month, force: bool, outcome: Outcome
) -> None:
    """Publish a month that the user chose."""
    is_newest = month.as_of >= universe_at(evidence.knowledge, terms.settings).as_of
    if may_publish(home, month_in_use(home, evidence, terms, month), force, outcome):
        refresh(home, [Target(month, "nightly" if is_newest else "backfill")], outcome)
