"""Load the stored data, and build from it a month's universe, links and snapshot identity."""

import hashlib
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import polars as pl

from hedgescore.flows.tasks.base import pipeline_task, store_task
from hedgescore.schemas.errors import StorageError
from hedgescore.schemas.knowledge import Knowledge
from hedgescore.schemas.link_settings import LinkSettings
from hedgescore.schemas.links import LINKS
from hedgescore.schemas.portfolios import IS_FLOW, WEIGHTS, Books
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import catalog
from hedgescore.sql.store.deliveries import Store
from hedgescore.transforms.analysis.factors import factor_models
from hedgescore.transforms.analysis.stress.scenarios import Factors, check_shocks
from hedgescore.transforms.peers.ranks import rankable_measures
from hedgescore.transforms.portfolios.assembly import with_portfolios
from hedgescore.transforms.snapshot.gate import check_limits
from hedgescore.transforms.snapshot.identity import data_hash, hash_of
from hedgescore.transforms.universe.assembly import universe_at
from hedgescore.transforms.universe.conversion import in_base_currency
from hedgescore.transforms.universe.links.deduplicate import with_fund_groups
from hedgescore.transforms.universe.links.relations import check_link_settings, find_links
from hedgescore.transforms.universe.references import check_reference_keys, reference_series_ids


@dataclass(frozen=True)
class StoredData:
    """The store's contents as known on a day (None for now), and the deliveries behind them."""

    knowledge: Knowledge
    deliveries: pl.DataFrame
    known_at: date | None
    strategies: list[str]
    """Every strategy that a file has ever named."""


@dataclass(frozen=True)
class RunSettings:
    """The settings of a run, and those of them that a command gave in place of the file's."""

    settings: Settings
    overrides: dict[str, Any]
    home: Home

    @classmethod
    def of(cls, home: Home, benchmark: str | None, risk_free: float | str | None) -> "RunSettings":
        standing = home.settings()
        settings = home.settings(benchmark=benchmark, risk_free=risk_free)
        return cls(settings, {k: v for k, v in settings if v != getattr(standing, k)}, home)


@dataclass(frozen=True)
class MonthInputs:
    """A month's universe, with all that identifies its snapshot."""

    universe: Universe
    revisions: pl.DataFrame
    settings: Settings
    """With the factor models that apply in this month."""
    method: str
    manifest: dict[str, Any]
    known_at: date | None
    links: pl.DataFrame
    weights: pl.DataFrame
    books: Books
    references: list[str]

    @property
    def as_of(self) -> date:
        return self.universe.as_of

    @property
    def identity(self) -> str:
        return str(self.manifest["identity"])


@cache
def code_version() -> str:
    """Return the release and a hash of the scoring code, which can change between releases."""
    digest = hashlib.sha256()
    for package in ("hedgescore.schemas", "hedgescore.transforms"):
        for source in sorted(Path(str(files(package))).rglob("*.py")):
            digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return f"{version('hedgescore')}+{digest.hexdigest()[:12]}"


@store_task
def load_stored_data(store: Store, known_at: date | None = None) -> StoredData:
    deliveries = store.deliveries(known_at).filter("in_force")
    return StoredData(store.knowledge(known_at), deliveries, known_at, store.strategies())


@pipeline_task
def window_and_flag(
    stored_data: StoredData, run_settings: RunSettings, as_of: date | None
) -> MonthInputs:
    """Fix the month, each series' last month in it, and its survival, listing and links."""
    settings = run_settings.settings
    rankable_measures(settings.headline_measures, "headline_measures")
    check_limits(settings.audit)
    if stored_data.known_at is None:  # a master may have come later
        check_reference_keys(stored_data.knowledge.series, settings, stored_data.strategies)
    universe = universe_at(stored_data.knowledge, settings, as_of)
    series = stored_data.knowledge.series
    universe, links, links_hash = link_records(
        run_settings.home, universe, stored_data.knowledge, settings.links, code_version()
    )
    stored_models = models = factor_models(
        series["series_id"], settings, series.filter(role="fund")["series_id"]
    )
    begun = set(universe.returns_of([name for m in models.values() for name in m])["series_id"])
    models = {name: factors for name, factors in models.items() if begun.issuperset(factors)}
    if stored_data.known_at is None and settings.scenarios:
        check_shocks(settings, series["series_id"].to_list(), Factors(universe, stored_models))
    method = hash_of(settings.scoring(), models, code_version())
    data = data_hash(universe)  # as reported, and before the portfolios join it
    universe, held, books = with_portfolios(
        in_base_currency(universe, settings), stored_data.knowledge, settings
    )
    given = held.write_csv() + universe.conversion.missing.write_csv()
    revisions = stored_data.knowledge.revisions.filter(pl.col("month") <= universe.as_of)
    inputs = stored_data.deliveries.select(
        "delivery_id",
        "file_name",
        "role",
        pl.col("received").cast(pl.String),
        sha256="content_hash",
    )
    manifest = {
        "as_of": str(universe.as_of),
        "known_at": stored_data.known_at and str(stored_data.known_at),
        "identity": hash_of(data, method, run_settings.overrides, revisions.write_csv(), given),
        "data_hash": data,
        "links_hash": links_hash,
        "code_version": code_version(),
        "settings": settings.scoring(),
        "overrides": run_settings.overrides,
        "inputs": inputs.to_dicts(),
    }
    applying = settings.model_copy(update={"factor_models": models})
    return MonthInputs(
        universe,
        revisions,
        applying,
        method,
        manifest,
        stored_data.known_at,
        links,
        WEIGHTS.conform(held.filter(~IS_FLOW)),
        books,
        reference_series_ids(series, settings),
    )


# Links, reused from a snapshot that already has them


def link_records(
    home: Home, universe: Universe, knowledge: Knowledge, settings: LinkSettings, code: str
) -> tuple[Universe, pl.DataFrame, str]:
    """Deduplicate the universe. Return it, its LINKS, and a hash of their inputs."""
    check_link_settings(knowledge, settings)
    key = hash_of(data_hash(universe), settings.model_dump(), code)
    links = _reusable_links(home, catalog.line_of(universe.as_of), key)
    if links is None:
        links = LINKS.validate(find_links(universe, settings))
    return with_fund_groups(universe, links, knowledge.origins, settings), links, key


def _reusable_links(home: Home, month: str, key: str) -> pl.DataFrame | None:
    for snapshot in reversed(catalog.snapshot_statuses(home)):
        try:
            is_alike = (
                snapshot.line.startswith(month) and snapshot.manifest.get("links_hash") == key
            )
        except StorageError:
            continue  # a damaged snapshot is reported by whatever needs it
        if is_alike and not snapshot.faults([LINKS.name]):
            return snapshot.table(LINKS.name)
    return None
