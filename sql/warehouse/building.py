"""Building the warehouse aside, from snapshots and the audit trail, and swapping it in."""

import json
import re
import shutil
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from hedgescore.schemas.audit import HISTORIES, HISTORY_COLUMNS
from hedgescore.schemas.table import Table
from hedgescore.sql.database import connect, explained, identifier, literal
from hedgescore.sql.files import replacing, write_if_changed
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import catalog, parquet
from hedgescore.sql.snapshots.catalog import Snapshot

_LOADERS = 2
_NOT_FOR_ANALYSTS = {"fingerprints"}
_READ = "read_parquet($file, hive_partitioning = false)"
_HISTORY = "score_history"


def is_current(home: Home, state: str) -> bool:
    """Whether the warehouse was built from this state. Opening it could meet an analyst's lock."""
    return _stamp(home).get("state") == state


def publish(home: Home, audit: Mapping[Table, pl.DataFrame], state: str) -> None:
    """Build from the latest snapshot and `audit`, whose tables replace any of the same name."""
    latest, history = catalog.latest(home), catalog.history(home)
    reruns = catalog.having(home, "rerun")
    names = [name for name in latest.manifest["tables"] if name not in _NOT_FOR_ANALYSTS]
    files = {name: latest.file(name) for name in names}
    for table, frame in audit.items():
        files[table.name] = home.scratch / f"{table.name}.parquet"
        parquet.write_table(files[table.name], table, [frame], {})
    # A later release may add measures, so the snapshot written last gives the columns.
    model = max([*history, *reruns], key=lambda snapshot: snapshot.manifest["created_at"])
    stamp = {
        "state": state,
        "columns": model.manifest["code_version"],
        "history": [_label(snapshot) for snapshot in history],
    }
    # Loading years of history takes far longer than copying the file that has it.
    before = _stamp(home)
    loaded = before["history"] if before.get("columns") == stamp["columns"] else []
    kept = [snapshot for snapshot in history if _label(snapshot) in loaded]

    remedy = "Check the free space and run again. The warehouse that was there is unharmed."
    with explained(home.warehouse, remedy), replacing(home.warehouse, home.scratch) as draft:
        if kept:
            shutil.copyfile(home.warehouse, draft)
        with closing(connect(draft, spill_to=home.scratch / "spill")) as db:
            if kept:
                _keep_only_history(db, kept)
            # DuckDB loads a table of under 122,880 rows on one core, so several load at once.
            with ThreadPoolExecutor(_LOADERS) as pool:
                new = [snapshot for snapshot in history if snapshot not in kept]
                loads = [
                    pool.submit(_add_history, db, _HISTORY, new, model),
                    pool.submit(_add_history, db, "scores_known_at", reruns, model),
                    *(pool.submit(_add_table, db, *each) for each in files.items()),
                ]
            for load in loads:
                load.result()
            db.execute("checkpoint")
        # The log of an analyst who wrote to the old file would be replayed into the new one.
        Path(f"{home.warehouse}.wal").unlink(missing_ok=True)
    content = json.dumps(stamp | {"file": _file_signature(home)}).encode()
    write_if_changed(_stamp_file(home), content, home.scratch)


def _keep_only_history(db: duckdb.DuckDBPyConnection, kept: Sequence[Snapshot]) -> None:
    for (name,) in db.execute("show tables").fetchall():
        if name != _HISTORY:
            db.execute(f"drop table {identifier(name)}")
    months = [snapshot.as_of for snapshot in kept]
    db.execute(f"delete from {_HISTORY} where not list_contains(?, as_of)", [months])
    db.execute("checkpoint")  # frees their room for what comes next


def _add_table(database: duckdb.DuckDBPyConnection, name: str, file: Path) -> None:
    db = database.cursor()
    _load(db, f"create table {identifier(name)} as from {_READ}", file)
    _comment(db, name, *parquet.descriptions(file))


def _add_history(
    database: duckdb.DuckDBPyConnection, name: str, members: Sequence[Snapshot], model: Snapshot
) -> None:
    def load(statement: str, snapshot: Snapshot) -> None:
        labels = {"version": snapshot.version, "known_at": snapshot.known_at}
        _load(db, statement, snapshot.file("scores"), **labels)

    db = database.cursor()
    select = f"select *, $version::integer as version, $known_at::date as known_at from {_READ}"
    load(f"create table if not exists {name} as {select} limit 0", model)
    _, columns = parquet.descriptions(model.file("scores"))
    _comment(db, name, HISTORIES[name], columns | {c.name: c.description for c in HISTORY_COLUMNS})
    # One transaction, so that rows go straight to the file and not through the log.
    db.begin()
    for snapshot in members:
        load(f"insert into {name} by name {select}", snapshot)
    db.commit()


def _load(db: duckdb.DuckDBPyConnection, statement: str, file: Path, **values: object) -> None:
    try:
        db.execute(statement, {"file": re.sub(r"([*?\[])", r"[\1]", str(file)), **values})
    except (duckdb.InvalidInputException, duckdb.IOException) as error:
        if isinstance(error, duckdb.IOException) and file.exists():
            raise
        raise catalog.damaged(file) from error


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


def _stamp_file(home: Home) -> Path:
    return home.root / ".warehouse.json"


def _stamp(home: Home) -> dict[str, Any]:
    """What the warehouse was built from; nothing if it has been touched since."""
    if not (home.warehouse.exists() and _stamp_file(home).exists()):
        return {}
    stamp: dict[str, Any] = json.loads(_stamp_file(home).read_bytes())
    return stamp if stamp["file"] == _file_signature(home) else {}


def _file_signature(home: Home) -> list[int]:
    status = home.warehouse.stat()
    return [status.st_size, status.st_mtime_ns]


def _label(snapshot: Snapshot) -> str:
    return f"{snapshot.name} {snapshot.manifest['tables']['scores']['sha256']}"
