"""Open the store: create it, migrate it, or refuse one that cannot be the home's."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import astuple, fields
from importlib.resources import files
from pathlib import Path

import duckdb
import polars as pl

from hedgescore.schemas.errors import HedgescoreError, StorageError
from hedgescore.sql.database import as_storage_error, connect, insert, registered
from hedgescore.sql.files import replacing
from hedgescore.sql.home import Home
from hedgescore.sql.inbox import quarantine
from hedgescore.sql.store import journal
from hedgescore.sql.store.deliveries import Store

_SCRIPTS = files("hedgescore.sql.store") / "migrations"
MIGRATIONS = sorted(_SCRIPTS.iterdir(), key=lambda script: script.name)
FORMAT_VERSION = len(MIGRATIONS)

_REMEDY = (
    "Check the free space, and that no other program has the store open; analysts query "
    "warehouse.duckdb. Nothing that was stored before is harmed. If the file is damaged, move it "
    "away and run `hedgescore restore`."
)


@contextmanager
def open_store(home: Home) -> Iterator[Store]:
    """Open the store, creating or migrating it if need be. The caller holds the home's lock."""
    with as_storage_error(home.store, _REMEDY):
        if not home.store.exists():
            _refuse_if_lost(home)
            build_store(home)
        version = _format_version(home)
        with closing(connect(home.store, spill_to=home.scratch / "spill")) as db:
            _migrate(home, db, version, FORMAT_VERSION)
            yield Store(db)


@contextmanager
def open_journalled_store(home: Home) -> Iterator[Store]:
    """Open the store, and bring the journal and the quarantine up to date when the block ends.

    That is also how they catch up after a run that was killed.
    """
    with open_store(home) as store:
        journal.refuse_if_behind(home, store)
        try:
            yield store
        except HedgescoreError:
            _sync_journal_and_quarantine(home, store)
            raise
        _sync_journal_and_quarantine(home, store)


def _sync_journal_and_quarantine(home: Home, store: Store) -> None:
    journal.update(home, store, FORMAT_VERSION)
    troubles = store.arrivals().filter("needs_attention")
    received = pl.col("received").cast(pl.String)
    facts = ("file_name", "place", "content_hash", "detail", received, "decision", "code")
    quarantine.sync_notes(home, [quarantine.Refusal(*row) for row in troubles.select(facts).rows()])


def build_store(
    home: Home, rows: Iterable[tuple[str, pl.DataFrame]] = (), version: int | None = None
) -> None:
    """Make the store aside, with rows for the tables of a format, and move it into place."""
    version = version or FORMAT_VERSION
    _refuse_if_newer(home.journal, version)
    remedy = "Check the free space and run again."
    with as_storage_error(home.store, remedy), replacing(home.store, home.scratch) as draft:
        with closing(connect(draft, spill_to=home.scratch / "spill")) as db:
            db.execute("create table store_format (version integer not null)")
            _migrate(None, db, 0, version)
            for table, frame in rows:
                insert(db, table, frame)
            _migrate(home, db, version, FORMAT_VERSION)
            db.execute("checkpoint")
        # The log of a lost store would be replayed into this one.
        Path(f"{home.store}.wal").unlink(missing_ok=True)


def _refuse_if_lost(home: Home) -> None:
    if home.journal.exists() or any(home.snapshots.glob("as_of=*")):
        raise StorageError(
            f"{home.store}: it is missing, though this home has a history. A new store would "
            "forget when files came and which were retracted",
            "Put it back from a backup, or run "
            "`hedgescore restore`, which rebuilds it from the archive",
            code="store_missing",
        )


def _format_version(home: Home) -> int:
    # Read-only, so that a store which a newer release wrote is not touched.
    with closing(connect(home.store, read_only=True)) as db:
        try:
            ((version,),) = db.execute("select max(version) from store_format").fetchall()
        except duckdb.CatalogException:
            raise StorageError(
                f"{home.store}: this is not a hedgescore store",
                "Move it away, or use another home",
                code="not_a_store",
            ) from None
    _refuse_if_newer(home.store, version)
    return int(version)


def _refuse_if_newer(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise StorageError(
            f"{path}: its format is version {version}, newer than the {FORMAT_VERSION} that "
            "this release reads",
            "Upgrade hedgescore; the store is untouched",
            code="newer_format",
        )


def _migrate(home: Home | None, db: duckdb.DuckDBPyConnection, version: int, to: int) -> None:
    if version == to:
        return
    notes = pl.DataFrame(
        [astuple(note) for note in quarantine.read_notes(home)] if home and version == 1 else [],
        schema={field.name: pl.String for field in fields(quarantine.Refusal)},
        orient="row",
    )
    with registered(db, "quarantine_notes", notes):
        for number, script in enumerate(MIGRATIONS[version:to], start=version + 1):
            db.begin()
            db.execute(script.read_text(encoding="utf-8"))
            _note_format(db, number)
            db.commit()


def _note_format(db: duckdb.DuckDBPyConnection, number: int) -> None:
    db.execute("insert into store_format values (?)", [number])
