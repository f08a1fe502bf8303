"""Build a new warehouse in the scratch folder, from the snapshots and the audit tables."""

import re
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import chain
from pathlib import Path

import duckdb
import polars as pl

from hedgescore.schemas.audit import POINT_IN_TIME, RERUNS, SCORE_HISTORY, HistoryTable
from hedgescore.schemas.table import Table
from hedgescore.sql.database import as_storage_error, connect, identifier, literal
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import catalog, defaults, parquet
from hedgescore.sql.snapshots.catalog import Snapshot
from hedgescore.sql.warehouse import swapping
from hedgescore.sql.warehouse.incremental import WarehouseCopy

REMEDY = "Check the free space and run again. The warehouse that was there is unharmed."

_LOADERS = 2
_NOT_FOR_ANALYSTS = {"fingerprints"}
_READ = "read_parquet($file, hive_partitioning = false)"
_SQL_TYPES: dict[object, str] = {pl.Int32: "integer", pl.Date: "date", pl.String: "text"}

_Members = Mapping[HistoryTable, Sequence[Snapshot]]


def is_current(home: Home, state: str) -> bool:
    """Whether the warehouse was built from this state. It is not opened, as it may be locked."""
    return swapping.stamp_of(home).get("state") == state


def publish(
    home: Home, audit: Mapping[Table, pl.DataFrame], state: str, builder: str, last: WarehouseCopy
) -> None:
    """Build from the latest snapshot and `audit`, whose tables replace any of the same name.

    `builder` is the version of this code.
    """
    latest = catalog.latest(home)
    members = {
        SCORE_HISTORY: catalog.history(home),
        POINT_IN_TIME: catalog.points_in_time(home),
        RERUNS: catalog.with_status(home, "rerun"),
    }
    names = [name for name in latest.manifest["tables"] if name not in _NOT_FOR_ANALYSTS]
    files = {name: latest.file(name) for name in names}
    absent = {t: t.empty() for name, t in defaults.EMPTY_TABLES.items() if name not in files}
    for table, frame in {**absent, **audit}.items():
        files[table.name] = home.scratch / f"{table.name}.parquet"
        parquet.write_table(files[table.name], table, [frame], {})
    # A later release may add measures, so the snapshot written last gives the columns.
    model = max(chain(*members.values()), key=lambda snapshot: snapshot.manifest["created_at"])
    stamp = {
        "state": state,
        "columns": [model.manifest["code_version"], builder],
        "histories": {table.name: [_label(s) for s in each] for table, each in members.items()},
    }
    draft = new_draft(home)
    with as_storage_error(home.warehouse, REMEDY):
        kept = _carried_over(home, members, stamp["columns"])
        if not (any(kept.values()) and last.move_to(draft)):
            kept = {}
            last.discard()
        with closing(connect(draft, spill_to=home.scratch / "spill")) as db:
            if kept:
                _keep_only(db, kept)
            # DuckDB loads a table of under 122,880 rows on one core, so several load at once.
            with ThreadPoolExecutor(_LOADERS) as pool:
                loads = [
                    pool.submit(_add_history, db, table, each, kept.get(table, []), model)
                    for table, each in members.items()
                ]
                loads += [pool.submit(add_table, db, *each) for each in files.items()]
            for load in loads:
                load.result()
            db.execute("checkpoint")
    swapping.swap(home, draft, stamp, catalog.pointer_to(latest))


def new_draft(home: Home) -> Path:
    draft = home.scratch / "warehouse.duckdb"
    for litter in home.scratch.glob(f"{draft.name}*"):  # of an attempt that met a passing fault
        litter.unlink()
    return draft


def _carried_over(home: Home, members: _Members, columns: object) -> _Members:
    """The part of the history that the last warehouse has."""
    before = swapping.stamp_of(home)
    if before.get("columns") != columns:
        return {}
    return {
        table: [
            snapshot for snapshot in each if _label(snapshot) in before["histories"][table.name]
        ]
        for table, each in members.items()
    }


def _keep_only(db: duckdb.DuckDBPyConnection, kept: _Members) -> None:
    for (name,) in db.execute("show tables").fetchall():
        if name not in (table.name for table in kept):
            db.execute(f"drop table {identifier(name)}")
    for table, snapshots in kept.items():
        keys = {tuple(getattr(each, part) for part in table.key) for each in snapshots}
        held = db.execute(f"select distinct {', '.join(table.key)} from {table.name}").fetchall()
        matches = " and ".join(f"{part} is not distinct from ?" for part in table.key)
        for key in set(held) - keys:
            db.execute(f"delete from {table.name} where {matches}", key)
    db.execute("checkpoint")  # frees their room for what comes next


def add_table(database: duckdb.DuckDBPyConnection, name: str, file: Path) -> None:
    db = database.cursor()
    _load(db, f"create table {identifier(name)} as {_select_with_defaults(name, file)}", file)
    _comment(db, name, *parquet.descriptions(file))


def _add_history(
    database: duckdb.DuckDBPyConnection,
    table: HistoryTable,
    members: Sequence[Snapshot],
    loaded: Sequence[Snapshot],
    model: Snapshot,
) -> None:
    def load(statement: str, snapshot: Snapshot, limit: str = "") -> None:
        file = snapshot.file("scores")
        labels = {column.name: getattr(snapshot, column.name) for column in table.labels}
        _load(
            db,
            f"{statement} {select} from ({_select_with_defaults('scores', file)}) {limit}",
            file,
            **labels,
        )

    db, name = database.cursor(), table.name
    labels = ", ".join(f"${c.name}::{_SQL_TYPES[c.dtype]} as {c.name}" for c in table.labels)
    select = f"select *, {labels}"
    load(f"create table if not exists {name} as", model, "limit 0")
    _, columns = parquet.descriptions(model.file("scores"))
    _comment(db, name, table.description, columns | {c.name: c.description for c in table.labels})
    # One transaction, so that rows go straight to the file and not through the log.
    db.begin()
    for snapshot in members:
        if snapshot not in loaded:
            load(f"insert into {name} by name", snapshot)
    db.commit()


def _select_with_defaults(table: str, file: Path) -> str:
    """A query of `$file`, with defaults for the columns that an earlier release did not write."""
    try:
        columns = parquet.scan(file).collect_schema()
    except (pl.exceptions.ComputeError, FileNotFoundError):
        raise catalog.damaged_file_error(file) from None
    return (
        f"select {', '.join(['*', *defaults.missing_column_defaults(table, columns)])} from {_READ}"
    )


def _load(db: duckdb.DuckDBPyConnection, statement: str, file: Path, **values: object) -> None:
    try:
        db.execute(statement, {"file": re.sub(r"([*?\[])", r"[\1]", str(file)), **values})
    except (duckdb.InvalidInputException, duckdb.IOException) as error:
        if isinstance(error, duckdb.IOException) and file.exists():
            raise
        raise catalog.damaged_file_error(file) from error


def _comment(
    db: duckdb.DuckDBPyConnection, name: str, description: str, columns: Mapping[str, str]
) -> None:
    table = identifier(name)
    statements = [
        f"comment on column {table}.{identifier(column)} is {literal(text)}"
        for column, text in columns.items()
    ]
    whole = f"comment on table {table} is {literal(description)}"
    db.execute(";".join(["begin", whole, *statements, "commit"]))


def _label(snapshot: Snapshot) -> str:
    return " ".join([snapshot.name, snapshot.kind, snapshot.manifest["tables"]["scores"]["sha256"]])
