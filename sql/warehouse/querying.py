"""Run read-only queries on the warehouse."""

import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import duckdb
import polars as pl

from hedgescore.schemas.errors import DataError, StorageError
from hedgescore.sql.database import as_storage_error, connect, identifier
from hedgescore.sql.home import Home
from hedgescore.sql.warehouse.swapping import is_written_to

_NOT_IN_POLARS = ("interval", "union", "bignum", "bit")
_READS = (duckdb.StatementType.SELECT, duckdb.StatementType.MULTI)  # PIVOT counts as MULTI
_QUERY_STARTS = {"select", "from", "with", "values", "table", "pivot", "unpivot", "pivot_wider"}
_QUERY_STARTS |= {"pivot_longer", "describe", "summarize", "show"}
_EXPLAIN_WORDS = {
    "explain",
    "analyze",
    "analyse",
    "verbose",
    "format",
    "json",
    "text",
    "true",
    "on",
}
_WORD = re.compile(rb"\w+")


class _QueryError(DataError):
    """DuckDB refused a query. Its message may end in a caret, so the remedy has its own line."""

    code = "bad_query"

    def __str__(self) -> str:
        return f"{self.cause}\n{self.remedy}"


def query(home: Home, sql: str, parameters: Sequence[object] = ()) -> pl.DataFrame:
    """Run one read-only statement, and return its result."""
    with _connection(home) as db:
        return _read(db, sql, parameters)


@contextmanager
def reading(home: Home) -> Iterator[Callable[[str], pl.DataFrame]]:
    """Yield a function that runs queries on one warehouse, even if a run swaps it meanwhile."""
    with _connection(home) as db:
        yield partial(_read, db)


def _read(
    db: duckdb.DuckDBPyConnection, sql: str, parameters: Sequence[object] = ()
) -> pl.DataFrame:
    try:
        if (
            not _only_reads(db, sql)
            or (result := db.sql(sql, params=list(parameters) or None)) is None
        ):
            raise DataError(
                "The warehouse is read-only: give a query, such as SELECT",
                "To save its result, use --output FILE",
                code="bad_query",
            )
        if as_text := [
            f"{identifier(name)}::text as {identifier(name)}"
            for name, kind in zip(result.columns, result.types, strict=True)
            if kind.id in _NOT_IN_POLARS
        ]:
            result = result.project(f"* replace ({', '.join(as_text)})")
        return pl.DataFrame(result.pl())
    except duckdb.Error as error:
        remedy = "Mend the query; `hedgescore tables` lists the tables and their columns."
        raise _QueryError(str(error), remedy) from None


def _only_reads(db: duckdb.DuckDBPyConnection, sql: str) -> bool:
    """Whether a statement writes nothing.

    A read-only database still lets COPY write a file: in a WITH, or under EXPLAIN ANALYZE.
    """
    statements = db.extract_statements(sql)
    for statement in statements:
        words = _keywords(statement.query)
        if statement.type == duckdb.StatementType.EXPLAIN:
            explained = (word for word in words if word not in _EXPLAIN_WORDS)
            if next(explained, None) not in _QUERY_STARTS:
                return False
        elif statement.type not in _READS:
            return False
        if "copy" in words and "to" in words[words.index("copy") :]:
            return False
    return bool(statements)


def _keywords(sql: str) -> list[str]:
    text = sql.encode()  # the tokens' places count bytes
    places = (at for at, kind in duckdb.tokenize(sql) if kind == duckdb.token_type.keyword)
    return [word[0].decode().lower() for at in places if (word := _WORD.match(text, at))]


@contextmanager
def _connection(home: Home) -> Iterator[duckdb.DuckDBPyConnection]:
    if not home.require().warehouse.exists():
        raise StorageError(
            f"{home.warehouse}: there is none yet",
            "Run `hedgescore run` first",
            code="nothing_published",
        )
    remedy = "Delete it; `hedgescore score` builds it again."
    with as_storage_error(home.warehouse, remedy), tempfile.TemporaryDirectory() as spare:
        db = None
        if not is_written_to(home.warehouse):
            try:
                db = connect(home.warehouse, read_only=True)
            except duckdb.IOException as error:
                # DuckDB's own shell opens a file for writing, which shuts other readers out.
                if "lock" not in str(error):
                    raise
        db = db or connect(Path(shutil.copy(home.warehouse, spare)), read_only=True)
        with closing(db):
            db.execute("set temp_directory = ?", [str(Path(spare) / "spill")])
            # Else a query could turn on logging or profiling, which write files.
            db.execute("set lock_configuration = true")
            yield db
