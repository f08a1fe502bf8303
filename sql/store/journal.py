"""The journal: a copy of the store's rows in the archive, from which a lost store is rebuilt.

It keeps what was read from each file, since a later release might read the file otherwise.
"""

import json
import os
from collections.abc import Iterator
from datetime import date
from io import BytesIO
from typing import Any

import polars as pl

from hedgescore.schemas.errors import StorageError
from hedgescore.schemas.ledger import LedgerEntry
from hedgescore.sql.files import sha256_of, write_if_changed
from hedgescore.sql.home import Home
from hedgescore.sql.store.deliveries import Store, entry_of

_WHOLE = ("deliveries", "retractions", "partial_retractions", "ledger")
_BY_DELIVERY = ("observations", "spans", "attributes", "issues")
_OF_ROLE = {"portfolio": ("weights",), "fx": ("quotes",)}


def update(home: Home, store: Store, version: int) -> None:
    """Bring the journal up to date with the store."""
    before = _read(home) or {}
    hashes = before["files"] if before.get("store_format") == version else {}
    if not store.count("ledger") or (hashes and _is_whole(home, store, before)):
        return
    tables = {table: store.rows(table).to_dicts() for table in _WHOLE}
    for delivery in tables["deliveries"]:
        for table in (*_BY_DELIVERY, *_OF_ROLE.get(delivery["role"], ())):
            file = home.journal.with_name(f"{delivery['delivery_id']:06}.{table}.parquet")
            if not (file.name in hashes and file.exists()):
                content = BytesIO()
                store.rows(table, delivery["delivery_id"]).write_parquet(content)
                write_if_changed(file, content.getvalue(), home.scratch)
                hashes[file.name] = sha256_of(file)
    whole = {"store_format": version, "tables": tables, "files": hashes}
    text = json.dumps(whole, default=str, ensure_ascii=False, indent=1)
    write_if_changed(home.journal, text.encode(), home.scratch)


def _is_whole(home: Home, store: Store, recorded: dict[str, Any]) -> bool:
    """Whether the journal has all of the store, which only appends, so counts suffice."""
    has_rows = all(len(recorded["tables"].get(table, ())) == store.count(table) for table in _WHOLE)
    return has_rows and recorded["files"].keys() <= {
        f.name for f in os.scandir(home.journal.parent)
    }


def refuse_if_behind(home: Home, store: Store) -> None:
    """Refuse a store from an old backup, which would overwrite the record of what came since."""
    recorded = _read(home)
    if recorded and len(recorded["tables"]["ledger"]) > store.count("ledger"):
        raise StorageError(
            f"{home.store}: it is older than the archive, and lacks what was decided since",
            "Move it away, and run `hedgescore restore`",
            code="store_outdated",
        )


def entries(home: Home) -> list[LedgerEntry] | None:
    """Read the ledger from the journal, as a run may have the store. None if there is none."""
    if not (recorded := _read(home)):
        return None
    found = []
    for row in recorded["tables"]["ledger"]:
        days = {
            key: row[key] and date.fromisoformat(row[key]) for key in ("received", "written_on")
        }
        found.append(entry_of(row | days))
    return found


def contents(home: Home) -> tuple[Iterator[tuple[str, pl.DataFrame]], int]:
    """The rows of each table, and the format of the store that they are from."""
    if not (recorded := _read(home)):
        raise StorageError(
            f"{home.journal}: it is missing or damaged",
            "Restore it from a backup",
            code="archive_damaged",
        )
    return _rows(home, recorded), recorded["store_format"]


def _rows(home: Home, recorded: dict[str, Any]) -> Iterator[tuple[str, pl.DataFrame]]:
    for table, rows in recorded["tables"].items():
        if rows:
            yield table, pl.DataFrame(rows, infer_schema_length=None)
    for name, digest in recorded["files"].items():
        file = home.journal.with_name(name)
        if not (file.exists() and sha256_of(file) == digest):
            raise StorageError(
                f"{file}: it is missing or damaged, so the store cannot be rebuilt whole",
                "Restore it, or the store, from a backup",
                code="archive_damaged",
            )
        yield name.split(".")[1], pl.read_parquet(file.read_bytes())


def _read(home: Home) -> dict[str, Any] | None:
    """Load the journal, or None if it is absent or damaged. The store can write it again."""
    try:
        recorded = json.loads(home.journal.read_bytes())
        return {key: recorded[key] for key in ("store_format", "tables", "files")}
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None
