"""Deciding whether a month needs a new snapshot, and staging its inputs if it does."""

import hashlib
import uuid
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import polars as pl

from hedgescore.flows.steps import log, step
from hedgescore.schemas.inputs import RETURNS
from hedgescore.schemas.knowledge import Knowledge
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import FUNDS, RISK_FREE, Universe
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import catalog, parquet
from hedgescore.sql.snapshots.catalog import Snapshot
from hedgescore.sql.store.deliveries import Store
from hedgescore.transforms.analysis.factors import factor_models
from hedgescore.transforms.peers.ranks import rankable_measures
from hedgescore.transforms.snapshot.contents import FUND_TABLES
from hedgescore.transforms.snapshot.identity import FINGERPRINTS, data_hash, fingerprints, hash_of
from hedgescore.transforms.snapshot.shards import shard_ranges
from hedgescore.transforms.universe.assembly import universe_at

INPUT_TABLES = (FUNDS, RETURNS, RISK_FREE, FINGERPRINTS)


@dataclass(frozen=True)
class Evidence:
    """What was known on a day (None for now), and the deliveries that told it."""

    knowledge: Knowledge
    deliveries: pl.DataFrame
    known_at: date | None


@dataclass(frozen=True)
class Month:
    """A universe with all that identifies its snapshot."""

    universe: Universe
    settings: Settings
    """With the factor models that apply in this month."""
    method: str
    manifest: dict[str, Any]


@dataclass(frozen=True)
class Plan:
    """A snapshot to be made. It holds no frames, so it travels to a worker at no cost."""

    name: str
    as_of: date
    settings: Settings
    manifest: dict[str, Any]
    workshop: Path
    shards: list[tuple[str, str]]
    """The first and last `series_id` of each."""
    reuse_from: Path | None

    @property
    def folder(self) -> Path:
        """What becomes the snapshot."""
        return self.workshop / "snapshot"

    @property
    def about(self) -> dict[str, str]:
        keys = ("as_of", "identity", "code_version")
        return {"snapshot": self.name, **{key: self.manifest[key] for key in keys}}

    def input(self, table: str) -> pl.LazyFrame:
        return parquet.scan(self.folder / f"{table}.parquet")

    def part(self, table: str, number: int) -> Path:
        return self.workshop / f"{table}.{number:05}.parquet"

    def parts(self, table: str) -> list[Path]:
        return sorted(self.workshop.glob(f"{table}.*.parquet"))


@cache
def code_version() -> str:
    """The release, and a hash of the code that scores, which can change between releases."""
    digest = hashlib.sha256()
    for package in ("hedgescore.schemas", "hedgescore.transforms"):
        for source in sorted(Path(str(files(package))).rglob("*.py")):
            digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return f"{version('hedgescore')}+{digest.hexdigest()[:12]}"


@step
def load_evidence(store: Store, known_at: date | None = None) -> Evidence:
    return Evidence(
        store.knowledge(known_at), store.deliveries(known_at).filter("in_force"), known_at
    )


@step
def window_and_flag(evidence: Evidence, settings: Settings, as_of: date | None) -> Month:
    """Fix the month, each series' last month in it, and its survival and listing."""
    rankable_measures(settings.headline_measures, "headline_measures")
    universe = universe_at(evidence.knowledge, settings, as_of)
    series = evidence.knowledge.series
    models = factor_models(series["series_id"], settings, series.filter(role="fund")["series_id"])
    begun = set(universe.returns_of([name for m in models.values() for name in m])["series_id"])
    models = {name: factors for name, factors in models.items() if begun.issuperset(factors)}
    method = hash_of(settings.scoring(), models, code_version())
    data = data_hash(universe)
    inputs = evidence.deliveries.select(
        "delivery_id",
        "file_name",
        "role",
        pl.col("received").cast(pl.String),
        sha256="content_hash",
    )
    manifest = {
        "as_of": str(universe.as_of),
        "known_at": evidence.known_at and str(evidence.known_at),
        "identity": hash_of(data, method),
        "data_hash": data,
        "code_version": code_version(),
        "settings": settings.scoring(),
        "inputs": inputs.to_dicts(),
    }
    return Month(universe, settings.model_copy(update={"factor_models": models}), method, manifest)


def standing_snapshot(home: Home, line: str) -> Snapshot | None:
    standing = catalog.having(home, "latest", "current", "rerun")
    return next((snapshot for snapshot in standing if snapshot.line == line), None)


@step
def stage_inputs(home: Home, month: Month, line: str) -> Plan:
    """Write what workers read, which is also the snapshot's own record of its inputs."""
    universe = month.universe
    factors = sorted({name for names in month.settings.factor_models.values() for name in names})
    prints = fingerprints(universe, factors, month.method)
    source, reusable = _reusable(home, universe.as_of, prints)
    taken = [snapshot.version for snapshot in catalog.standings(home) if snapshot.line == line]
    plan = Plan(
        f"{line}/v{max(taken, default=0) + 1:04}",
        universe.as_of,
        month.settings,
        month.manifest,
        home.scratch / uuid.uuid4().hex,
        shard_ranges(universe.funds, reusable),
        source,
    )
    plan.folder.mkdir(parents=True)
    frames = (FUNDS.validate(universe.funds), universe.returns, universe.risk_free, prints)
    for table, frame in zip(INPUT_TABLES, frames, strict=True):
        parquet.write_table(plan.folder / f"{table.name}.parquet", table, [frame], plan.about)
    parquet.write_part(reusable.to_frame(), plan.part("reusable", 0))
    return plan


def _reusable(home: Home, as_of: date, prints: pl.DataFrame) -> tuple[Path | None, pl.Series]:
    """The nearest snapshot, and the series whose measures in it still hold."""
    nothing = None, prints["series_id"].clear()
    history = catalog.history(home)
    if not history:
        return nothing
    nearest = min(history, key=lambda snapshot: abs(snapshot.as_of - as_of))
    if nearest.manifest["code_version"] != code_version():
        return nothing
    if faults := nearest.faults(table.name for table in (FINGERPRINTS, *FUND_TABLES)):
        log.warning(f"{faults[0]} Nothing is reused from it; run `hedgescore snapshots verify`.")
        return nothing
    same = prints.join(nearest.table(FINGERPRINTS.name), on=prints.columns)["series_id"]
    return (nearest.path, same) if len(same) else nothing
