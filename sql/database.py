"""DuckDB helpers for the store and the warehouse: connecting, inserting and quoting."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import polars as pl

from hedgescore.schemas.errors import StorageError

# The oldest file format, so that any DuckDB 1.x client can open what we write.
STORAGE_VERSION = "v1.0.0"
_CONFIG: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "storage_compatibility_version": STORAGE_VERSION,
}


def connect(
    path: Path, read_only: bool = False, spill_to: Path | None = None
) -> duckdb.DuckDBPyConnection:
    """Open a DuckDB file. With `spill_to`, work that needs much memory goes to that folder."""
    limits = {"memory_limit": "2GB", "temp_directory": str(spill_to)} if spill_to else {}
    connection = duckdb.connect(path, read_only=read_only, config={**_CONFIG, **limits})
    connection.execute("set enable_progress_bar = false")
    return connection


@contextmanager
def as_storage_error(path: Path, remedy: str) -> Iterator[None]:
    """Turn a failure of the file or the disk under DuckDB into an error for the user."""
    try:
        yield
    except (duckdb.OperationalError, duckdb.FatalException) as error:
        raise StorageError(f"{path}: {str(error).splitlines()[0]}", remedy) from error


@contextmanager
def registered(db: duckdb.DuckDBPyConnection, name: str, rows: pl.DataFrame) -> Iterator[None]:
    """Let statements read a frame under a name."""
    db.register(name, rows.to_arrow())
    yield
    db.unregister(name)


def insert(db: duckdb.DuckDBPyConnection, table: str, rows: pl.DataFrame) -> None:
    with registered(db, "incoming", rows):
        db.execute(f"insert into {identifier(table)} by name from incoming")


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    """Quote text as SQL, for the few statements, such as COMMENT, that take no parameters."""
    return "'" + text.replace("'", "''") + "'"
