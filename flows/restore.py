"""Rebuild a lost store from the archive. It needs no Prefect."""

import json
from collections.abc import Iterator

import polars as pl

from hedgescore.flows.logs import log
from hedgescore.schemas.errors import InputError, StorageError
from hedgescore.schemas.knowledge import attributes_of
from hedgescore.schemas.options import ReadOptions
from hedgescore.sql.files import sha256_of
from hedgescore.sql.home import Home
from hedgescore.sql.inbox import input_files
from hedgescore.sql.lock import write_lock
from hedgescore.sql.store import journal
from hedgescore.sql.store.opening import build_store, open_journalled_store
from hedgescore.sql.warehouse import querying
from hedgescore.transforms.intake.stored_ids import aliases_between, source_prefix, with_new_ids
from hedgescore.transforms.parsing import parse


def restore(home: Home) -> pl.DataFrame:
    """Rebuild the store, and return its deliveries."""
    with write_lock(home, "hedgescore restore"):
        if home.store.exists():
            raise StorageError(
                f"{home.store}: there is a store already",
                "If it is damaged or out of date, move it away first",
                code="store_exists",
            )
        if not home.journal.exists() and _is_format_1(home):
            build_store(home, _read_again(home), version=1)
        else:
            build_store(home, *journal.contents(home))
        with open_journalled_store(home) as store:
            deliveries = store.deliveries()
    for digest, name in (
        deliveries.select("content_hash", "file_name").unique().sort("file_name").rows()
    ):
        if not _is_archived(home, digest, name):
            log.warning(
                f"{input_files.archive_path(home, digest, name)}: this copy of {name} is missing "
                "or damaged. What was read from it is restored; take the copy from a backup."
            )
    return deliveries


def _is_archived(home: Home, digest: str, name: str) -> bool:
    file = input_files.archive_path(home, digest, name)
    return file.exists() and sha256_of(file) == digest


def _is_format_1(home: Home) -> bool:
    return home.warehouse.exists() and "arrivals" not in querying.query(home, "show tables")["name"]


def _read_again(home: Home) -> Iterator[tuple[str, pl.DataFrame]]:
    """Yield the rows of a format 1 store by reading its archived files again.

    Format 1 kept no journal, but its warehouse lists the deliveries, and how each was read.
    """
    log.warning(
        "The archive has no journal, so its files are read again as the warehouse lists them. "
        "What was ingested or retracted after the warehouse was built must be done again."
    )
    listed = querying.query(home, "from deliveries order by delivery_id")
    yield "deliveries", listed.drop("status", "retracted_on", "retraction_reason")
    retracted = listed.drop_nulls("retracted_on")
    yield "retractions", retracted.select("delivery_id", "retracted_on", reason="retraction_reason")
    returns = querying.query(home, "select series_id, month, ret from returns")
    ids = set(returns["series_id"].unique())
    for row in listed.iter_rows(named=True):
        name, number = row["file_name"], row["delivery_id"]
        file = input_files.archive_path(home, row["content_hash"], name)
        remedy = "Restore it, or the store, from a backup."
        if not _is_archived(home, row["content_hash"], name):
            raise StorageError(
                f"{file}: this copy of {name} is missing or damaged", remedy, code="archive_damaged"
            )
        options = ReadOptions.model_validate(json.loads(row["options"]) | {"role": row["role"]})
        try:
            parsed = parse(file.read_bytes(), name, options, row["received"])
        except InputError as error:
            raise StorageError(
                f"Delivery {number} cannot be read again ({error})",
                remedy,
                code="archive_unreadable",
            ) from None
        # Today's reader may key the file by another column than the warehouse shows.
        if ids.isdisjoint(parsed.facts["series_id"]):
            prefix = source_prefix(options.given())
            aliases = aliases_between(parsed, prefix, ids, returns)
            parsed = with_new_ids(parsed, {a.file_id: a.stored_id for a in aliases}, prefix)
        if (len(parsed.facts), len(parsed.returns)) != (row["n_series"], row["n_values"]):
            log.warning(f"Delivery {number}, {name}, no longer reads as it did. Inspect {file}.")
        attributes = attributes_of(parsed).filter(from_master=parsed.role == "master")
        for table, rows in (
            ("observations", parsed.returns),
            ("attributes", attributes.drop("from_master")),
            ("issues", parsed.issues),
        ):
            yield table, rows.with_columns(delivery_id=number)
