"""The last steps of a run: the warehouse, and the report."""

from dataclasses import asdict
from pathlib import Path

import polars as pl

from hedgescore.flows.staging import code_version
from hedgescore.flows.steps import log, step
from hedgescore.schemas.audit import DATA_ISSUES, DELIVERIES, RESTATEMENTS, SNAPSHOTS
from hedgescore.schemas.inputs import RETURNS
from hedgescore.schemas.knowledge import Knowledge
from hedgescore.sql.home import Home
from hedgescore.sql.inbox import keeping
from hedgescore.sql.snapshots import catalog
from hedgescore.sql.store.deliveries import Store, open_store
from hedgescore.sql.warehouse import building
from hedgescore.transforms.intake.quality import find_issues
from hedgescore.transforms.intake.restatements import same_day_conflicts
from hedgescore.transforms.snapshot.identity import hash_of
from hedgescore.transforms.universe.coverage import coverage_issues


@step
def publish_warehouse(home: Home, knowledge: Knowledge | None = None) -> bool:
    """Rebuild it, unless it already shows the snapshots and the store as they are.

    `knowledge` is the store's current one, from a caller that has it at hand.
    """
    catalog.point_to_latest(home)
    published = catalog.listing(home)
    refusals = keeping.refusals(home)
    refused = [asdict(refusal) for refusal in refusals]
    with open_store(home) as store:
        deliveries = store.deliveries()
        state = hash_of(published.rows(), deliveries.rows(), refused, code_version())
        if building.is_current(home, state):
            return False
        knowledge = knowledge or store.knowledge()
        restatements = store.restatements()
        issues = _data_issues(home, store, knowledge, restatements, deliveries, refusals)
    audit = {DELIVERIES: deliveries, RESTATEMENTS: restatements, DATA_ISSUES: issues}
    audit = {table: table.validate(frame) for table, frame in audit.items()}
    building.publish(home, {RETURNS: knowledge.returns, SNAPSHOTS: published, **audit}, state)
    if len(issues):
        log.info(f"{len(issues):,} data issue(s) to look at: select * from data_issues.")
    return True


@step
def write_report(home: Home) -> Path:
    from hedgescore.reports.site import write_site

    return write_site(home, catalog.latest(home), home.report)


def _data_issues(
    home: Home,
    store: Store,
    knowledge: Knowledge,
    restatements: pl.DataFrame,
    deliveries: pl.DataFrame,
    refusals: list[keeping.Refusal],
) -> pl.DataFrame:
    latest = catalog.latest(home)
    universe = latest.universe()
    facts = knowledge.series.drop("benchmark").join(
        universe.funds.select("series_id", "benchmark"), on="series_id", how="left"
    )
    refused = pl.DataFrame(
        [("refused_file", r.message, r.file_name) for r in refusals],
        schema=dict.fromkeys(("kind", "detail", "file_name"), pl.String),
        orient="row",
    )
    of_deliveries = pl.concat([store.issues(), same_day_conflicts(restatements)]).join(
        deliveries.select("delivery_id", "file_name"),
        on="delivery_id",
        maintain_order="left",
    )
    found = [
        refused,
        coverage_issues(universe, knowledge.series, latest.settings),
        of_deliveries,
        find_issues(knowledge.returns, facts),
    ]
    return pl.concat([DATA_ISSUES.empty(), *found], how="diagonal_relaxed")
