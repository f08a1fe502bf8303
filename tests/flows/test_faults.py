"""Whatever stops a run, readers see the old or the new, and the next run loses nothing."""

import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pytest
from polars.testing import assert_frame_equal

from hedgescore.schemas.errors import StorageError
from hedgescore.sql.lock import writing
from hedgescore.sql.snapshots import catalog
from tests.desk import Desk, funds, restated, wait_until
from tests.flows.faults import fill_the_disk, kill, run_into

pytestmark = pytest.mark.slow

STAGES = {
    "archiving": "hedgescore.sql.inbox.archive.keep",
    "storing": "hedgescore.sql.store.deliveries._as_attributes",
    "committing": "hedgescore.flows.staging.data_hash",
    "staging": "hedgescore.flows.staging.fingerprints",
    "measuring": "hedgescore.transforms.snapshot.contents.at_as_of",
    "sealing": "hedgescore.sql.snapshots.catalog.publish",
    "pointing": "hedgescore.sql.snapshots.catalog.point_to_latest",
    "building": "hedgescore.sql.warehouse.building._add_history",
    "swapped": "hedgescore.sql.warehouse.building.write_if_changed",
}


@pytest.fixture(scope="module")
def homes(tmp_path_factory, prefect_api):
    """A home with a delivery waiting, and what a sound run makes of it."""
    folder = tmp_path_factory.mktemp("faults")
    before = Desk(folder / "before")
    before.configure('windows = ["itd"]\nheadline_measures = ["sharpe_ratio"]\nevents = {}')
    before.drop("funds/1.csv", funds())
    before("run")
    before.drop("funds/2.csv", restated(funds("abcd"), "a", "2020-03", 0.25))
    after = Desk(shutil.copytree(before.root, folder / "after"))
    after("run")
    return before, after


@pytest.fixture
def desk(homes, tmp_path):
    return Desk(shutil.copytree(homes[0].root, tmp_path / "moved"))


@pytest.mark.parametrize("stage", STAGES)
@pytest.mark.parametrize("fault", [kill, fill_the_disk])
def test_a_fault_at_each_stage(desk, homes, prefect_api, fault, stage):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["hedgescore.flows.nightly", "pandera.polars", "pandas"])
    output, pipe = context.Pipe(duplex=False)
    run = context.Process(
        target=run_into, args=(fault, STAGES[stage], desk.root, prefect_api, pipe)
    )
    run.start()
    pipe.close()
    with open(os.dup(output.fileno())) as stream:  # noqa: PTH123
        said = stream.read()
    run.join()

    assert run.exitcode == (-signal.SIGKILL if fault is kill else 1), said
    assert "Traceback" not in said, said
    assert fault is kill or "free space" in said, said
    old, new = (home.sql("from scores") for home in homes)
    assert_frame_equal(desk.sql("from scores"), new if stage == "swapped" else old)
    assert [fault for each in catalog.standings(desk.home) for fault in each.faults()] == []
    assert json.loads((desk.home.snapshots / "latest.json").read_text())["path"] in desk.snapshots()

    desk("run")
    for table in ("scores", "returns", "restatements"):
        assert_frame_equal(desk.sql(f"from {table}"), homes[1].sql(f"from {table}"))
    assert desk.snapshots() == homes[1].snapshots()
    assert json.loads((desk.home.snapshots / "latest.json").read_text())["version"] == 2
    assert len(list(desk.home.archive.iterdir())) == 2
    assert not desk.home.scratch.exists()


def test_a_second_writer_waits_and_says_who_holds_the_home(desk, caplog):
    def write(patience):
        with writing(desk.home, "second", patience):
            return "done"

    with ThreadPoolExecutor() as pool:
        with writing(desk.home, "first"):
            with pytest.raises(StorageError, match=f"`first`, process {os.getpid()}"):
                pool.submit(write, 0.1).result()
            caplog.clear()
            waiting = pool.submit(write, 60)
            wait_until(lambda: "Waiting" in caplog.text)
            assert not waiting.done()
        assert waiting.result() == "done"


def test_an_analyst_with_the_warehouse_open_blocks_nothing(desk):
    script = (
        "import duckdb, sys; db = duckdb.connect(sys.argv[1]); "
        "db.execute('create table mine as select 1'); print('open', flush=True); input(); "
        "print(db.sql('select count(*) from funds').fetchall()[0][0])"
    )
    command = [sys.executable, "-c", script, desk.home.warehouse]
    count = ("sql", "select count(*) as n from funds", "--format", "csv")
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as other:
        assert other.stdout.readline() == "open\n"
        assert desk(*count).out == "n\n3\n"
        desk("run")
        assert desk(*count).out == "n\n4\n"
        assert other.communicate("\n")[0] == "3\n"
    assert desk(*count).out == "n\n4\n"


def test_a_store_of_a_newer_format_is_refused_untouched(desk):
    with duckdb.connect(desk.home.store) as db:
        db.execute("insert into store_format values (99)")
    before = desk.files()
    assert "Upgrade hedgescore" in desk("run", expect=1).err
    assert desk.files() == before


def test_a_deleted_warehouse_is_built_again(desk):
    desk.home.warehouse.unlink()
    desk("score")
    assert desk.rows("select count(*) from funds") == [(3,)]
