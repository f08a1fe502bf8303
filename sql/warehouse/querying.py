"""Reading the analysts' database."""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import duckdb
import polars as pl

from hedgescore.schemas.errors import DataError, StorageError
from hedgescore.sql.database import connect, explained, identifier
from hedgescore.sql.home import Home

_NOT_IN_POLARS = ("interval", "union", "bignum", "bit")
# PIVOT counts as MULTI.
_READS = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN, duckdb.StatementType.MULTI)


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
        reads = statements and all(statement.type in _READS for statement in statements)
        if not reads or (result := db.sql(sql, params=list(parameters) or None)) is None:
            raise DataError(
                "The warehouse is read-only: give a query, such as SELECT. "
                "To save its result, use --output FILE."
            )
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
