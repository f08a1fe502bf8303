"""Someone is told, once, and `status` says what to do."""

import json
import logging
import os
import shlex
import shutil
import subprocess
import sys
from collections import namedtuple
from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest

from hedgescore import StorageError
from hedgescore.flows.monitoring.run_tracking import track_run
from hedgescore.flows.nightly import nightly
from hedgescore.sql import disk, runs
from hedgescore.sql.lock import write_lock
from hedgescore.sql.store.opening import open_store
from tests.desk import free_port, funds
from tests.flows.receiver import SECRET
from tests.released.homes import unpacked
from tests.support import DATA

pytestmark = pytest.mark.slow

SMALL = 'windows = ["itd"]\nheadline_measures = ["sharpe_ratio"]\nevents = {}\n'
BAD = "series_id,month,ret\nx,2020-01-31,oops\n"
FEED = '[[inputs]]\nmatch = "funds/vendor*"\ndue_every_days = 35\n'


def status(desk, expect=3):
    return json.loads(desk("status", "--format", "json", expect=expect).out)


def settle(desk, concern):
    desk(*shlex.split(concern["command"])[1:-2])


def days_ago(count):
    return date.today() - timedelta(count)


@pytest.mark.usefixtures("unrecorded")
def test_a_refused_and_a_held_file_are_told_once_each(desk, receiver):
    desk.drop("funds/1.csv", funds())
    desk("ingest")
    assert receiver.news() == []
    bad = desk.drop("funds/bad.csv", BAD)
    desk.drop("funds/it's 2.csv", funds().with_columns(pl.col("ret").reverse()))
    for _ in range(2):
        desk("ingest", expect=3)
    assert "oops" in receiver.messages[0]["message"]
    assert receiver.news() == ["a file was refused", "a file is held"]

    refused, held = status(desk)["concerns"]
    assert (refused["kind"], refused["subject"]) == ("refused", "inbox/funds/bad.csv")
    assert held["command"] in desk("status", expect=3).out
    settle(desk, held)
    bad.unlink()
    assert status(desk, 0)["concerns"] == []
    desk("ingest")
    desk.drop("funds/bad.csv", BAD)
    desk("ingest", expect=3)
    assert receiver.news() == ["a file was refused"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
@pytest.mark.usefixtures("unrecorded")
def test_the_command_finds_a_file_whose_name_is_not_utf_8(desk):
    desk.drop("funds/1.csv", funds())
    desk("ingest")
    name = os.fsdecode("funds/l'été.csv".encode("latin-1"))
    desk.drop(name, funds().with_columns(pl.col("ret").reverse()))
    desk("ingest", expect=3)
    (held,) = status(desk)["concerns"]
    words = subprocess.check_output(["bash", "-c", f"printf '%s\\0' {held['command']}"])
    desk(*os.fsdecode(words).split("\0")[1:-3])
    assert status(desk, 0)["concerns"] == []


@pytest.mark.usefixtures("unrecorded")
def test_a_flood_is_one_message(desk, receiver):
    for number in range(12):
        desk.drop(f"funds/{number}.csv", BAD + f"y{number},2020-01-31,0.01\n")
    desk("ingest", expect=3)
    (message,) = receiver.messages
    assert "And 2 more" in message["message"]
    assert len(desk("status", expect=3).out.splitlines()) <= 25


@pytest.mark.usefixtures("unrecorded")
def test_a_receiver_that_is_down_fails_nothing_is_tried_again_and_leaks_nothing(
    desk, receiver, monkeypatch, caplog
):
    caplog.set_level(logging.DEBUG, "apprise")
    absent = f"json://127.0.0.1:{free_port()}/{SECRET}"
    monkeypatch.setenv("HEDGESCORE_ALERT_URLS", f"{absent} nonsense://{SECRET} {receiver.url}")
    desk.configure(FEED)
    desk.drop("funds/other.csv", funds())
    receiver.is_down = True
    said = desk("ingest").err
    assert [f"receiver {number}" in said for number in (1, 2, 3)] == [True] * 3
    receiver.is_down = False
    said += desk("ingest").err + desk("status", "--notify", expect=3).err
    assert receiver.news() == ["a feed is overdue"]
    monkeypatch.setenv("HEDGESCORE_ALERT_URLS", f"{receiver.url},{absent}")
    said += desk("status", "--notify", expect=3).err
    assert receiver.news() == []
    said += desk("status", "--test-alert", expect=1).err
    assert receiver.news() == ["a test"]
    assert SECRET not in said + caplog.text
    files = (file for file in desk.root.rglob("*") if file.is_file())
    assert not [file for file in files if SECRET.encode() in file.read_bytes()]


@pytest.mark.usefixtures("unrecorded")
@pytest.mark.parametrize(("age", "is_overdue"), [(35, False), (36, True)])
def test_only_new_bytes_that_count_are_a_delivery(desk, age, is_overdue):
    desk.configure(FEED)
    desk.drop("funds/vendor 1.csv", funds())
    desk("ingest", "--received", days_ago(age))
    desk.drop("funds/vendor again.csv", funds())
    desk.drop("funds/vendor wrong.csv", funds("d"))
    desk.drop("funds/other.csv", funds("e"))
    desk("ingest")
    desk("retract", "vendor wrong.csv")
    (feed,) = status(desk, 3 * is_overdue)["feeds"]
    assert (feed["last_received"], feed["is_overdue"]) == (str(days_ago(age)), is_overdue)


def test_a_silent_vendor_a_closed_gate_and_a_failure_over_several_nights(desk, receiver):
    desk.configure(SMALL + FEED)
    desk.drop("funds/vendor 1.csv", funds())
    desk.drop("riskfree/bills.csv", funds(["bills"], 60).with_columns(ret=0.001))
    desk("ingest", "--received", days_ago(40))
    for _ in range(2):
        assert "Overdue" in desk("run", expect=3).err
    found = status(desk)
    assert (found["last_run"]["state"], found["month"]) == ("FeedOverdue", "2020-12")
    assert found["disk"]["used"]["snapshots"] > 0
    assert receiver.news() == ["a feed is overdue"]

    desk.drop("funds/vendor 2.csv", funds("d"))
    desk.drop("riskfree/other.csv", funds(["other"], 60).with_columns(ret=0.002))
    for _ in range(2):
        desk("run", expect=3)
    desk("ingest")
    desk("score", "--risk-free", "0.03")
    assert receiver.news() == ["the gate closed"]
    (gate,) = status(desk)["concerns"]
    settle(desk, gate)
    assert receiver.news() == ["the risk-free rate is wrong"]
    assert "Nothing needs a person" in desk("status", "--accept", "rate", "--reason", "Meant").out

    for mistake in ("risk_free = 'absent'\n", "not TOML\n"):
        desk.configure(mistake + SMALL)
        for _ in range(2):
            desk("run", expect=1)
        assert receiver.news() == ["a run failed"]
        desk.configure(SMALL)
        assert status(desk)["last_run"]["state"] == "Failed"
        desk("run")
    assert receiver.news() == []

    for lost in (desk.home.store, desk.home.warehouse):
        lost.unlink()
        settle(desk, *status(desk)["concerns"])
    status(desk, 0)


def test_status_answers_during_a_run_and_knows_a_killed_one(desk, receiver):
    with track_run(desk.home, "run"), write_lock(desk.home, "test"), open_store(desk.home):
        assert [run["state"] for run in status(desk, 0)["running"]] == ["Running"]
    script = (
        "import os, sys; from hedgescore.flows.monitoring.run_tracking import Home, track_run\n"
        "with track_run(Home.locate(sys.argv[1]), 'run'): os.kill(os.getpid(), 9)"
    )
    for told in ([], ["a run failed"], []):
        subprocess.run([sys.executable, "-c", script, desk.root], check=False)
        assert status(desk)["last_run"]["state"] == "Killed"
        assert receiver.news() == told
    assert len(list(desk.home.status.glob("?*.lock"))) == 1

    with track_run(desk.home, "run"):
        killed = script.replace("'run'", "'backfill'")
        subprocess.run([sys.executable, "-c", killed, desk.root], check=False)
    assert "backfill" in receiver.messages[0]["message"]


def test_a_flow_called_with_no_command_tells_of_an_inbox_that_has_gone(desk, receiver):
    shutil.rmtree(desk.home.inbox)
    desk.home.inbox.symlink_to(desk.root / "share")
    with pytest.raises(StorageError, match="Mount it"):
        nightly(str(desk.root))
    assert receiver.news() == ["a run failed"]


def test_a_schedule_that_has_stopped_and_a_full_disk(desk, receiver, monkeypatch):
    desk.configure("run_due_every_days = 2")
    with track_run(desk.home, "run"):
        pass
    assert receiver.news() == []
    with runs.updating(desk.home) as log:
        log.last["run"].started = datetime.now(UTC) - timedelta(2.1)
    desk.home.warehouse.write_bytes(bytes(100))
    monkeypatch.setattr(disk.shutil, "disk_usage", lambda _: namedtuple("usage", "free")(99))
    for _ in range(2):
        desk("status", "--notify", expect=3)
    assert receiver.news() == ["no run has started", "the disk is nearly full"]


def test_a_home_that_has_gone_is_told_and_not_made(desk, receiver):
    desk.root = desk.root / "unmounted"
    desk("run", expect=1)
    assert receiver.news() == ["a run failed"]
    desk("status", "--notify", expect=1)
    assert receiver.news() == ["the home needs mending"]
    assert not desk.root.exists()


def test_a_home_of_the_first_release_is_read_as_it_is(tmp_path):
    desk = unpacked(DATA / "released" / "be86d45", tmp_path)
    before = desk.files()
    found = status(desk)
    assert sorted(each["kind"] for each in found["concerns"]) == ["held", "refused"]
    assert (found["last_run"], desk.files()) == (None, before)
