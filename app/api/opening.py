"""`hedgescore.open`: read a home's warehouse and snapshots as polars frames."""

import os
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from hedgescore.schemas.errors import DataError, suggest
from hedgescore.sql.database import identifier
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import catalog
from hedgescore.sql.warehouse import querying


@dataclass(frozen=True)
class OpenSnapshot:
    """One published version of a month's tables, as `OpenHome.snapshot` returns it.

    It never changes. The functions of `hedgescore.api.analysis` accept it in place of a frame.

    Attributes:
        stored: The catalog's entry for it. Not public.
    """

    stored: catalog.Snapshot

    def __repr__(self) -> str:
        return f"<hedgescore snapshot {self.name}>"

    @property
    def name(self) -> str:
        """Its `path` in `OpenHome.snapshots`, such as `as_of=2025-12/v0001`."""
        return self.stored.name

    @property
    def as_of(self) -> date:
        """The last day of the month that it scores."""
        return self.stored.as_of

    @property
    def manifest(self) -> dict[str, Any]:
        """A copy of its manifest: the settings, inputs and code that made it, and its tables."""
        return deepcopy(self.stored.manifest)

    def tables(self) -> list[str]:
        """List the snapshot's tables.

        Returns:
            Their names, in alphabetical order.

        Example:
            >>> import hedgescore
            >>> snapshot = hedgescore.open("hedgescore-demo").snapshot()
            >>> [name for name in snapshot.tables() if name.startswith("scores")]
            ['scores', 'scores_ex_backfill', 'scores_unsmoothed']
        """
        return sorted(self.stored.manifest["tables"])

    def table(self, name: str) -> pl.DataFrame:
        """Read one table of the snapshot. `snapshot[name]` does the same.

        Args:
            name: One of `tables()`.

        Returns:
            The whole table, with the columns that docs/tables.md lists.

        Raises:
            StorageError: The snapshot has no such table, or its file cannot be read.

        Example:
            >>> import hedgescore
            >>> snapshot = hedgescore.open("hedgescore-demo").snapshot()
            >>> snapshot.table("scores").filter(series_id="CRD01", window_name="36m")["n_months"][0]
            36
        """
        return self.stored.table(name)

    __getitem__ = table


@dataclass(frozen=True)
class OpenHome:
    """A home to read from, as `hedgescore.open` returns it.

    It holds no connection, so each call sees the warehouse as the last run left it, and blocks no
    run. The examples use the synthetic home that the command `hedgescore demo` makes.

    Attributes:
        home: The home's folders and files. Not public.
    """

    home: Home

    def __repr__(self) -> str:
        return f"<hedgescore home {self.home.root}>"

    def sql(self, query: str, parameters: Sequence[object] = ()) -> pl.DataFrame:
        """Run a read-only query on the warehouse.

        Args:
            query: A query in DuckDB's SQL, on the tables of docs/tables.md.
            parameters: A value for each `?` in the query.

        Returns:
            The query's rows.

        Raises:
            DataError: The query is wrong, or would write.
            StorageError: No run has built the warehouse yet.

        Example:
            >>> import hedgescore
            >>> home = hedgescore.open("hedgescore-demo")
            >>> home.sql("select name from funds where series_id = ?", ["CRD01"]).item()
            'Synthetic Credit 01'
        """
        return querying.query(self.home, query, parameters)

    def tables(self) -> list[str]:
        """List the warehouse's tables and views.

        Returns:
            Their names.

        Example:
            >>> import hedgescore
            >>> home = hedgescore.open("hedgescore-demo")
            >>> [name for name in home.tables() if name.startswith("scores_ex")]
            ['scores_ex_backfill']
        """
        return self.sql("show tables")["name"].to_list()

    def table(self, name: str) -> pl.DataFrame:
        """Read one table of the warehouse. `home[name]` does the same.

        Args:
            name: One of `tables()`.

        Returns:
            The whole table, with the columns that docs/tables.md lists.

        Raises:
            DataError: There is no such table.
            StorageError: No run has built the warehouse yet.

        Example:
            >>> import hedgescore
            >>> home = hedgescore.open("hedgescore-demo")
            >>> home.table("returns").columns[:3]
            ['series_id', 'month', 'ret']
        """
        with querying.reading(self.home) as read:
            if name not in (known := read("show tables")["name"]):
                raise DataError(f"the warehouse has no table {name!r}", suggest(name, known))
            return read(f"from {identifier(name)}")

    __getitem__ = table

    def snapshots(self) -> pl.DataFrame:
        """List the home's snapshots.

        Returns:
            A row for each, with `as_of`, `version`, `status`, `path` and the other columns of the
            table `snapshots`.

        Example:
            >>> import hedgescore
            >>> home = hedgescore.open("hedgescore-demo")
            >>> home.snapshots().select("as_of", "version", "status").rows()
            [(datetime.date(2025, 12, 31), 1, 'latest')]
        """
        return catalog.listing(self.home)

    def snapshot(self, reference: str = "latest") -> OpenSnapshot:
        """Open one snapshot.

        Args:
            reference: A month such as "2025-12", for its newest version; a version such as
                "2025-12/v2"; or a `path` from `snapshots()`. Default: "latest".

        Returns:
            An `OpenSnapshot`, with `name`, `as_of`, `manifest`, `table` and `tables`.

        Raises:
            StorageError: There is no such snapshot.

        Example:
            >>> import hedgescore
            >>> home = hedgescore.open("hedgescore-demo")
            >>> home.snapshot("2025-12").as_of
            datetime.date(2025, 12, 31)
        """
        return OpenSnapshot(catalog.find(self.home, reference))


def open(home: str | os.PathLike[str] | None = None) -> OpenHome:
    """Open a home, to read its warehouse and its snapshots.

    Args:
        home: The home's folder. By default `HEDGESCORE_HOME`, else `./hedgescore-home`, else the
            demo's.

    Returns:
        An `OpenHome`, with `table`, `tables`, `sql`, `snapshot` and `snapshots`. The functions of
        `hedgescore.api.analysis` accept it in place of a frame.

    Raises:
        StorageError: There is no home in that folder.

    Example:
        On the synthetic home that the command `hedgescore demo` makes:

        >>> import hedgescore
        >>> home = hedgescore.open("hedgescore-demo")
        >>> home.table("funds").filter(series_id="CRD01")["name"].item()
        'Synthetic Credit 01'
    """
    return OpenHome(Home.locate(None if home is None else os.fspath(home)).require())


def stored_snapshot(opened: OpenHome | OpenSnapshot) -> catalog.Snapshot:
    """The catalog's entry for an open snapshot, or for an open home's latest one."""
    return (opened.snapshot() if isinstance(opened, OpenHome) else opened).stored
