"""Bringing the snapshots of some months up to date: what every flow that scores does."""

from collections.abc import Sequence

from hedgescore.flows.outcome import Outcome
from hedgescore.flows.snapshot import make_snapshots
from hedgescore.flows.staging import (
    Evidence,
    Month,
    stage_inputs,
    standing_snapshot,
    window_and_flag,
)
from hedgescore.flows.steps import log
from hedgescore.schemas.settings import Settings
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import catalog
from hedgescore.transforms.universe.coverage import coverage_issues


def refresh(home: Home, months: Sequence[tuple[Month, str]], outcome: Outcome) -> None:
    """Publish each month in its line of versions, unless the newest there has its identity."""
    plans = []
    for month, line in months:
        standing = standing_snapshot(home, line)
        if standing and standing.identity == month.manifest["identity"]:
            log.info(f"{standing.name} is up to date.")
            outcome.up_to_date.append(standing.name)
        else:
            plans.append(stage_inputs(home, month, line))
    if plans:
        outcome.published += [snapshot.name for snapshot in make_snapshots(home, plans)]


def announce(month: Month, evidence: Evidence) -> None:
    funds = month.universe.funds
    counts = funds["status"].value_counts(sort=True).iter_rows()
    states = ", ".join(f"{count:,} {status}" for status, count in counts)
    log.info(f"As of {month.universe.as_of:%Y-%m}: {len(funds):,} series ({states}).")
    if not (funds["months_stale"] == 0).any():
        log.warning("No series reported that month, so none is ranked.")
    warn_of_gaps(month, evidence)


def warn_of_gaps(month: Month, evidence: Evidence) -> None:
    gaps = coverage_issues(month.universe, evidence.knowledge.series, month.settings)
    for detail in gaps["detail"]:
        log.warning(detail)


def month_ahead(home: Home, evidence: Evidence, settings: Settings, month: Month) -> Month | None:
    """The latest snapshot's month, if it is after the default one and so must be kept fresh too.

    A snapshot that is ahead only through a delivery since retracted is withdrawn instead.
    """
    as_of = month.universe.as_of
    in_force = set(evidence.deliveries["delivery_id"])
    unfounded = [
        snapshot
        for snapshot in catalog.having(home, "latest", "current", "superseded")
        if not snapshot.is_rerun
        and snapshot.line > catalog.line_of(as_of)
        and not in_force.issuperset(given["delivery_id"] for given in snapshot.manifest["inputs"])
    ]
    if unfounded:
        catalog.withdraw(home, unfounded)
        names = ", ".join(snapshot.name for snapshot in unfounded)
        log.warning(f"Withdrew {names}, which rested on a retracted delivery.")
    for latest in catalog.having(home, "latest"):
        if latest.as_of > as_of:
            log.warning(
                f"The data reach {as_of:%Y-%m}, but `scores` stays at {latest.as_of:%Y-%m}, the "
                "greatest month published. `hedgescore snapshots withdraw` takes a month back."
            )
            return window_and_flag(evidence, settings, latest.as_of)
    return None
