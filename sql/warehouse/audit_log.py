"""Keep the table `audit`, which must reach the warehouse even when nothing else may."""

import shutil
from contextlib import closing

import polars as pl

from hedgescore.schemas.audit import AUDIT
from hedgescore.schemas.errors import HedgescoreError, StorageError
from hedgescore.sql.database import as_storage_error, connect
from hedgescore.sql.files import replacing, sha256_of
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import catalog, parquet
from hedgescore.sql.warehouse import building, querying, swapping
from hedgescore.sql.warehouse.incremental import WarehouseCopy


def read(home: Home) -> pl.DataFrame:
    try:
        return parquet.scan(home.audit_log).collect() if home.audit_log.exists() else AUDIT.empty()
    except pl.exceptions.ComputeError as error:
        remedy = "Restore it from a backup, or delete it and lose the record of earlier audits"
        raise StorageError(f"{home.audit_log}: it is damaged", remedy) from error


def write(home: Home, log: pl.DataFrame) -> None:
    with replacing(home.audit_log, home.scratch) as draft:
        parquet.write_table(draft, AUDIT, [AUDIT.validate(log)], {})


def publish(home: Home, last: WarehouseCopy) -> bool:
    """Swap in a copy of the warehouse that differs only in `audit`. False if it has that one."""
    stamp, state = swapping.stamp_of(home), sha256_of(home.audit_log)
    if stamp.get("state") == state:
        return False
    draft = building.new_draft(home)
    if not last.move_to(draft):
        shutil.copyfile(home.warehouse, draft)
    with as_storage_error(home.warehouse, building.REMEDY), closing(connect(draft)) as db:
        db.execute(f"drop table if exists {AUDIT.name}")
        building.add_table(db, AUDIT.name, home.audit_log)
        db.execute("checkpoint")
    # Where every snapshot has gone, the pointer may have gone with them.
    pointer = home.pointer.read_bytes() if home.pointer.exists() else b"{}"
    swapping.swap(home, draft, stamp | {"state": state}, pointer)
    return True


def vanished_months(home: Home) -> set[str]:
    """Find the months of the warehouse's `score_history` whose snapshots are not on the disk."""
    try:
        shown = querying.query(home, "from snapshots where status in ('latest', 'current')")
    except HedgescoreError:
        return set()  # a missing or damaged warehouse has no history to lose, and is built again
    withdrawn = catalog.withdrawn_names(home)
    gone = {catalog.Snapshot(home, path) for path in {*shown["path"]} - withdrawn}
    gone -= catalog.snapshot_statuses(home).keys()
    return {each.line for each in gone} - {each.line for each in catalog.history(home)}
