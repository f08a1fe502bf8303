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
    """One snapshot, which never changes."""

    stored: catalog.Snapshot

    def __repr__(self) -> str:
        return f"<hedgescore snapshot {self.name}>"

    @property
    def name(self) -> str:
        return self.stored.name

    @property
    def as_of(self) -> date:
        return self.stored.as_of

    @property
    def manifest(self) -> dict[str, Any]:
        return deepcopy(self.stored.manifest)

    def tables(self) -> list[str]:
        return sorted(self.stored.manifest["tables"])

    def table(self, name: str) -> pl.DataFrame:
        return self.stored.table(name)

    __getitem__ = table


@dataclass(frozen=True)
class OpenHome:
    """It holds no connection, so each call sees the warehouse as it now is, and blocks no run."""

    home: Home

    def __repr__(self) -> str:
        return f"<hedgescore home {self.home.root}>"

    def sql(self, query: str, parameters: Sequence[object] = ()) -> pl.DataFrame:
        """The result of a read-only query. Each `?` in it takes one of the parameters."""
        return querying.query(self.home, query, parameters)

    def tables(self) -> list[str]:
        return self.sql("show tables")["name"].to_list()

    def table(self, name: str) -> pl.DataFrame:
        with querying.reading(self.home) as read:
            if name not in (known := read("show tables")["name"]):
                raise DataError(f"the warehouse has no table {name!r}", suggest(name, known))
            return read(f"from {identifier(name)}")

    __getitem__ = table

    def snapshots(self) -> pl.DataFrame:
        return catalog.listing(self.home)

    def snapshot(self, reference: str = "latest") -> OpenSnapshot:
        """`latest`, a month (2025-12), a version of one (2025-12/v2), or a snapshot's `path`."""
        return OpenSnapshot(catalog.find(self.home, reference))


def open(home: str | os.PathLike[str] | None = None) -> OpenHome:
    """A home, to read from. By default `HEDGESCORE_HOME`, else `./hedgescore-home`."""
    return OpenHome(Home.locate(None if home is None else os.fspath(home)).require())


def stored_snapshot(opened: OpenHome | OpenSnapshot) -> catalog.Snapshot:
    """The catalog's entry for an open snapshot, or for an open home's latest one."""
    return (opened.snapshot() if isinstance(opened, OpenHome) else opened).stored
