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
from hedgescore.sql.lock import write_lock
from hedgescore.sql.snapshots import catalog
from hedgescore.sql.store.opening import open_store
from tests.desk import Desk, funds, restated, wait_until
from tests.flows.faults import fill_the_disk, kill, run_into
from tests.released.homes import unpacked
from tests.support import DATA

pytestmark = pytest.mark.slow

STAGES = {
    "archiving": "hedgescore.sql.inbox.input_files.archive_file",
    "storing": "hedgescore.sql.store.deliveries.attributes_of",
    "committing": "hedgescore.flows.tasks.run_inputs.data_hash",
    "journalling": "hedgescore.sql.store.journal.update",
    "staging": "hedgescore.flows.tasks.snapshot.fingerprints",
    "measuring": "hedgescore.transforms.snapshot.contents.with_current_facts",
    "sealing": "hedgescore.sql.snapshots.catalog.publish",
    "building": "hedgescore.sql.warehouse.building._add_history",
    "swapping": "hedgescore.sql.warehouse.swapping.swap",
}
FAULTS = [kill, fill_the_disk]


def meet(fault, place, command, desk, api):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["hedgescore.flows.nightly", "pandera.polars", "pandas"])
    output, pipe = context.Pipe(duplex=False)
    run = context.Process(target=run_into, args=(fault, place, command, desk.root, api, pipe))
    run.start()
    pipe.close()
    with open(os.dup(output.fileno())) as stream:  # noqa: PTH123
        said = stream.read()
    run.join()
    assert run.exitcode == (-signal.SIGKILL if fault is kill else 1), said
    assert "Traceback" not in said, said
    assert fault is kill or "free space" in said, said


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
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_at_each_stage(desk, homes, prefect_api, fault, stage):
    meet(fault, STAGES[stage], "run", desk, prefect_api)
    assert_frame_equal(desk.sql("from scores"), homes[0].sql("from scores"))
    assert [fault for each in catalog.snapshot_statuses(desk.home) for fault in each.faults()] == []
    assert json.loads((desk.home.snapshots / "latest.json").read_text())["version"] == 1

    desk("run")
    for table in ("scores", "returns", "restatements"):
        assert_frame_equal(desk.sql(f"from {table}"), homes[1].sql(f"from {table}"))
    assert desk.snapshots() == homes[1].snapshots()
    assert json.loads((desk.home.snapshots / "latest.json").read_text())["version"] == 2
    assert len(list(desk.home.archive.glob("*.csv"))) == 2
    assert not desk.home.scratch.exists()


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(
    ("command", "place"),
    [
        ("ingest", "hedgescore.sql.store.opening._migrate"),
        ("ingest", "hedgescore.sql.store.opening._note_format"),
        ("ingest", "hedgescore.sql.store.journal.update"),
        ("restore", "hedgescore.sql.store.opening.insert"),
        ("restore", "hedgescore.sql.store.journal.update"),
    ],
)
@pytest.mark.usefixtures("unrecorded")
def test_a_fault_in_migrating_or_restoring(tmp_path, prefect_api, fault, command, place):
    desk = unpacked(DATA / "released" / "be86d45", tmp_path)
    if command == "restore":
        if "insert" in place:  # from a journal; the other case is from the release's warehouse
            desk("ingest", expect=3)
        desk.home.store.unlink()
    meet(fault, place, command, desk, prefect_api)
    if not desk.home.store.exists():
        desk("restore")
    assert "Stored 0" in desk("ingest", expect=3).out
    desk.home.store.unlink()
    desk("restore")
    with open_store(desk.home) as store:
        assert_frame_equal(store.knowledge().returns, desk.sql("from returns order by all"))
        released = desk.sql("from deliveries").drop("decisions")
        assert_frame_equal(store.deliveries().select(released.columns), released)
        assert sorted(store.arrivals().filter("needs_attention")["decision"]) == ["held", "refused"]


def test_a_second_writer_waits_and_says_who_holds_the_home(desk, caplog):
    def write(patience):
        with write_lock(desk.home, "second", patience):
            return "done"

    with ThreadPoolExecutor() as pool:
        with write_lock(desk.home, "first"):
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
