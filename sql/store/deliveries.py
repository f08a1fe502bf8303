"""The store: every delivery ever accepted, and what was known on any day."""

import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from datetime import UTC, date, datetime
from importlib.resources import files

import duckdb
import polars as pl

from hedgescore.schemas.errors import DataError, StorageError
from hedgescore.schemas.inputs import MASTER, RETURNS, ParsedFile
from hedgescore.schemas.knowledge import SERIES, Knowledge
from hedgescore.schemas.options import ReadOptions
from hedgescore.sql.database import connect, explained
from hedgescore.sql.files import replacing
from hedgescore.sql.home import Home

_SQL = files("hedgescore.sql.store")
MIGRATIONS = sorted((_SQL / "migrations").iterdir(), key=lambda script: script.name)
FORMAT_VERSION = len(MIGRATIONS)

_REMEDY = (
    "Check the free space, and that no other program has the store open; analysts query "
    "warehouse.duckdb. Nothing that was stored before is harmed."
)


@contextmanager
def open_store(home: Home) -> Iterator["Store"]:
    """The store, made or migrated if need be. The caller holds the home's lock."""
    with explained(home.store, _REMEDY):
        if not home.store.exists():
            with replacing(home.store, home.scratch) as draft, closing(connect(draft)) as new:
                new.execute("create table store_format (version integer not null)")
                _migrate(new, 0)
                new.execute("checkpoint")
        version = _format_version(home)
        with closing(connect(home.store, spill_to=home.scratch / "spill")) as connection:
            _migrate(connection, version)
            yield Store(connection)


def _format_version(home: Home) -> int:
    # Read-only, so that a store which a newer release wrote is not touched.
    with closing(connect(home.store, read_only=True)) as connection:
        try:
            ((version,),) = connection.execute("select max(version) from store_format").fetchall()
        except duckdb.CatalogException:
            raise StorageError(
                f"{home.store}: this is not a hedgescore store. Move it away, or use another home."
            ) from None
    if version > FORMAT_VERSION:
        raise StorageError(
            f"{home.store}: its format is version {version}, newer than the {FORMAT_VERSION} that "
            "this release reads. Upgrade hedgescore; the store is untouched."
        )
    return int(version)


def _migrate(connection: duckdb.DuckDBPyConnection, version: int) -> None:
    for number, script in enumerate(MIGRATIONS[version:], start=version + 1):
        connection.begin()
        connection.execute(script.read_text(encoding="utf-8"))
        connection.execute("insert into store_format values (?)", [number])
        connection.commit()


class Store:
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._db = connection

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All that is added inside stays, or none of it."""
        self._db.begin()
        try:
            yield
        except BaseException:
            self._db.rollback()
            raise
        self._db.commit()

    def add(
        self,
        parsed: ParsedFile,
        file_name: str,
        content_hash: str,
        options: ReadOptions,
        received: date,
    ) -> int:
        """Append a delivery, and give its number."""
        returns = parsed.returns
        ((delivery_id,),) = self._db.execute("select count(*) + 1 from deliveries").fetchall()
        self._db.execute(
            "insert into deliveries values (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            [
                delivery_id,
                content_hash,
                file_name,
                parsed.role,
                json.dumps(options.given(), ensure_ascii=False),
                json.dumps([asdict(choice) for choice in parsed.decisions], ensure_ascii=False),
                received,
                datetime.now(UTC).replace(tzinfo=None),
                parsed.facts.height,
                returns.height,
                returns["month"].min(),
                returns["month"].max(),
            ],
        )
        rows_of_table = {
            "observations": returns,
            "spans": returns.group_by("series_id").agg(last_month=pl.col("month").max()),
            "attributes": _as_attributes(parsed),
            "issues": parsed.issues,
        }
        for table, rows in rows_of_table.items():
            with self._incoming(rows.with_columns(delivery_id=delivery_id)):
                self._db.execute(f"insert into {table} by name from incoming")
        return int(delivery_id)

    def holds(self, delivery_id: int, parsed: ParsedFile) -> bool:
        """Whether a delivery stored just these returns and facts."""
        for table, rows in (
            ("observations", parsed.returns),
            ("attributes", _as_attributes(parsed)),
        ):
            query = f"select * exclude (delivery_id) from {table} where delivery_id = ?"
            stored = self._db.sql(query, params=[delivery_id]).pl()
            if not stored.sort(pl.all()).equals(rows.select(stored.columns).sort(pl.all())):
                return False
        return True

    def retract(self, delivery_id: int, day: date, reason: str | None) -> None:
        delivery = self.deliveries().filter(delivery_id=delivery_id)
        if earlier := delivery["retracted_on"].item():
            raise DataError(f"Delivery {delivery_id} was retracted on {earlier}. Nothing to do.")
        self._db.execute("insert into retractions values (?, ?, ?)", [delivery_id, day, reason])

    def deliveries(self, known_at: date | None = None) -> pl.DataFrame:
        """DELIVERIES, all of them, and whether each was `in_force` on that day."""
        return self._select("deliveries", known_at=known_at)

    def knowledge(self, known_at: date | None = None) -> Knowledge:
        """What had been received, and not retracted, by the end of a day; by default, by now."""
        series = self._select("series", known_at=known_at)
        attributes = self._select("attributes", known_at=known_at)
        for column in MASTER.columns[1:]:
            text = pl.col("value")
            value = text.str.to_date("%Y-%m-%d") if column.dtype == pl.Date else text
            values = attributes.filter(field=column.name).select(
                "series_id", value.alias(column.name)
            )
            series = series.join(values, on="series_id", how="left", maintain_order="left")
        returns = self._select("returns", known_at=known_at)
        return Knowledge(SERIES.conform(series), RETURNS.conform(returns))

    def current_returns(self, series: pl.DataFrame) -> pl.DataFrame:
        """What is stored now for the series that a frame names."""
        with self._incoming(series.select("series_id")):
            return self._select("overlap")

    def restatements(self) -> pl.DataFrame:
        return self._select("restatements")

    def issues(self) -> pl.DataFrame:
        return self._select("issues")

    def _select(self, statement: str, **parameters: object) -> pl.DataFrame:
        sql = (_SQL / "statements" / f"{statement}.sql").read_text(encoding="utf-8")
        return pl.DataFrame(self._db.sql(sql, params=parameters or None).pl())

    @contextmanager
    def _incoming(self, rows: pl.DataFrame) -> Iterator[None]:
        self._db.register("incoming", rows.to_arrow())
        yield
        self._db.unregister("incoming")


def _as_attributes(parsed: ParsedFile) -> pl.DataFrame:
    as_text = parsed.facts.cast(pl.String)
    long = as_text.unpivot(index="series_id", variable_name="field").cast(pl.String)
    return long if parsed.role == "master" else long.drop_nulls("value")
