"""The analysts' database: built aside from snapshots and the audit trail, then swapped in."""

import json
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import duckdb
import polars as pl

from hedgescore.schemas.audit import HISTORIES, HISTORY_COLUMNS
from hedgescore.schemas.errors import DataError, StorageError
from hedgescore.schemas.table import Table
from hedgescore.sql import parquet, snapshots
from hedgescore.sql.database import connect, explained, identifier, literal
from hedgescore.sql.files import replacing, write_if_changed
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import Snapshot

_NOT_FOR_ANALYSTS = {"fingerprints"}


def is_current(home: Home, state: str) -> bool:
    """Whether the warehouse was built from this state. Opening it could meet an analyst's lock."""
    stamp = _stamp_file(home)
    return home.warehouse.exists() and stamp.exists() and stamp.read_bytes() == _stamp(home, state)


def publish(home: Home, audit: Mapping[Table, pl.DataFrame], state: str) -> None:
    """Build from the latest snapshot and `audit`, whose tables replace any of the same name."""
    latest = snapshots.latest(home)
    files = {name: latest.file(name) for name in latest.manifest["tables"]}
    for table, frame in audit.items():
        files[table.name] = home.scratch / f"{table.name}.parquet"
        parquet.write_table(files[table.name], table, [frame], {})
    remedy = "Check the free space and run again. The warehouse that was there is unharmed."
    with explained(home.warehouse, remedy), replacing(home.warehouse, home.scratch) as draft:
        with closing(connect(draft, spill_to=home.scratch / "spill")) as db:
            for name, file in files.items():
                if name not in _NOT_FOR_ANALYSTS:
                    _load(db, f"create table {identifier(name)} as from {_READ}", file)
                    _comment(db, name, *parquet.descriptions(file))
            _add_history(db, "score_history", latest, snapshots.history(home))
            _add_history(db, "scores_known_at", latest, snapshots.having(home, "rerun"))
            db.execute("checkpoint")
        _stamp_file(home).unlink(missing_ok=True)
        # The log of an analyst who wrote to the old file would be replayed into the new one.
        Path(f"{home.warehouse}.wal").unlink(missing_ok=True)
    write_if_changed(_stamp_file(home), _stamp(home, state), home.scratch)


def query(home: Home, sql: str, parameters: Sequence[object] = ()) -> pl.DataFrame:
    """The result of one read-only statement."""
    with _connection(home) as db:
        return _read(db, sql, parameters)


@contextmanager
def reading(home: Home) -> Iterator[Callable[[str], pl.DataFrame]]:
    """A way to run several queries on one warehouse, even if a run swaps it meanwhile."""
    with _connection(home) as db:
        yield partial(_read, db)


def _read(
    db: duckdb.DuckDBPyConnection, sql: str, parameters: Sequence[object] = ()
) -> pl.DataFrame:
    try:
        statements = db.extract_statements(sql)
        if not statements or any(statement.type not in _READS for statement in statements):
            raise DataError(
                "The warehouse is read-only: give a query, such as SELECT. "
                "To save its result, use --output FILE."
            )
        result = db.sql(sql, params=list(parameters) or None)
        if as_text := [
            f"{identifier(name)}::text as {identifier(name)}"
            for name, kind in zip(result.columns, result.types, strict=True)
            if kind.id in _NOT_IN_POLARS
        ]:
            result = result.project(f"* replace ({', '.join(as_text)})")
        return pl.DataFrame(result.pl())
    except duckdb.Error as error:
        raise DataError(
            f"{error}\nMend the query; `hedgescore tables` lists the tables and their columns."
        ) from None


_NOT_IN_POLARS = ("interval", "union", "bignum", "bit")
_READS = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN)
_READ = "read_parquet($file, hive_partitioning = false)"


@contextmanager
def _connection(home: Home) -> Iterator[duckdb.DuckDBPyConnection]:
    if not home.require().warehouse.exists():
        raise StorageError(f"{home.warehouse}: there is none yet. Run `hedgescore run` first.")
    remedy = "Delete it; `hedgescore score` builds it again."
    with explained(home.warehouse, remedy), tempfile.TemporaryDirectory() as spare:
        try:
            db = connect(home.warehouse, read_only=True)
        except duckdb.IOException as error:
            if "lock" not in str(error):
                raise
            # DuckDB's own shell opens a file for writing, which shuts other readers out.
            db = connect(Path(shutil.copy(home.warehouse, spare)), read_only=True)
        with closing(db):
            yield db


def _load(db: duckdb.DuckDBPyConnection, statement: str, file: Path, **values: object) -> None:
    try:
        db.execute(statement, {"file": re.sub(r"([*?\[])", r"[\1]", str(file)), **values})
    except (duckdb.InvalidInputException, duckdb.IOException) as error:
        if isinstance(error, duckdb.IOException) and file.exists():
            raise
        raise snapshots.damaged(file) from error


def _add_history(
    db: duckdb.DuckDBPyConnection, name: str, latest: Snapshot, members: Sequence[Snapshot]
) -> None:
    # A later release may add measures, so the snapshot written last gives the columns.
    widest = max([latest, *members], key=lambda snapshot: snapshot.manifest["created_at"])
    select = f"select *, $version::integer as version, $known_at::date as known_at from {_READ}"
    _load(db, f"create table {name} as {select} limit 0", widest.file("scores"), **_labels(widest))
    # One transaction, so that rows go straight to the file and not through the log.
    db.begin()
    for snapshot in members:
        _load(
            db, f"insert into {name} by name {select}", snapshot.file("scores"), **_labels(snapshot)
        )
    db.commit()
    _, columns = parquet.descriptions(widest.file("scores"))
    _comment(db, name, HISTORIES[name], columns | {c.name: c.description for c in HISTORY_COLUMNS})


def _labels(snapshot: Snapshot) -> dict[str, object]:
    return {"version": snapshot.version, "known_at": snapshot.known_at}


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


def _stamp(home: Home, state: str) -> bytes:
    return json.dumps({"state": state, "bytes": home.warehouse.stat().st_size}).encode()
