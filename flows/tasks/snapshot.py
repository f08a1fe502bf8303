"""Stage a snapshot's inputs, then measure, rank, validate, write and publish it.

The tasks between staging and publishing may run on a Dask worker, and run again if it dies: they
read and write only Parquet in the plan's folder.
"""

import shutil
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain, islice
from pathlib import Path
from typing import Any

import polars as pl
from prefect.client.schemas.objects import State
from prefect.futures import PrefectFuture

from hedgescore.flows.logs import log
from hedgescore.flows.tasks.base import pipeline_task
from hedgescore.flows.tasks.run_inputs import MonthInputs, code_version
from hedgescore.flows.tasks.workers import await_tasks
from hedgescore.schemas.audit import SnapshotKind
from hedgescore.schemas.currencies import (
    BENCHMARKS,
    CONVERTED_RETURNS,
    CURRENCY_TABLES,
    MISSING_RATES,
    Conversion,
)
from hedgescore.schemas.errors import HedgescoreError
from hedgescore.schemas.inputs import RETURNS
from hedgescore.schemas.knowledge import REVISIONS
from hedgescore.schemas.links import LINKS
from hedgescore.schemas.portfolios import (
    BOOK_TABLES,
    CONTRIBUTIONS,
    HOLDINGS,
    PORTFOLIO_WINDOWS,
    WEIGHTS,
    Books,
)
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import CURRENCY_RATES, FUNDS, RISK_FREE, Universe
from hedgescore.sql.files import sha256_of
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import catalog, parquet
from hedgescore.transforms.peers.peer_tables import peer_columns
from hedgescore.transforms.portfolios.today import todays_weights
from hedgescore.transforms.snapshot import contents
from hedgescore.transforms.snapshot.contents import FUND_TABLES
from hedgescore.transforms.snapshot.identity import FINGERPRINTS, fingerprints
from hedgescore.transforms.snapshot.shards import shard_ranges

_SMALL_INPUTS = (*BOOK_TABLES, *CURRENCY_TABLES)
INPUT_TABLES = (FUNDS, RETURNS, RISK_FREE, CURRENCY_RATES, FINGERPRINTS, WEIGHTS, *_SMALL_INPUTS)


@dataclass(frozen=True)
class SnapshotTarget:
    """A month to publish, as a new version of that month or as a rerun."""

    month: MonthInputs
    kind: SnapshotKind
    is_rerun: bool = False

    @property
    def line(self) -> str:
        return catalog.line_of(self.month.as_of, self.month.known_at if self.is_rerun else None)


class SnapshotPlan:
    """The folders and shards of a snapshot that is being built.

    It holds no frames, so it travels to a worker at no cost. It is no dataclass, so that Prefect
    does not search inside it; see `PipelineTask`.
    """

    def __init__(
        self,
        name: str,
        as_of: date,
        settings: Settings,
        manifest: dict[str, Any],
        work_dir: Path,
        shards: list[tuple[str, str]],
        reuse_from: Path | None,
    ) -> None:
        """`shards` has the first and last `series_id` of each."""
        self.name, self.as_of, self.settings, self.manifest = name, as_of, settings, manifest
        self.work_dir, self.shards, self.reuse_from = work_dir, shards, reuse_from

    @property
    def folder(self) -> Path:
        """The working folder that becomes the snapshot."""
        return self.work_dir / "snapshot"

    @property
    def about(self) -> dict[str, str]:
        keys = ("as_of", "identity", "code_version")
        return {"snapshot": self.name, **{key: self.manifest[key] for key in keys}}

    def input(self, table: str) -> pl.LazyFrame:
        return parquet.scan(self.folder / f"{table}.parquet")

    def universe(self, funds: pl.DataFrame, wanted: pl.Expr) -> Universe:
        """Load the universe as it is scored, with the returns of the `wanted` series."""
        default, by_currency = (self.input(t.name).collect() for t in (RISK_FREE, CURRENCY_RATES))
        returns, converted, missing = (
            self.input(table.name).filter(wanted).collect()
            for table in (RETURNS, CONVERTED_RETURNS, MISSING_RATES)
        )
        returns = Conversion(converted=converted, missing=missing).applied_to(returns)
        conversion = Conversion(benchmarks=self.input(BENCHMARKS.name).collect())
        return Universe(self.as_of, funds, returns, default, by_currency, conversion)

    def part(self, table: str, number: int) -> Path:
        return self.work_dir / f"{table}.{number:05}.parquet"

    def parts(self, table: str) -> list[Path]:
        return sorted(self.work_dir.glob(f"{table}.*.parquet"))


@pipeline_task
def stage_inputs(home: Home, target: SnapshotTarget) -> SnapshotPlan:
    """Write what workers read, which is also the snapshot's own record of its inputs."""
    month, line, universe = target.month, target.line, target.month.universe
    factors = sorted({name for names in month.settings.factor_models.values() for name in names})
    prints = fingerprints(universe, factors, month.method)
    source, reusable = _reusable(home, universe.as_of, prints)
    taken = [
        snapshot.version for snapshot in catalog.snapshot_statuses(home) if snapshot.line == line
    ]
    plan = SnapshotPlan(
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
        universe.reported_returns,
        universe.risk_free,
        universe.currency_rates,
        prints,
        month.weights,
        *(
            table.validate(rows) if len(rows) else rows
            for table, rows in zip(_SMALL_INPUTS, (*month.books, *universe.conversion), strict=True)
        ),
    )
    for table, frame in zip(INPUT_TABLES, frames, strict=True):
        parquet.write_table(plan.folder / f"{table.name}.parquet", table, [frame], plan.about)
    parquet.write_table(plan.folder / f"{LINKS.name}.parquet", LINKS, [month.links], plan.about)
    parquet.write_part(reusable.to_frame(), plan.part("reusable", 0))
    parquet.write_part(month.revisions, plan.part(REVISIONS.name, 0))
    return plan


def _reusable(home: Home, as_of: date, prints: pl.DataFrame) -> tuple[Path | None, pl.Series]:
    """Return the nearest snapshot, and the series whose measures can be reused from it."""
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


# From staged inputs to a published snapshot

COMPUTED = {
    t.name: t
    for t in (
        *contents.FUND_TABLES,
        *contents.PEER_TABLES,
        *contents.UNIVERSE_TABLES,
        *contents.STRESS_TABLES,
        CONTRIBUTIONS,
        PORTFOLIO_WINDOWS,
    )
}

_SERIES_ID = pl.col("series_id")


@pipeline_task
def measure_shard(plan: SnapshotPlan, number: int) -> None:
    _check_worker(plan)
    first, last = plan.shards[number]
    in_shard = _SERIES_ID.is_between(pl.lit(first), pl.lit(last))
    funds = plan.input("funds").filter(in_shard).collect()
    references = set(funds["benchmark"].drop_nulls()).union(*plan.settings.factor_models.values())
    shard = plan.universe(funds, in_shard | _SERIES_ID.is_in(sorted(references)))

    reusable = parquet.scan(plan.part("reusable", 0)).filter(in_shard).collect()["series_id"]
    is_reusable = _SERIES_ID.is_in(reusable.implode())
    fresh = {}
    if len(reusable) < len(funds):
        fresh = contents.fund_tables(shard.only(~is_reusable), plan.settings)
    for table in contents.FUND_TABLES:
        pieces = [fresh.pop(table.name)] if table.name in fresh else []
        if plan.reuse_from and len(reusable):
            earlier = parquet.scan(plan.reuse_from / f"{table.name}.parquet")
            pieces.append(earlier.filter(in_shard & is_reusable).collect())
        rows = pl.concat(contents.with_current_facts(table, piece, shard) for piece in pieces)
        rows = rows.sort("series_id", maintain_order=True) if len(pieces) > 1 else rows
        parquet.write_part(rows, plan.part(table.name, number))


@pipeline_task
def rank_peers(plan: SnapshotPlan) -> None:
    columns = peer_columns(plan.settings.headline_measures, plan.settings)
    scores = pl.concat(
        parquet.scan(part).select(columns) for part in plan.parts("scores")
    ).collect()
    funds, revisions = plan.input("funds").collect(), parquet.scan(plan.part(REVISIONS.name, 0))

    def returns_of(ids: pl.Series) -> pl.DataFrame:
        return plan.universe(funds, _SERIES_ID.is_in(ids.implode())).returns

    tables = contents.peer_tables(scores, funds, revisions.collect(), plan.settings, returns_of)
    books = Books(*(plan.input(table.name).collect() for table in BOOK_TABLES))
    own = contents.portfolio_tables(
        scores, plan.input("weights").collect(), funds, books, plan.settings
    )
    for number, (table, rows) in enumerate(chain(tables, own)):
        parquet.write_part(rows, plan.part(table.name, number))


@pipeline_task
def measure_biases(plan: SnapshotPlan) -> None:
    """Compute what needs every series' returns at once: the biases, and the stress tests."""
    _check_worker(plan)
    universe = plan.universe(plan.input("funds").collect(), pl.lit(True))
    weights = todays_weights(*(plan.input(table.name).collect() for table in (WEIGHTS, HOLDINGS)))
    stressed = contents.stress_tests(universe, weights, plan.settings)
    for table, rows in chain(stressed, contents.universe_tables(universe, plan.settings)):
        parquet.write_part(rows, plan.part(table.name, 0))


@pipeline_task
def validate_output(plan: SnapshotPlan, names: list[str]) -> None:
    for name in names:
        for part in plan.parts(name):
            COMPUTED[name].validate(parquet.scan(part).collect())


@pipeline_task
def write_parquet(plan: SnapshotPlan, names: list[str]) -> None:
    for name in names:
        parts = (parquet.scan(part).collect() for part in plan.parts(name))
        file = plan.folder / f"{name}.parquet"
        parquet.write_table(file, COMPUTED[name], parts, plan.about, plan.work_dir)


@pipeline_task
def publish_snapshot(home: Home, plan: SnapshotPlan) -> str:
    entries = {}
    for name in (*COMPUTED, LINKS.name, *(table.name for table in INPUT_TABLES)):
        file = plan.folder / f"{name}.parquet"
        rows = parquet.scan(file).select(pl.len()).collect().item()
        entries[name] = {"file": file.name, "rows": rows, "sha256": sha256_of(file)}
    return catalog.publish(home, plan.folder, plan.name, {**plan.manifest, "tables": entries}).name


def make_snapshots(home: Home, plans: Sequence[SnapshotPlan]) -> list[str]:
    """Build the snapshots in parallel, publish them in order, and return their names."""
    halves = [list(COMPUTED)[0::2], list(COMPUTED)[1::2]]
    measured = _await_phase(
        "Measuring", [[measure_shard.start(p, n) for n in range(len(p.shards))] for p in plans]
    )
    studied = _await_phase(
        "Ranking",
        [
            [rank_peers.start(p, wait_for=shards), measure_biases.start(p)]
            for p, shards in zip(plans, measured, strict=True)
        ],
    )
    validated = _await_phase(
        "Validating",
        [
            [validate_output.start(p, names, wait_for=[*shards, *studies]) for names in halves]
            for p, shards, studies in zip(plans, measured, studied, strict=True)
        ],
    )
    written = _await_phase(
        "Writing",
        [
            [write_parquet.start(p, names, wait_for=[checks[n]]) for n, names in enumerate(halves)]
            for p, checks in zip(plans, validated, strict=True)
        ],
    )
    published = []
    for plan, files in zip(plans, written, strict=True):
        published.append(publish_snapshot(home, plan, wait_for=files))
        shutil.rmtree(plan.work_dir, ignore_errors=True)  # else the next writer clears it
        log.info(f"Published {plan.name}.")
    return published


def _await_phase(label: str, futures: list[list[PrefectFuture[Any]]]) -> list[list[State[Any]]]:
    """Wait for one phase of every plan's tasks, and return their states.

    No two phases run at once, which bounds the memory.
    """
    states = iter(await_tasks(label, list(chain(*futures))))
    return [list(islice(states, len(of_plan))) for of_plan in futures]


def _check_worker(plan: SnapshotPlan) -> None:
    if not plan.folder.is_dir():
        raise HedgescoreError(
            f"{plan.folder}: a worker cannot see this folder",
            "Give every worker the home at the same path",
            code="worker_mismatch",
        )
    if code_version() != plan.manifest["code_version"]:
        raise HedgescoreError(
            f"A worker runs hedgescore {code_version()}, not {plan.manifest['code_version']}",
            "Install the same code on every worker, and restart them",
            code="worker_mismatch",
        )
