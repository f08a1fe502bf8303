"""What lets the flows be left alone: their graph, time limit, retries and retention."""

import errno
import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import duckdb
import polars as pl
import pytest

from hedgescore.flows.tasks import base
from hedgescore.sql.lock import write_lock
from hedgescore.sql.snapshots import parquet
from hedgescore.sql.store import deliveries
from hedgescore.sql.warehouse import building
from hedgescore.transforms.snapshot import contents
from tests.desk import funds, restated, wait_until
from tests.flows.graph import NIGHT, edges_of_last_run
from tests.flows.monitoring.test_status import SMALL
from tests.support import COMMAND


def test_prefect_shows_the_real_graph(desk, prefect_api):
    desk.configure(SMALL)
    desk.drop("funds/funds.csv", funds())
    desk.drop("funds/more.csv", funds("d"))
    desk("run")
    wait_until(lambda: edges_of_last_run(prefect_api) >= NIGHT)
    assert edges_of_last_run(prefect_api) - NIGHT <= {
        ("window-and-flag", "stage-inputs"),
        *(("stage-inputs", task) for task in ("rank-peers", "validate-output", "write-parquet")),
        ("stage-inputs", "publish-snapshot"),
    }


@pytest.mark.parametrize(
    "work",
    [
        lambda path: pl.scan_parquet(path).collect(),
        lambda path: pl.DataFrame({"a": [1]}).write_parquet(path),
        duckdb.connect,
    ],
)
def test_the_systems_error_is_known_inside_those_of_polars_and_duckdb(tmp_path, monkeypatch, work):
    (tmp_path / "file").touch()
    with pytest.raises((OSError, duckdb.Error, pl.exceptions.PolarsError)) as raised:
        work(tmp_path / "file" / "inside")
    assert not base.is_transient(raised.value)
    monkeypatch.setattr(base, "TRANSIENT_ERRNOS", {errno.ENOTDIR})  # a test can cause this
    assert base.is_transient(raised.value)


@pytest.mark.slow
def test_a_run_outlasts_a_passing_fault_in_the_store_polars_and_the_warehouse(desk, monkeypatch):
    stale = os.strerror(errno.ESTALE)
    faults = {
        (deliveries, "attributes_of"): duckdb.IOException(f'Could not write file "x": {stale}'),
        (parquet, "scan"): OSError(f"{stale} (os error {errno.ESTALE})"),
        (building, "_comment"): duckdb.IOException(f'Could not read from file "x": {stale}'),
    }

    def flaky(key, sound):
        def call(*given):
            if fault := faults.pop(key, None):
                raise fault
            return sound(*given)

        return call

    for key in list(faults):
        monkeypatch.setattr(*key, flaky(key, getattr(*key)))
    desk.configure(SMALL)
    desk.drop("funds/funds.csv", funds())
    desk("run")
    assert not faults
    assert desk.rows("select count(*), sum(n_values) from deliveries") == [(1, 90)]


@pytest.mark.slow
def test_a_run_is_stopped_at_its_limit_and_frees_the_home(desk, receiver, monkeypatch):
    def hang(*_):
        wait_until(lambda: receiver.messages)
        raise RuntimeError

    desk.configure(f"time_limit_hours = 0.002\n{SMALL}")
    desk.drop("funds/funds.csv", funds())
    monkeypatch.setattr(contents, "fund_tables", hang)
    assert "time_limit_hours" in desk("run", expect=1).err
    assert receiver.news() == ["a run failed"]
    with write_lock(desk.home, "next", patience=0):
        assert desk.snapshots() == []


@pytest.mark.slow
def test_a_run_that_cannot_be_interrupted_is_ended(desk, receiver):
    script = """
import signal, sys, time
from hedgescore.flows.monitoring import run_tracking, time_limit
time_limit.GRACE_SECONDS = 3
with run_tracking.track_run(run_tracking.Home.locate(sys.argv[1]), "run") as tracker:
    with time_limit.time_limit(tracker, 0.0001):
        signal.signal(signal.SIGALRM, signal.SIG_IGN)
        time.sleep(600)
"""
    assert subprocess.run([sys.executable, "-c", script, desk.root], timeout=120).returncode == 1
    assert receiver.news() == ["a run failed"]


@pytest.mark.slow
def test_retention_prunes_after_a_run_and_keeps_each_months_newest(desk):
    desk.configure(SMALL)
    desk.drop("funds/0.csv", funds())
    desk("run")
    desk("backfill", "--from", "2020-11", "--to", "2020-11")
    for number, keep in enumerate(["", "keep_versions = 2", "keep_versions = 1"], 1):
        desk.configure(f"{keep}\nreport = true\n{SMALL}")
        desk.drop(f"funds/{number}.csv", restated(funds(), "a", "2020-12", number / 100))
        desk("run")
        versions = [[1, 2], [2, 3], [4]][number - 1]
        kept = ["as_of=2020-11/v0001", *(f"as_of=2020-12/v{each:04}" for each in versions)]
        assert desk.snapshots() == desk.sql("from snapshots")["path"].to_list() == kept
    before = desk.files()
    desk("run")
    assert desk.files() == before
    for rate in (0.04, 0.05):
        desk("score", "--as-of", "2020-11", "--risk-free", rate)
    assert desk.snapshots()[:2] == ["as_of=2020-11/v0001", "as_of=2020-11/v0003"]


@pytest.mark.slow
def test_the_temporary_server_forgets_our_old_runs_only(desk, tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "prefect"))

    def run():
        subprocess.run([COMMAND, "ingest", "--home", desk.root], check=True)

    def execute(statement):
        with closing(sqlite3.connect(tmp_path / "prefect" / "prefect.db")) as db, db:
            return [value for value, *_ in db.execute(statement)]

    desk.drop("funds/funds.csv", funds())
    run()
    execute("update flow set name = 'theirs'")
    desk.drop("funds/more.csv", funds("d"))
    run()
    theirs, old = execute("select id from flow_run order by created")
    tables = {"flow_run": "id", "task_run": "flow_run_id", "log": "flow_run_id"}
    tables["artifact"] = "flow_run_id"

    def having(run_id):
        return [t for t, key in tables.items() if run_id in execute(f"select {key} from {t}")]

    assert having(old) == list(tables)
    execute("update flow_run set expected_start_time = '2020-01-01 00:00:00.000000'")
    run()
    assert (having(old), having(theirs)) == ([], list(tables))
