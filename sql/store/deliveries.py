"""Read and write the store: the ledger, the deliveries, and what was known on any day."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from datetime import UTC, date, datetime
from importlib.resources import files
from typing import Any

import duckdb
import polars as pl

from hedgescore.schemas.currencies import QUOTES
from hedgescore.schemas.feeds import Precedent
from hedgescore.schemas.inputs import MASTER, RETURNS, Decision, ParsedFile
from hedgescore.schemas.knowledge import (
    ORIGINS,
    REVISIONS,
    SERIES,
    STORED_IDS,
    EarlierReading,
    IdAlias,
    Knowledge,
    StoredContext,
    attributes_of,
)
from hedgescore.schemas.ledger import Delivery, LedgerEntry, Retraction
from hedgescore.schemas.portfolios import GIVEN_WEIGHTS
from hedgescore.sql.database import identifier, insert, registered
from hedgescore.sql.store.current_state import CurrentState

_MOST_UNFOLDED = 500_000
# In `deliveries.continued`, an alias has the key "header<tab>id"; an unnamed series has its id.
_ALIAS_MARK = "\t"
_STATEMENTS = files("hedgescore.sql.store") / "statements"


class Store:
    """The store's tables and queries, on an open DuckDB connection."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._db, self._current = connection, CurrentState(connection)
        self._is_in_transaction = False

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Commit all that the block adds, or none of it. A nested block joins the outer one."""
        if self._is_in_transaction:
            yield
            return
        self._db.begin()
        self._is_in_transaction = True
        try:
            yield
        except BaseException:
            self._db.rollback()
            raise
        finally:
            self._is_in_transaction = False
        self._db.commit()

    def _fold(self) -> None:
        if self._current.is_behind():
            with self.transaction():
                self._current.catch_up()

    def record(self, entries: Sequence[LedgerEntry]) -> None:
        if not entries:
            return
        rows = [asdict(e) | {"rules": _json(e.rules), "flags": _json(e.flags)} for e in entries]
        frame = pl.DataFrame(rows, infer_schema_length=None).with_columns(decided_at=_now())
        insert(self._db, "ledger", frame.with_row_index("entry_id", self.count("ledger") + 1))

    def set_feed(self, arrival_id: int, feed: str) -> None:
        """Fill in the feed of a file that an earlier format recorded."""
        update = "update ledger set feed = ? where arrival_id = ? and feed is null"
        self._db.execute(update, [feed, arrival_id])

    def entries(self) -> list[LedgerEntry]:
        return list(map(entry_of, self.rows("ledger").iter_rows(named=True)))

    def add(self, delivery: Delivery) -> int:
        """Append a delivery, and give its number."""
        entry, parsed, returns = delivery.entry, delivery.parsed, delivery.parsed.returns
        weighed = parsed.weights["date"].dt.month_end()
        months = pl.concat([returns["month"], weighed, parsed.quotes["month"]])
        aliases = {a.id_column + _ALIAS_MARK + a.file_id: a.stored_id for a in delivery.aliases}
        about = {
            "arrival_id": entry.arrival_id,
            "content_hash": entry.content_hash,
            "file_name": entry.file_name,
            "role": parsed.role,
            "options": _json(entry.options),
            "decisions": _json([asdict(choice) for choice in parsed.decisions]),
            "continued": _json(delivery.continued | aliases),
            "received": entry.received,
            "ingested_at": _now(),
            "n_series": parsed.facts.height,
            "n_values": len(months),
            "first_month": months.min(),
            "last_month": months.max(),
        }
        month = pl.col("month")
        rows_of_table = {
            "deliveries": pl.DataFrame([about]),
            "observations": returns,
            "spans": returns.group_by("series_id").agg(
                first_month=month.min(), last_month=month.max(), n_values=pl.len()
            ),
            "attributes": attributes_of(parsed),
            "issues": parsed.issues,
            "weights": parsed.weights if len(parsed.weights) else None,
            "quotes": parsed.quotes if len(parsed.quotes) else None,
            "partial_retractions": delivery.retractions,
        }
        delivery_id = self.count("deliveries") + 1
        for table, rows in rows_of_table.items():
            if rows is not None:
                insert(self._db, table, rows.with_columns(delivery_id=delivery_id))
        return delivery_id

    def retract(self, retraction: Retraction) -> None:
        row = pl.DataFrame([asdict(retraction)])
        if retraction.is_whole:
            insert(self._db, "retractions", row.drop("series_id", "month"))
        else:
            insert(self._db, "partial_retractions", row)

    def signatures(self) -> dict[str, tuple[str, str]]:
        """Return, for each place, its file's status when last opened, and its hash."""
        return {place: (mark, digest) for place, mark, digest in self.rows("signatures").rows()}

    def keep_signatures(self, signatures: Mapping[str, tuple[str, str]]) -> None:
        if signatures != self.signatures():
            self._db.execute("delete from signatures")
            rows = [(place, *known) for place, known in signatures.items()]
            schema = dict.fromkeys(("place", "signature", "content_hash"), pl.String)
            insert(self._db, "signatures", pl.DataFrame(rows, schema, orient="row"))

    def rows(self, table: str, delivery_id: int | None = None) -> pl.DataFrame:
        """A table as it is stored, or one delivery's part of it."""
        of_delivery = "" if delivery_id is None else f"where delivery_id = {delivery_id:d}"
        return pl.DataFrame(self._db.sql(f"from {identifier(table)} {of_delivery}").pl())

    def deliveries(self, known_at: date | None = None) -> pl.DataFrame:
        """DELIVERIES, all of them, and whether each was `in_force` on that day."""
        return self._select("deliveries", known_at)

    def knowledge(self, known_at: date | None = None) -> Knowledge:
        """Load what had been received, and not retracted, by the end of a day; by default, now."""
        if known_at is None:
            self._fold()
        returns = RETURNS.conform(self._select("returns", known_at))
        origins = ORIGINS.conform(self._select("origins"))
        revisions = REVISIONS.conform(self._select("revisions", known_at))
        weights = GIVEN_WEIGHTS.conform(self._select("weights", known_at))
        series, quotes = self._series(known_at), self._select("quotes", known_at, without=None)
        return Knowledge(series, returns, origins, revisions, weights, known_at is not None, quotes)

    def _series(self, known_at: date | None) -> pl.DataFrame:
        series = self._select("series", known_at)
        attributes = self._select("attributes", known_at)
        for column in MASTER.columns[1:]:
            text = pl.col("value")
            value = text.str.to_date("%Y-%m-%d") if column.dtype == pl.Date else text
            values = attributes.filter(field=column.name).select(
                "series_id", value.alias(column.name)
            )
            series = series.join(values, on="series_id", how="left", maintain_order="left")
        return SERIES.conform(series)

    def stored_context(
        self, parsed: ParsedFile, entry: LedgerEntry, replaced: int | None, moving: Sequence[int]
    ) -> StoredContext:
        """Load the stored data that a new file is judged against.

        It leaves out the delivery that is `replaced`, and the roles of those `moving` to another.
        """
        if self._current.values_behind() > _MOST_UNFOLDED:
            self._fold()
        upto = self._reach_without(replaced)
        ids = [parsed.facts.select("series_id")]
        aliases: dict[str, str] = {}
        earlier = self.earlier_reading(replaced) if replaced else None
        own = {"role": parsed.role, "arrival_id": entry.arrival_id}
        feed = self._select("feed_series", None, feed=entry.feed, day=entry.received, **own)
        if parsed.unnamed:
            unnamed = parsed.returns.filter(pl.col("series_id").is_in(parsed.unnamed))
            ids += [self.lookalikes(unnamed, upto).to_frame(), feed.select("series_id")]
            for continued in self.deliveries().filter("in_force", role=parsed.role)["continued"]:
                aliases |= {k: v for k, v in json.loads(continued).items() if _ALIAS_MARK not in k}
            ids.append(pl.Series("series_id", aliases.values(), pl.String).to_frame())
        with registered(self._db, "incoming", pl.concat(ids)):
            returns = self._select("overlap", upto=upto, without=replaced)
            roles = self._select("roles", without=[*moving, replaced or 0])
            attributes, retracted = (
                self._select("described"),
                self._select("retracted", None, **own),
            )
        series, weights, quotes = SERIES.empty(), GIVEN_WEIGHTS.empty(), QUOTES.empty()
        if parsed.role == "portfolio":
            series, weights = self._series(None), self._select("weights")
        if parsed.role in ("portfolio", "fx"):
            quotes = self._select("quotes", without=replaced)
        return StoredContext(
            returns, roles, aliases, earlier, series, attributes, feed, retracted, weights, quotes
        )

    def _reach_without(self, delivery_id: int | None) -> int:
        """How far the cache can be used. It has lost whatever a delivery in it replaced."""
        upto = self._current.reach()
        return 0 if delivery_id and delivery_id <= upto else upto

    def precedent(self, entry: LedgerEntry) -> Precedent:
        about = self.rows("deliveries", entry.delivery_id).row(0, named=True)
        only = None
        if about["n_series"] == 1:
            only = next(iter(self.rows("spans", entry.delivery_id)["series_id"]), None)
        return Precedent(entry, decisions_of(about["decisions"]), about["last_month"], only)

    def sharing_ids(self, ids: pl.Series, role: str, arrival_id: int) -> list[int]:
        """Return the last delivery of each feed that has most of these series, newest first."""
        with registered(self._db, "incoming", ids.to_frame("series_id")):
            found = self._select("sharing_ids", role=role, arrival_id=arrival_id)
        return found["delivery_id"].to_list()

    def lookalikes(self, returns: pl.DataFrame, upto: int | None = None) -> pl.Series:
        """Return the ids of the stored series that come near these returns in a few months."""
        upto = self._current.reach() if upto is None else upto
        with registered(self._db, "incoming", returns):
            return self._select("lookalikes", upto=upto)["series_id"]

    def returns_of(self, ids: pl.Series, without: int | None = None) -> pl.DataFrame:
        """Return the current `series_id`, `month` and `ret` of some series, less one delivery's."""
        if ids.is_empty():
            return RETURNS.empty().drop("aum")
        with registered(self._db, "incoming", ids.to_frame("series_id")):
            return self._select("overlap", upto=self._reach_without(without), without=without)

    def stored_ids(self) -> pl.DataFrame:
        return STORED_IDS.conform(self._select("stored_ids"))

    def id_aliases(self, feed: str | None, delivery_id: int | None = None) -> list[IdAlias]:
        """Return the aliases of all deliveries in force, or of one; a feed's own come last."""
        found = self._select("id_aliases", feed=feed, delivery_id=delivery_id)
        return [IdAlias(*row) for row in found.rows()]

    def earlier_reading(self, delivery_id: int) -> EarlierReading:
        tables = ("observations", "attributes", "partial_retractions", "weights", "quotes")
        returns, attributes, retractions, weights, quotes, about = (
            self.rows(table, delivery_id).drop("delivery_id") for table in (*tables, "deliveries")
        )
        role, continued = about["role"][0], json.loads(about["continued"][0])
        return EarlierReading(role, returns, attributes, retractions, continued, weights, quotes)

    def counting_in(self, delivery_id: int) -> pl.DataFrame:
        """The `series_id` and `month` (null in a master) of all that counts of a delivery."""
        return self._select("counting", delivery_id=delivery_id)

    def with_same_return(self, retraction: Retraction, rounding: float) -> list[int]:
        """Return the deliveries in which the return that is to be retracted counts."""
        where = {key: getattr(retraction, key) for key in ("delivery_id", "series_id", "month")}
        return self._select("same_value", rounding=rounding, **where)["delivery_id"].to_list()

    def feeds(self) -> pl.DataFrame:
        return self._select("feeds")

    def missing_months(self) -> pl.DataFrame:
        return self._select("missing_months")

    def stopped_feeds(self) -> pl.DataFrame:
        return self._select("stopped_feeds")

    def strategies(self) -> list[str]:
        return self._select("strategies")["value"].to_list()

    def arrivals(self) -> pl.DataFrame:
        return self._select("arrivals")

    def omissions(self) -> pl.DataFrame:
        return self._select("omissions")

    def restatements(self) -> pl.DataFrame:
        return self._select("restatements")

    def issues(self) -> pl.DataFrame:
        return self._select("issues")

    def _select(
        self, statement: str, known_at: date | None = None, **parameters: object
    ) -> pl.DataFrame:
        """Run a file of statements/. In it, a name in braces is one of CurrentState's sources."""
        sql = (_STATEMENTS / f"{statement}.sql").read_text(encoding="utf-8")
        if "{" in sql:
            sql = sql.format_map(self._current.sources(known_at))
        if "$known_at" in sql:
            parameters["known_at"] = known_at
        return pl.DataFrame(self._db.sql(sql, params=parameters or None).pl())

    def count(self, table: str) -> int:
        return int(self._db.execute(f"select count(*) from {identifier(table)}").fetchall()[0][0])


def entry_of(row: Mapping[str, Any]) -> LedgerEntry:
    """Make a LedgerEntry from a row of the table `ledger`."""
    plain = {key: value for key, value in row.items() if key not in ("entry_id", "decided_at")}
    return LedgerEntry(**plain | {key: json.loads(row[key]) for key in ("rules", "flags")})


def decisions_of(text: str) -> tuple[Decision, ...]:
    """Parse a delivery's `decisions`."""
    return tuple(Decision(**each) for each in json.loads(text))


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)
