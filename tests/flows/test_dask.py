"""A real scheduler and two worker processes, on loopback."""

import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import polars as pl
import pytest
from distributed import Client
from polars.testing import assert_frame_equal

from hedgescore.flows.tasks import snapshot
from hedgescore.flows.tasks import workers as waiting
from hedgescore.sql.snapshots import catalog
from hedgescore.transforms.snapshot import shards
from tests.desk import Desk, free_port, funds, wait_until
from tests.flows.graph import NIGHT, edges_of_last_run

pytestmark = pytest.mark.slow

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", str(port))
        alone = ("--no-nanny", "--nthreads", "1", "--local-directory", tmp_path)
        workers = {name: start("worker", address, "--name", name, *alone) for name in "xy"}
        client = stack.enter_context(Client(address, timeout=90, set_as_default=False))
        client.wait_for_workers(2, timeout=90)
        yield address, client, workers | {"scheduler": scheduler}


def test_workers_give_the_local_results_and_a_killed_one_loses_nothing(
    desk, cluster, tmp_path, monkeypatch, prefect_api
):
    address, client, workers = cluster
    monkeypatch.setattr(shards, "SHARD_MONTHS", 200)
    desk.configure('windows = ["12m", "itd"]')
    desk.drop("funds/funds.csv", pl.concat([funds("abcde"), funds("f", 30, "2019-01")]))
    desk.drop("benchmarks/market.csv", funds(["market"], 60))
    local = Desk(shutil.copytree(desk.root, tmp_path / "local"))
    backfill = ("backfill", "--from", "2020-08", "--to", "2020-11")
    local("run")
    local(*backfill)

    def kill_a_busy_worker():
        wait_until(lambda: len(desk.snapshots()) > 1)
        busy = wait_until(
            lambda: [
                worker
                for worker, tasks in client.processing().items()
                if any("measure" in str(task) for task in tasks)
            ]
        )
        workers[client.scheduler_info()["workers"][busy[0]]["name"]].kill()
        return len(desk.snapshots())

    desk("run", "--dask", address)
    wait_until(lambda: edges_of_last_run(prefect_api) >= NIGHT, 60)
    with ThreadPoolExecutor() as pool:
        killing = pool.submit(kill_a_busy_worker)
        desk(*backfill, "--dask", address)
    assert killing.result() < 5
    assert len(client.nthreads()) == 1

    assert desk.snapshots() == local.snapshots()
    for ours, theirs in zip(*(catalog.history(each.home) for each in (desk, local)), strict=True):
        assert ours.faults() == []
        for name in ours.manifest["tables"]:
            assert_frame_equal(ours.table(name), theirs.table(name), rel_tol=1e-12, abs_tol=1e-12)


@pytest.mark.parametrize("lost", [["x", "y"], ["scheduler"]])
def test_a_lost_cluster_fails_the_run_and_frees_the_home(desk, cluster, monkeypatch, lost):
    address, _, processes = cluster

    def finish(label, futures):
        for name in lost:
            processes[name].kill()
        return waiting.await_tasks(label, futures)

    monkeypatch.setattr(waiting, "WORKERLESS_SECONDS", 3)
    monkeypatch.setattr(snapshot, "await_tasks", finish)
    desk.drop("funds/funds.csv", funds())
    assert "Start the cluster again" in desk("run", "--dask", address, expect=1).err
    monkeypatch.undo()
    desk("run")
    assert desk.snapshots() == ["as_of=2020-12/v0001"]
