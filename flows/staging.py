"""Staging the inputs of a snapshot, and finding what it can reuse."""

import uuid
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from hedgescore.flows.evidence import Month, code_version
from hedgescore.flows.logs import log
from hedgescore.flows.steps import step
from hedgescore.schemas.audit import Kind
from hedgescore.schemas.inputs import RETURNS
from hedgescore.schemas.knowledge import REVISIONS
from hedgescore.schemas.links import LINKS
from hedgescore.schemas.portfolios import HOLDINGS, WEIGHTS
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import CURRENCY_RATES, FUNDS, RISK_FREE, Universe
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import catalog, parquet
from hedgescore.transforms.snapshot.contents import FUND_TABLES
from hedgescore.transforms.snapshot.identity import FINGERPRINTS, fingerprints
from hedgescore.transforms.snapshot.shards import shard_ranges

INPUT_TABLES = (FUNDS, RETURNS, RISK_FREE, CURRENCY_RATES, FINGERPRINTS, WEIGHTS, HOLDINGS)


@dataclass(frozen=True)
class Target:
    """A month to publish, among its own versions or else beside them, with the reruns."""

    month: Month
    kind: Kind
    is_aside: bool = False

    @property
    def line(self) -> str:
        return catalog.line_of(self.month.as_of, self.month.known_at if self.is_aside else None)


class Plan:
    """A snapshot to be made. It holds no frames, so it travels to a worker at no cost.

    It is no dataclass, so that Prefect does not search inside it; see `Step`.
    """

    def __init__(
        self,
        name: str,
        as_of: date,
        settings: Settings,
        manifest: dict[str, Any],
        workshop: Path,
        shards: list[tuple[str, str]],
        reuse_from: Path | None,
    ) -> None:
        """`shards` has the first and last `series_id` of each."""
        self.name, self.as_of, self.settings, self.manifest = name, as_of, settings, manifest
        self.workshop, self.shards, self.reuse_from = workshop, shards, reuse_from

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

    def universe(self, funds: pl.DataFrame, returns: pl.DataFrame) -> Universe:
        cash = (self.input(table.name).collect() for table in (RISK_FREE, CURRENCY_RATES))
        return Universe(self.as_of, funds, returns, *cash)

    def part(self, table: str, number: int) -> Path:
        return self.workshop / f"{table}.{number:05}.parquet"

    def parts(self, table: str) -> list[Path]:
        return sorted(self.workshop.glob(f"{table}.*.parquet"))


@step
def stage_inputs(home: Home, target: Target) -> Plan:
    """Write what workers read, which is also the snapshot's own record of its inputs."""
    month, line, universe = target.month, target.line, target.month.universe
    factors = sorted({name for names in month.settings.factor_models.values() for name in names})
    prints = fingerprints(universe, factors, month.method)
    source, reusable = _reusable(home, universe.as_of, prints)
    taken = [snapshot.version for snapshot in catalog.standings(home) if snapshot.line == line]
    plan = Plan(
        f"{line}/v{max(taken, default=0) + 1:04}",
        universe.as_of,
        month.settings,
        month.manifest | {"kind": target.kind},
        home.scratch / uuid.uuid4().hex,
        shard_ranges(universe.funds, reusable),
        source,
    )
    plan.folder.mkdir(parents=True)
    frames = (
        FUNDS.validate(universe.funds),
        universe.returns,
        universe.risk_free,
        universe.currency_rates,
        prints,
        month.weights,
        HOLDINGS.validate(month.holdings) if len(month.holdings) else month.holdings,
    )
    for table, frame in zip(INPUT_TABLES, frames, strict=True):
        parquet.write_table(plan.folder / f"{table.name}.parquet", table, [frame], plan.about)
    parquet.write_table(plan.folder / f"{LINKS.name}.parquet", LINKS, [month.links], plan.about)
    parquet.write_part(reusable.to_frame(), plan.part("reusable", 0))
    parquet.write_part(month.revisions, plan.part(REVISIONS.name, 0))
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
