"""Gather a home's status: runs, feeds, disk, and the one list of concerns."""

import os
from collections.abc import Collection
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import partial

import polars as pl

from hedgescore.schemas.concerns import Concern
from hedgescore.schemas.currencies import MISSING_RATES
from hedgescore.schemas.errors import StorageError
from hedgescore.schemas.inputs import SKIPPED_SERIES
from hedgescore.schemas.portfolios import HOLDINGS
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.status import HomeStatus, RunLog
from hedgescore.schemas.universe import CURRENCY_RATES, Universe
from hedgescore.sql import runs
from hedgescore.sql.disk import measure_disk_usage
from hedgescore.sql.home import INBOX_ROLES, Home
from hedgescore.sql.inbox import quarantine
from hedgescore.sql.inbox.input_files import matches_place
from hedgescore.sql.snapshots import catalog, register
from hedgescore.sql.snapshots.catalog import Snapshot
from hedgescore.sql.store import journal
from hedgescore.sql.store.deliveries import Store
from hedgescore.transforms.intake.ledger import Ledger
from hedgescore.transforms.status import concerns, published
from hedgescore.transforms.status.standing import with_acceptances


def review_store(home: Home, store: Store) -> None:
    """Find the concerns that only the store can show, and save them for `home_status`.

    Every command that opens the store for writing ends with this.
    """
    ledger = Ledger(store.entries())
    found = [
        *concerns.missing_month_concerns(store.missing_months()),
        *concerns.stopped_feed_concerns(store.stopped_feeds()),
    ]
    if len(skipped := store.issues().filter(kind=SKIPPED_SERIES)):
        found += concerns.left_out_concerns(skipped, store.rows("spans"), ledger)
    runs.save_store_concerns(home, found)


def home_status(home: Home, log: RunLog, seen: Collection[str] = ()) -> HomeStatus:
    """Work out a home's status. It opens no database, so it answers during a run.

    `seen` has the places that a run has just refused, which count even if no file is there.
    """
    settings, entries = home.require().settings(), journal.entries(home)
    # Format 1 had no journal, and does not say where its files were.
    is_known = entries is not None or not catalog.snapshot_statuses(home)
    notes = (
        note.as_entry(at) for at, note in enumerate([] if entries else quarantine.read_notes(home))
    )
    ledger = Ledger(entries or notes)
    matches = partial(matches_place, home)
    due = concerns.feed_statuses(settings.inputs, ledger, matches, date.today()) if is_known else []
    is_unmounted = home.is_inbox_unmounted
    troubles = [
        entry
        for place, entry in ledger.places.items()
        if entry.needs_attention
        # An undecodable name is spelt out in the ledger, and so cannot be looked for.
        if is_unmounted or place in seen or "\\u" in place or os.path.lexists(home.root / place)
    ]
    used = catalog.in_use(home) if home.warehouse.exists() else None
    disk = measure_disk_usage(home, used.path if used else None)
    is_there = {"store": home.store.exists(), "warehouse": home.warehouse.exists()}
    # A first run that is under way, or has failed, has a snapshot before it has a warehouse.
    has_published = home.pointer.exists() and not log.running
    losses = register.losses(home)
    found = [
        *concerns.run_concerns(log, home.root),
        *(concerns.missing_database_concerns(is_there, home.root) if has_published else ()),
        *concerns.schedule_concerns(log, settings.run_due_every_days, datetime.now(UTC), home.root),
        *concerns.overdue_concerns(due),
        *([concerns.unmounted_inbox_concern(home.root)] if is_unmounted else ()),
        *concerns.file_concerns(troubles, home.root, INBOX_ROLES),
        *runs.store_concerns(home),
        *concerns.snapshot_concerns(losses, home.root),
        *(_published_concerns(used, settings) if used and used.name not in losses else ()),
        *concerns.disk_concerns(disk, home.root),
    ]
    return HomeStatus(
        max(log.last.values(), key=lambda run: run.started, default=None),
        list(log.running.values()),
        used.line.removeprefix("as_of=") if used else None,
        used.name if used else None,
        due,
        disk,
        with_acceptances(found, runs.acceptances(home)),
    )


def _published_concerns(used: Snapshot, settings: Settings) -> list[Concern]:
    """Find the concerns in the snapshot that `scores` shows."""
    try:
        funds, holdings, weights, default, by_currency = map(
            used.table, ("funds", HOLDINGS.name, "weights", "risk_free", CURRENCY_RATES.name)
        )
        unconverted = used.table(MISSING_RATES.name)
        benchmarks = used.table("returns", pl.col("series_id").is_in(funds["benchmark"].implode()))
    except StorageError as error:
        return list(concerns.snapshot_concerns({used.name: f"{error.cause}."}, used.home.root))
    universe = Universe(used.as_of, funds, benchmarks, default, by_currency)
    has_rate = any(each["role"] == "riskfree" for each in used.manifest["inputs"])
    is_unchosen = has_rate and used.settings.risk_free is None
    found = [
        *published.benchmark_concerns(universe, settings.audit),
        *published.rate_concerns(universe, settings.audit, is_unchosen),
        *published.exchange_rate_concerns(unconverted, used.settings),
        *published.portfolio_concerns(holdings, weights, universe),
    ]
    return [replace(concern, place=used.name) for concern in found]
