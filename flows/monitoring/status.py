"""Gather a home's status: runs, feeds, disk and concerns. It opens no database."""

import os
from datetime import UTC, date, datetime
from functools import partial

from hedgescore.schemas.settings import Settings
from hedgescore.schemas.status import Feed, HomeStatus, RunLog
from hedgescore.sql.disk import measure_disk_usage
from hedgescore.sql.home import INBOX_ROLES, Home
from hedgescore.sql.inbox import quarantine
from hedgescore.sql.inbox.input_files import matches_place
from hedgescore.sql.snapshots import catalog
from hedgescore.sql.store import journal
from hedgescore.transforms.intake.ledger import Ledger
from hedgescore.transforms.status import concerns
from hedgescore.transforms.status.concerns import feed_statuses


def home_status(home: Home, log: RunLog) -> HomeStatus:
    settings, entries = home.require().settings(), journal.entries(home)
    # Format 1 had no journal, and does not say where its files were.
    is_known = entries is not None or not catalog.snapshot_statuses(home)
    notes = (
        note.as_entry(at) for at, note in enumerate([] if entries else quarantine.read_notes(home))
    )
    ledger = Ledger(entries or notes)
    due = home_feeds(home, settings, ledger) if is_known else []
    troubles = [
        entry
        for place, entry in ledger.places.items()
        # An undecodable name is spelt out in the ledger, and so cannot be looked for.
        if entry.needs_attention and ("\\u" in place or os.path.lexists(home.root / place))
    ]
    used = catalog.in_use(home) if home.warehouse.exists() else None
    disk = measure_disk_usage(home, used.path if used else None)
    is_there = {"store": home.store.exists(), "warehouse": home.warehouse.exists()}
    # A first run that is under way, or has failed, has a snapshot before it has a warehouse.
    has_published = home.pointer.exists() and not log.running
    return HomeStatus(
        max(log.last.values(), key=lambda run: run.started, default=None),
        list(log.running.values()),
        f"{used.as_of:%Y-%m}" if used else None,
        used.name if used else None,
        due,
        disk,
        [
            *concerns.run_concerns(log, home.root),
            *(concerns.missing_database_concerns(is_there, home.root) if has_published else ()),
            *concerns.schedule_concerns(
                log, settings.run_due_every_days, datetime.now(UTC), home.root
            ),
            *concerns.feed_concerns(due),
            *concerns.file_concerns(troubles, home.root, INBOX_ROLES),
            *concerns.disk_concerns(disk, home.root),
        ],
    )


def home_feeds(home: Home, settings: Settings, ledger: Ledger) -> list[Feed]:
    return feed_statuses(settings.inputs, ledger, partial(matches_place, home), date.today())
