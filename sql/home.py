"""The home: the folder that holds all state, its layout, and its settings file."""

import os
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path

from hedgescore.schemas.errors import SettingsError, StorageError
from hedgescore.schemas.options import Role
from hedgescore.schemas.settings import Settings, checked

DEFAULT_HOME, DEMO_HOME = "hedgescore-home", "hedgescore-demo"

INBOX_ROLES: dict[str, Role] = {
    "funds": "fund",
    "indices": "index",
    "benchmarks": "benchmark",
    "riskfree": "riskfree",
    "factors": "factor",
    "master": "master",
    "portfolios": "portfolio",
    "fx": "fx",
}


@dataclass(frozen=True)
class Home:
    root: Path

    @classmethod
    def locate(cls, given: Path | str | None = None, default: str | None = None) -> "Home":
        """Find the home. Without a `default`, the demo's home is used if there is no other."""
        chosen = given or os.environ.get("HEDGESCORE_HOME") or default
        if not chosen and not Path(DEFAULT_HOME).exists() and Path(DEMO_HOME).is_dir():
            print(f"Using ./{DEMO_HOME}, which is synthetic.", file=sys.stderr)
            chosen = DEMO_HOME
        return cls(Path(chosen or DEFAULT_HOME).expanduser().resolve())

    @property
    def settings_file(self) -> Path:
        return self.root / "hedgescore.toml"

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def archive(self) -> Path:
        return self.root / "archive"

    @property
    def journal(self) -> Path:
        return self.archive / "journal" / "journal.json"

    @property
    def acceptances(self) -> Path:
        return self.archive / "acceptances.json"

    @property
    def snapshot_register(self) -> Path:
        return self.archive / "snapshots.json"

    @property
    def quarantine(self) -> Path:
        return self.root / "quarantine"

    @property
    def store(self) -> Path:
        return self.root / "store.duckdb"

    @property
    def snapshots(self) -> Path:
        return self.root / "snapshots"

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def warehouse_files(self) -> Path:
        """The folder of the files that the link `warehouse` points to."""
        return self.root / ".warehouse"

    @property
    def pointer(self) -> Path:
        """The file that names the snapshot that the warehouse's `scores` shows."""
        return self.snapshots / "latest.json"

    @property
    def audit_log(self) -> Path:
        return self.snapshots / "audit.parquet"

    @property
    def report(self) -> Path:
        return self.root / "report"

    @property
    def status(self) -> Path:
        return self.root / "status"

    @property
    def scratch(self) -> Path:
        """Where things are built before they are moved into place. Cleared by each writer."""
        return self.root / ".scratch"

    @property
    def is_inbox_unmounted(self) -> bool:
        """Whether a home that has been used has an inbox with none of its folders."""
        has_folders = any((self.inbox / folder).exists() for folder in INBOX_ROLES)
        return self.inbox.is_dir() and not has_folders and self.store.exists()

    def create(self) -> None:
        if self.inbox.is_symlink() and not self.inbox.exists():
            raise StorageError(
                f"{self.inbox}: it is a link to {self.inbox.readlink()}, which is not there",
                "Mount it, or mend the link",
                code="inbox_missing",
            )
        for folder in INBOX_ROLES:
            (self.inbox / folder).mkdir(parents=True, exist_ok=True)

    def require(self) -> "Home":
        if not self.root.is_dir():
            raise StorageError(
                f"{self.root}: there is no home here",
                "Make one with `hedgescore init`, or name another with --home",
                code="no_home",
            )
        return self

    def settings(self, **overrides: object) -> Settings:
        """The settings file, with each override that is not None in place of its value."""
        return self._settings_in_file().with_overrides("the command line", **overrides)

    def _settings_in_file(self) -> Settings:
        if not self.settings_file.exists():
            return Settings()
        try:
            values = tomllib.loads(self.settings_file.read_text(encoding="utf-8-sig"))
        except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
            raise SettingsError(
                f"{self.settings_file}: {error}", "Mend the file; it must be TOML, saved as UTF-8"
            ) from None
        return checked(Settings, values, str(self.settings_file))
