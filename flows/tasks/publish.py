"""Publish the warehouse and the HTML report, which are the last steps of a run."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import polars as pl

from hedgescore.flows.logs import log
from hedgescore.flows.monitoring.run_result import RunResult
from hedgescore.flows.monitoring.status import review_store
from hedgescore.flows.tasks.base import pipeline_task, with_retries
from hedgescore.flows.tasks.feeds import feeds_table, learn_feeds
from hedgescore.flows.tasks.run_inputs import StoredData, code_version, load_stored_data
from hedgescore.schemas.audit import AUDIT, DATA_ISSUES, DELIVERIES, RESTATEMENTS, SNAPSHOTS
from hedgescore.schemas.feeds import FEEDS
from hedgescore.schemas.inputs import RETURNS
from hedgescore.schemas.knowledge import Knowledge
from hedgescore.schemas.ledger import ARRIVALS
from hedgescore.schemas.links import LINKS
from hedgescore.schemas.portfolios import IS_PORTFOLIO
from hedgescore.schemas.settings import Settings
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import catalog, register
from hedgescore.sql.store.deliveries import Store
from hedgescore.sql.store.opening import open_journalled_store, open_store
from hedgescore.sql.warehouse import audit_log, building, swapping
from hedgescore.sql.warehouse.incremental import WarehouseCopy
from hedgescore.transforms.intake.exchange_rates import exchange_rate_issues
from hedgescore.transforms.intake.quality import find_issues
from hedgescore.transforms.intake.restatements import omitted_months, same_day_conflicts
from hedgescore.transforms.portfolios.cautions import portfolio_issues
from hedgescore.transforms.snapshot.identity import hash_of
from hedgescore.transforms.universe.coverage import coverage_issues
from hedgescore.transforms.universe.links.relations import link_issues


@contextmanager
def open_store_for_writing(home: Home) -> Iterator[Store]:
    """Open the store for a run that holds the lock, and finish what a killed run left undone."""
    with open_journalled_store(home) as store:
        swapping.finish_swap(home)
        learn_feeds(store)
        yield store
        review_store(home, store)


def read_stored_data(home: Home, known_at: date | None = None) -> StoredData:
    def load() -> StoredData:
        with open_store_for_writing(home) as store:
            return load_stored_data(store, known_at)

    return with_retries(load)


def publish_warehouse_and_report(
    home: Home,
    settings: Settings,
    knowledge: Knowledge | None,
    result: RunResult,
    last: WarehouseCopy,
) -> None:
    """Bring the warehouse and the report up to date and prune, unless the gate has closed."""
    register.update(home, result.published)
    if result.losses and home.warehouse.exists():
        is_news = with_retries(lambda: audit_log.publish(home, last))
        if is_news and settings.report and catalog.in_use(home):
            write_report(home)
        return
    if not catalog.history(home):
        return
    keep = settings.keep_versions
    to_prune = catalog.prunable(home, keep, catalog.latest(home)) if keep else []
    names = [snapshot.name for snapshot in to_prune]
    built = publish_warehouse(home, last, knowledge, names, wait_for=result.published)
    if settings.report and (built or not (home.report / "index.html").exists()):
        log.info(f"Wrote the report: {write_report(home, wait_for=[built])}")
    # Only now: readers were using one of them, and the report compares with it.
    for snapshot in to_prune:
        register.prune(snapshot)
        result.pruned.append(snapshot.name)
        log.info(f"Pruned {snapshot.name}.")


@pipeline_task
def publish_warehouse(
    home: Home,
    last: WarehouseCopy,
    knowledge: Knowledge | None = None,
    to_prune: Sequence[str] = (),
) -> Path | None:
    """Rebuild the warehouse and return its path, unless it is up to date.

    `knowledge` is the store's current one, from a caller that has it at hand. `to_prune` names the
    snapshots that are about to be pruned.
    """
    published = catalog.listing(home).filter(~pl.col("path").is_in(to_prune))
    checks = audit_log.read(home)
    with open_store(home) as store:
        arrivals = store.arrivals()
        state = hash_of(published.rows(), arrivals.rows(), checks.rows(), code_version())
        if building.is_current(home, state):
            return None
        knowledge = knowledge or store.knowledge()
        deliveries, restatements, feeds = (
            store.deliveries(),
            store.restatements(),
            feeds_table(store),
        )
        issues = _data_issues(home, store, knowledge, restatements, deliveries, arrivals)
    audit = {
        ARRIVALS: arrivals,
        DELIVERIES: deliveries,
        FEEDS: feeds,
        RESTATEMENTS: restatements,
        DATA_ISSUES: issues,
        AUDIT: checks,
    }
    audit = {table: table.validate(frame) for table, frame in audit.items()}
    tables = {RETURNS: _with_portfolios(home, knowledge), SNAPSHOTS: published, **audit}
    if checks.filter(result="failed")["known_at"].has_nulls():
        del tables[RETURNS]  # the store has returns that the gate holds back; the snapshot has none
    building.publish(home, tables, state, code_version(), last)
    if len(issues):
        log.info(f"{len(issues):,} data issue(s) to look at: select * from data_issues.")
    return home.warehouse


@pipeline_task
def write_report(home: Home) -> Path:
    from hedgescore.reports.site import write_site

    return write_site(home, catalog.find(home, None), home.report)


def _with_portfolios(home: Home, knowledge: Knowledge) -> pl.DataFrame:
    """Return the stored returns and those of the portfolios, which only snapshots have."""
    latest = catalog.latest(home)
    scored = latest.table("funds").filter(IS_PORTFOLIO).select("series_id")
    names = scored.join(knowledge.series, on="series_id", how="anti")["series_id"]
    if names.is_empty():
        return knowledge.returns
    own = latest.scan(RETURNS.name).filter(pl.col("series_id").is_in(names.implode())).collect()
    return knowledge.returns.merge_sorted(own, "series_id")


def _data_issues(
    home: Home,
    store: Store,
    knowledge: Knowledge,
    restatements: pl.DataFrame,
    deliveries: pl.DataFrame,
    arrivals: pl.DataFrame,
) -> pl.DataFrame:
    latest = catalog.latest(home)
    universe = latest.universe()
    facts = knowledge.series.drop("benchmark").join(
        universe.funds.select("series_id", "benchmark"), on="series_id", how="left"
    )
    refused = arrivals.filter("needs_attention").select(
        "detail", "file_name", kind=pl.lit("refused_file")
    )
    across = [same_day_conflicts(restatements), omitted_months(store.omissions())]
    of_deliveries = pl.concat([store.issues(), *across]).join(
        deliveries.select("delivery_id", "file_name"),
        on="delivery_id",
        maintain_order="left",
    )
    found = [
        refused,
        coverage_issues(universe, knowledge.series, latest.settings),
        portfolio_issues(latest.books(), knowledge, universe, latest.settings),
        exchange_rate_issues(knowledge.quotes, universe).drop("is_used"),
        link_issues(latest.table(LINKS.name)),
        of_deliveries,
        find_issues(knowledge.returns, facts, is_converted=bool(latest.settings.base_currency)),
    ]
    return pl.concat([DATA_ISSUES.empty(), *found], how="diagonal_relaxed")
