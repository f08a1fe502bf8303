"""From staged inputs to a published snapshot.

All but the last step may run on a Dask worker, and run again if it dies: they read and write only
Parquet in the plan's folder.
"""

import shutil
from collections.abc import Sequence
from itertools import chain, islice
from typing import Any

import polars as pl
from prefect.client.schemas.objects import State
from prefect.futures import PrefectFuture

from hedgescore.flows.evidence import code_version
from hedgescore.flows.logs import log
from hedgescore.flows.staging import INPUT_TABLES, Plan
from hedgescore.flows.steps import step
from hedgescore.flows.workers import finish
from hedgescore.schemas.errors import HedgescoreError
from hedgescore.schemas.knowledge import REVISIONS
from hedgescore.schemas.links import LINKS
from hedgescore.schemas.portfolios import CONTRIBUTIONS, HOLDINGS, WEIGHTS
from hedgescore.sql.files import sha256_of
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots import catalog, parquet
from hedgescore.transforms.peers.standings import peer_columns
from hedgescore.transforms.snapshot import contents

COMPUTED = {
    t.name: t
    for t in (
        *contents.FUND_TABLES,
        *contents.PEER_TABLES,
        *contents.UNIVERSE_TABLES,
        CONTRIBUTIONS,
    )
}

_SERIES_ID = pl.col("series_id")


@step
def measure_shard(plan: Plan, number: int) -> None:
    _check_worker(plan)
    first, last = plan.shards[number]
    in_shard = _SERIES_ID.is_between(pl.lit(first), pl.lit(last))
    funds = plan.input("funds").filter(in_shard).collect()
    references = set(funds["benchmark"].drop_nulls()).union(*plan.settings.factor_models.values())
    returns = (
        plan.input("returns").filter(in_shard | _SERIES_ID.is_in(sorted(references))).collect()
    )
    shard = plan.universe(funds, returns)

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
        rows = pl.concat(contents.at_as_of(table, piece, shard) for piece in pieces)
        rows = rows.sort("series_id", maintain_order=True) if len(pieces) > 1 else rows
        parquet.write_part(rows, plan.part(table.name, number))


@step
def rank_peers(plan: Plan) -> None:
    columns = peer_columns(plan.settings.headline_measures, plan.settings)
    scores = pl.concat(
        parquet.scan(part).select(columns) for part in plan.parts("scores")
    ).collect()
    funds, revisions = plan.input("funds"), parquet.scan(plan.part(REVISIONS.name, 0))
    tables = contents.peer_tables(scores, funds.collect(), revisions.collect(), plan.settings)
    weights, holdings = (plan.input(table.name).collect() for table in (WEIGHTS, HOLDINGS))
    own = contents.portfolio_tables(scores, weights, holdings, plan.settings)
    for number, (table, rows) in enumerate(chain(tables, own)):
        parquet.write_part(rows, plan.part(table.name, number))


@step
def measure_biases(plan: Plan) -> None:
    _check_worker(plan)
    frames = (plan.input(name).collect() for name in ("funds", "returns"))
    for table, rows in contents.universe_tables(plan.universe(*frames), plan.settings):
        parquet.write_part(rows, plan.part(table.name, 0))


@step
def validate_output(plan: Plan, names: list[str]) -> None:
    for name in names:
        for part in plan.parts(name):
            COMPUTED[name].validate(parquet.scan(part).collect())


@step
def write_parquet(plan: Plan, names: list[str]) -> None:
    for name in names:
        parts = (parquet.scan(part).collect() for part in plan.parts(name))
        file = plan.folder / f"{name}.parquet"
        parquet.write_table(file, COMPUTED[name], parts, plan.about, plan.workshop)


@step
def publish_snapshot(home: Home, plan: Plan) -> str:
    entries = {}
    for name in (*COMPUTED, LINKS.name, *(table.name for table in INPUT_TABLES)):
        file = plan.folder / f"{name}.parquet"
        rows = parquet.scan(file).select(pl.len()).collect().item()
        entries[name] = {"file": file.name, "rows": rows, "sha256": sha256_of(file)}
    return catalog.publish(home, plan.folder, plan.name, {**plan.manifest, "tables": entries}).name


def make_snapshots(home: Home, plans: Sequence[Plan]) -> list[str]:
    """Build the snapshots side by side, and publish them in order. Gives their names."""
    halves = [list(COMPUTED)[0::2], list(COMPUTED)[1::2]]
    measured = _phase(
        "Measuring", [[measure_shard.start(p, n) for n in range(len(p.shards))] for p in plans]
    )
    studied = _phase(
        "Ranking",
        [
            [rank_peers.start(p, wait_for=shards), measure_biases.start(p)]
            for p, shards in zip(plans, measured, strict=True)
        ],
    )
    validated = _phase(
        "Validating",
        [
            [validate_output.start(p, names, wait_for=[*shards, *studies]) for names in halves]
            for p, shards, studies in zip(plans, measured, studied, strict=True)
        ],
    )
    written = _phase(
        "Writing",
        [
            [write_parquet.start(p, names, wait_for=[checks[n]]) for n, names in enumerate(halves)]
            for p, checks in zip(plans, validated, strict=True)
        ],
    )
    published = []
    for plan, files in zip(plans, written, strict=True):
        published.append(publish_snapshot(home, plan, wait_for=files))
        shutil.rmtree(plan.workshop, ignore_errors=True)  # else the next writer clears it
        log.info(f"Published {plan.name}.")
    return published


def _phase(label: str, futures: list[list[PrefectFuture[Any]]]) -> list[list[State[Any]]]:
    """The states of each plan's tasks. No two phases run at once, which bounds the memory."""
    states = iter(finish(label, list(chain(*futures))))
    return [list(islice(states, len(of_plan))) for of_plan in futures]


def _check_worker(plan: Plan) -> None:
    if not plan.folder.is_dir():
        raise HedgescoreError(
            f"{plan.folder}: a worker cannot see this folder. Give every worker the home at the "
            "same path."
        )
    if code_version() != plan.manifest["code_version"]:
        raise HedgescoreError(
            f"A worker runs hedgescore {code_version()}, not {plan.manifest['code_version']}. "
            "Install the same code on every worker, and restart them."
        )
