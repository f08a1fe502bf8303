"""Find, list, publish, withdraw and prune snapshots, which appear whole and never change."""

import json
import re
import shutil
import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any, Literal, cast

import polars as pl

from hedgescore.schemas.audit import SNAPSHOTS, SnapshotKind
from hedgescore.schemas.currencies import CURRENCY_TABLES, Conversion
from hedgescore.schemas.errors import StorageError, suggest
from hedgescore.schemas.portfolios import BOOK_TABLES, Books
from hedgescore.schemas.settings import Settings, checked
from hedgescore.schemas.universe import CURRENCY_RATES, FUNDS, Universe
from hedgescore.sql.files import flush, move_into_place, sha256_of, write_if_changed
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import defaults, parquet

FORMAT_VERSION = 1

SnapshotStatus = Literal["latest", "current", "superseded", "rerun", "withdrawn"]


@dataclass(frozen=True)
class Snapshot:
    """One published snapshot. `name` is its folder under snapshots/: as_of=2025-12/v0001."""

    home: Home
    name: str

    @property
    def path(self) -> Path:
        return self.home.snapshots / self.name

    @property
    def line(self) -> str:
        """The folder that its other versions share."""
        return self.name.rpartition("/")[0]

    @property
    def version(self) -> int:
        return int(self.name.rpartition("/v")[2])

    @property
    def is_rerun(self) -> bool:
        return "known_at=" in self.name

    @cached_property
    def manifest(self) -> dict[str, Any]:
        file = self.path / "manifest.json"
        try:
            manifest: dict[str, Any] = json.loads(file.read_bytes())
            version = manifest["format_version"]
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            raise StorageError(
                f"{file}: it is missing or damaged",
                "Restore the snapshot from a backup, or delete "
                "its folder and score that month again",
                code="snapshot_damaged",
            ) from None
        if version > FORMAT_VERSION:
            raise StorageError(
                f"{file}: a newer release wrote it", "Upgrade hedgescore", code="newer_format"
            )
        return manifest

    @property
    def as_of(self) -> date:
        return date.fromisoformat(self.manifest["as_of"])

    @property
    def known_at(self) -> date | None:
        day = self.manifest["known_at"]
        return date.fromisoformat(day) if day else None

    @property
    def kind(self) -> SnapshotKind:
        """How it was made: nightly, backfill or point in time.

        The first release wrote no kind, and its plain backfills cannot be told from its nights.
        """
        if not (kind := self.manifest.get("kind")):
            kind = "rerun" if self.is_rerun else "point in time" if self.known_at else "nightly"
        return cast(SnapshotKind, kind)

    @property
    def overrides(self) -> str | None:
        given = self.manifest.get("overrides")
        return json.dumps(given, ensure_ascii=False) if given else None

    @property
    def identity(self) -> str:
        return str(self.manifest["identity"])

    @property
    def settings(self) -> Settings:
        return checked(Settings, self.manifest["settings"], str(self.path / "manifest.json"))

    def file(self, table: str) -> Path:
        tables = self.manifest["tables"]
        if table not in tables:
            raise StorageError(
                f"{self.path}: it has no table {table}", suggest(table, tables), code="no_table"
            )
        return self.path / f"{table}.parquet"

    def scan(self, table: str) -> pl.LazyFrame:
        """A table, with defaults for what an earlier release did not write."""
        if table in defaults.EMPTY_TABLES and table not in self.manifest["tables"]:
            return defaults.EMPTY_TABLES[table].empty().lazy()
        rows = parquet.scan(self.file(table))
        return rows.with_columns(
            pl.sql_expr(defaults.missing_column_defaults(table, rows.collect_schema()))
        )

    def table(self, name: str, *wanted: pl.Expr) -> pl.DataFrame:
        try:
            return self.scan(name).filter(*wanted or [True]).collect()
        except (pl.exceptions.ComputeError, FileNotFoundError):
            raise damaged_file_error(self.file(name)) from None

    def table_if_any(self, name: str) -> pl.DataFrame | None:
        """Read a table that an earlier release may not have written."""
        return self.table(name) if name in self.manifest["tables"] else None

    def universe(self) -> Universe:
        """The universe as it was scored: in the base currency, if there was one."""
        names = ("funds", "returns", "risk_free", CURRENCY_RATES.name)
        funds, returns, default, by_currency = map(self.table, names)
        conversion = Conversion(*(self.table(table.name) for table in CURRENCY_TABLES))
        reported = Universe(self.as_of, FUNDS.conform(funds), returns, default, by_currency)
        return reported.converted_by(conversion, returns)

    def books(self) -> Books:
        return Books(*(self.table(table.name) for table in BOOK_TABLES))

    def faults(self, tables: Iterable[str] | None = None) -> list[str]:
        """List each way in which the files differ from the manifest."""
        try:
            entries = self.manifest["tables"]
        except StorageError as error:
            return [str(error)]
        faults = []
        for table in entries if tables is None else tables:
            file = self.file(table)
            if not file.exists():
                faults.append(f"{file}: it is missing.")
            elif sha256_of(file) != entries[table]["sha256"]:
                faults.append(f"{file}: its hash is not the manifest's.")
        return faults


def damaged_file_error(file: Path) -> StorageError:
    return StorageError(
        f"{file}: it is missing or damaged",
        "Run `hedgescore snapshots verify`; restore what it "
        "names from a backup, or delete that snapshot's folder and score the month again",
        code="snapshot_damaged",
    )


def snapshot_statuses(home: Home) -> dict[Snapshot, SnapshotStatus]:
    """Every snapshot, by as_of and version, with its standing."""
    folders = [*home.snapshots.glob("as_of=*/v*"), *home.snapshots.glob("as_of=*/known_at=*/v*")]
    names = (folder.relative_to(home.snapshots).as_posix() for folder in folders)
    found = [Snapshot(home, name) for name in names if re.search(r"/v\d+$", name)]
    withdrawn = withdrawn_names(home)
    statuses: dict[Snapshot, SnapshotStatus] = {}
    newest: dict[str, Snapshot] = {}
    for snapshot in sorted(found, key=lambda s: (s.line, s.version)):
        statuses[snapshot] = "withdrawn" if snapshot.name in withdrawn else "superseded"
        if statuses[snapshot] == "superseded":
            newest[snapshot.line] = snapshot
    for snapshot in newest.values():
        statuses[snapshot] = "rerun" if snapshot.is_rerun else "current"
    if history := [s for s, status in statuses.items() if status == "current"]:
        statuses[history[-1]] = "latest"
    return statuses


def with_status(home: Home, *wanted: SnapshotStatus) -> list[Snapshot]:
    return [snapshot for snapshot, status in snapshot_statuses(home).items() if status in wanted]


def history(home: Home) -> list[Snapshot]:
    """The newest version of each as_of, oldest first."""
    return with_status(home, "current", "latest")


def latest(home: Home) -> Snapshot:
    if found := with_status(home.require(), "latest"):
        return found[0]
    raise StorageError(
        f"{home.root}: nothing is published yet",
        "Run `hedgescore run` first",
        code="nothing_published",
    )


def in_use(home: Home) -> Snapshot | None:
    """Return the snapshot that `scores` shows. After a failed run, a newer one may be waiting."""
    standing = with_status(home, "superseded", "current", "latest")
    try:
        name = json.loads(home.pointer.read_bytes())["path"]
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        name = None  # the next warehouse writes it again
    newest = with_status(home, "latest")
    return next(
        (snapshot for snapshot in standing if snapshot.name == name), next(iter(newest), None)
    )


def points_in_time(home: Home) -> list[Snapshot]:
    """Each month's newest snapshot on what was known then, whatever was published over it.

    One with overrides is a what-if, and counts only where there is no other.
    """
    standing = with_status(home, "latest", "current", "superseded", "rerun")
    made = [snapshot for snapshot in standing if snapshot.kind == "point in time"]
    made.sort(key=lambda s: (s.as_of, not s.overrides, s.manifest["created_at"], s.version))
    return list({snapshot.as_of: snapshot for snapshot in made}.values())


def previous(home: Home, snapshot: Snapshot) -> Snapshot | None:
    """The version before this one, else the newest version of the month before."""
    earlier = [
        other
        for other in with_status(home, "latest", "current", "superseded")
        if not other.is_rerun and (other.line, other.version) < (snapshot.line, snapshot.version)
    ]
    return earlier[-1] if earlier else None


def without_override(snapshot: Snapshot, key: str, settings: Settings | None) -> Snapshot | None:
    """This snapshot, or else the last before it, that had the home's own `key` reference."""
    found: Snapshot | None = snapshot
    while found:
        # The first release did not record its overrides, but `settings` may give them away.
        given = found.manifest["settings"][key]
        likely = [key] if settings and given not in (None, getattr(settings, key)) else []
        if key not in found.manifest.get("overrides", likely):
            return found
        found = previous(snapshot.home, found)
    return None


def find(home: Home, reference: str | None) -> Snapshot:
    """Find a snapshot by `latest`, a month (2025-12), a version (2025-12/v2) or its folder."""
    if reference is None or reference == "latest":
        return in_use(home.require()) or latest(home)
    pattern = r"(?:.*as_of=)?(\d{4}-\d{2})(?:-\d{2})?(/known_at=[\d-]{10})?(?:[/@:]v?(\d+))?/?"
    everything = snapshot_statuses(home.require())
    if parts := re.fullmatch(pattern, reference.replace("\\", "/")):
        versions = [s for s in everything if s.line == f"as_of={parts[1]}{parts[2] or ''}"]
        if matching := [s for s in versions if not parts[3] or s.version == int(parts[3])]:
            return matching[-1]
    raise StorageError(
        f"There is no snapshot {reference!r}",
        "Write latest, a month such as 2025-12, or a version "
        "such as 2025-12/v2; `hedgescore snapshots list` shows what there is",
        code="no_snapshot",
    )


def line_of(as_of: date, rerun_at: date | None = None) -> str:
    """Return the folder of a month's versions.

    Reruns sit apart, so that the newest version in a month's own folder is the current one.
    """
    return f"as_of={as_of:%Y-%m}" + (f"/known_at={rerun_at}" if rerun_at else "")


def publish(home: Home, built: Path, name: str, manifest: dict[str, Any]) -> Snapshot:
    """Give a finished folder its manifest, and move it among the snapshots in one step."""
    snapshot = Snapshot(home, name)
    whole = {
        "format_version": FORMAT_VERSION,
        "version": snapshot.version,
        "created_at": datetime.now(UTC).isoformat(timespec="milliseconds"),
        **manifest,
    }
    (built / "manifest.json").write_bytes(_as_json(whole))
    for file in built.iterdir():
        flush(file)
    move_into_place(built, snapshot.path)
    return snapshot


def pointer_to(snapshot: Snapshot) -> bytes:
    """Return the content of latest.json for a snapshot."""
    pointer = {key: snapshot.manifest[key] for key in ("as_of", "version", "identity")}
    return _as_json({"path": snapshot.name, **pointer})


def withdraw(home: Home, snapshots: Iterable[Snapshot]) -> None:
    """Take snapshots out of `scores` and `score_history`. Their files stay as they are."""
    names = sorted(withdrawn_names(home) | {snapshot.name for snapshot in snapshots})
    write_if_changed(home.snapshots / "withdrawn.json", _as_json(names), home.scratch)


def prunable(home: Home, keep: int, used: Snapshot | None) -> list[Snapshot]:
    """List the superseded snapshots that are not among the newest `keep` of their month.

    The one that is `used`, those that the gate compares with, and point-in-time ones are spared.
    """
    statuses = snapshot_statuses(home)
    older = (list(line)[:-keep] for _, line in groupby(statuses, key=lambda s: s.line))
    replaced = (s for line in older for s in line if statuses[s] in ("superseded", "withdrawn"))
    compared = [without_override(used, key, None) for key in ("benchmark", "risk_free") if used]
    # What-ifs must not push out a month's only version on the home's own settings.
    own = {s.line: s for s, status in statuses.items() if status != "withdrawn" and not s.overrides}
    spared = {used, *compared, *own.values()}
    return [s for s in replaced if s not in spared and s.kind != "point in time"]


def remove(snapshot: Snapshot) -> None:
    # Moved away first, so that no reader finds half of it.
    shutil.rmtree(snapshot.path.replace(snapshot.home.scratch / uuid.uuid4().hex))


def listing(home: Home) -> pl.DataFrame:
    """Return the table SNAPSHOTS: a row for each snapshot in the home."""
    rows = [
        (
            snapshot.as_of,
            snapshot.version,
            status,
            snapshot.known_at,
            datetime.fromisoformat(snapshot.manifest["created_at"]).replace(tzinfo=None),
            snapshot.manifest["tables"]["funds"]["rows"],
            snapshot.identity,
            snapshot.manifest["code_version"],
            snapshot.name,
            snapshot.kind,
            snapshot.overrides,
        )
        for snapshot, status in snapshot_statuses(home).items()
    ]
    return pl.DataFrame(rows, schema=SNAPSHOTS.dtypes, orient="row")


def withdrawn_names(home: Home) -> set[str]:
    file = home.snapshots / "withdrawn.json"
    return set(json.loads(file.read_bytes())) if file.exists() else set()


def _as_json(value: object) -> bytes:
    return (json.dumps(value, indent=2, ensure_ascii=False) + "\n").encode()
