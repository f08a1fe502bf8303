"""A concern stands until it is mended or accepted, and a command answers only for its own."""

import getpass
import os
import shutil
import sys
from datetime import timedelta

import polars as pl
import pytest

from hedgescore.flows.nightly import ingest, nightly
from hedgescore.sql import runs
from hedgescore.sql.inbox import input_files
from tests.desk import funds
from tests.flows.monitoring.test_status import BAD, SMALL, settle, status

pytestmark = pytest.mark.slow

SKIPPING = '[[inputs]]\nmatch = "funds/*"\nskip_bad_series = true\n'


def standing(desk):
    return [(each["kind"], each["subject"]) for each in status(desk)["concerns"]]


def accept(desk, name, expect=0):
    return desk("status", "--accept", name, "--reason", "Asked the vendor", expect=expect)


def spoilt(names, last):
    """A full dump in which some funds' newest return is not a number."""
    frame = funds(last=last)
    is_bad = pl.col("series_id").is_in(list(names)) & (pl.col("month") == frame["month"].max())
    return frame.with_columns(ret=pl.when(is_bad).then(pl.lit("oops")).otherwise(pl.col("ret")))


@pytest.mark.usefixtures("unrecorded")
def test_a_series_left_out_stands_and_is_accepted_once_for_all_dumps(desk, receiver):
    desk.configure(SKIPPING)
    desk.drop("funds/1.csv", spoilt("b", "2020-10"))
    receiver.is_down = True
    desk("ingest", expect=3)
    receiver.is_down = False
    said = desk("ingest", expect=3).err
    (concern,) = status(desk)["concerns"]
    assert (concern["kind"], concern["subject"]) == ("left out", "b")
    assert concern["id"] in said
    assert concern["id"] in receiver.messages[0]["message"]
    assert receiver.news() == ["series were left out"]

    assert "--reason" in desk("status", "--accept", concern["id"], expect=2).err
    assert "--accept" in desk("status", "--reason", "Why", expect=2).err
    assert "'0123abcd'" in accept(desk, "0123abcd", expect=1).err
    assert "Asked the vendor" in accept(desk, concern["id"]).out
    shutil.rmtree(desk.home.status)
    desk.drop("funds/2.csv", spoilt("b", "2020-11"))
    desk("ingest")
    (seen,) = status(desk, 0)["accepted"]
    assert (seen["id"], seen["by"]) == (concern["id"], getpass.getuser())
    assert receiver.news() == []

    desk.drop("funds/3.csv", spoilt("bc", "2020-12"))
    desk("ingest", expect=3)
    assert standing(desk) == [("left out", "c")]
    desk("retract", "3.csv")
    status(desk, 0)
    desk.drop("funds/4.csv", funds("b"))
    desk("ingest")
    assert status(desk, 0)["accepted"] == []


@pytest.mark.usefixtures("unrecorded")
def test_a_series_left_out_is_back_only_when_what_was_lost_is(desk):
    def increment(month, bad=""):
        desk.drop(f"funds/{month} {bad}.csv", spoilt(bad, month).group_by("series_id").tail(1))

    desk.configure(SKIPPING.replace("funds/*", "*"))
    desk.drop("funds/2020-09.csv", funds(last="2020-09"))
    increment("2020-10", "b")
    desk("ingest", expect=3)
    increment("2020-11")
    desk("ingest", expect=3)
    accept(desk, "left out")
    increment("2020-12", "b")
    desk("ingest", expect=3)
    desk.drop("funds/mended.csv", funds("b"))
    desk.drop("master/1.csv", "series_id,name,date_added\na,Ash,2019-01-31\nc,Cedar,oops\n")
    desk("ingest", expect=3)
    assert standing(desk) == [("left out", "c")]
    desk.drop("master/2.csv", "series_id,name,date_added\nc,Cedar,2019-01-31\n")
    desk("ingest")


@pytest.mark.usefixtures("unrecorded")
def test_a_named_file_answers_for_itself_and_a_new_bad_file_is_new(desk, tmp_path):
    bad = desk.drop("funds/returns.csv", BAD)
    desk("ingest", expect=3)
    funds().write_csv(namesake := tmp_path / "returns.csv")
    os.utime(namesake, (1e9, 1.7e9))
    assert "1 concern(s) stand apart" in desk("ingest", namesake).err
    desk("ingest", bad, expect=3)
    accept(desk, "refused")
    assert "oops" not in desk("ingest").err
    desk.drop("funds/returns.csv", BAD.replace("oops", "worse"))
    desk("ingest", expect=3)
    assert ingest(str(desk.root), [str(tmp_path / "absent.csv")]).state == "InputRefused"


@pytest.mark.usefixtures("unrecorded")
def test_a_bare_mount_point_is_left_bare_and_an_emptied_inbox_is_fine(desk):
    inbox, share = desk.home.inbox, desk.root / "share"
    desk.drop("funds/bad.csv", BAD)
    desk("ingest", expect=3)
    inbox.rename(share)
    inbox.mkdir()
    assert ingest(str(desk.root)).needs_attention
    assert standing(desk) == [("refused", "inbox/funds/bad.csv"), ("inbox", "inbox")]
    assert list(inbox.iterdir()) == []
    share.replace(inbox)
    assert standing(desk) == [("refused", "inbox/funds/bad.csv")]
    (inbox / "funds" / "bad.csv").unlink()
    desk("ingest")

    shutil.rmtree(inbox)
    inbox.mkdir()
    assert ingest(str(desk.root)).state == "NeedsAttention"
    settle(desk, *status(desk)["concerns"])
    desk("ingest")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells which files are open")
@pytest.mark.usefixtures("unrecorded")
def test_a_copy_is_a_concern_only_when_runs_days_apart_find_it_unfinished(desk):
    with desk.drop("funds/slow.csv", funds()).open("a"):
        for expect in (0, 0, 3):
            desk("ingest", expect=expect)
            with runs.updating(desk.home) as log:  # a day passes
                first, last = log.copying["slow.csv"]
                log.copying["slow.csv"] = (first - timedelta(1), last - timedelta(1))
        assert standing(desk) == [("stalled", "slow.csv")]
    assert "Stored 1" in desk("ingest").out


def test_prefect_is_given_more_paths_than_it_can_record(desk, tmp_path, monkeypatch):
    monkeypatch.setattr(input_files, "SETTLE_SECONDS", 0)
    folder = tmp_path.joinpath(*["long" * 60] * 12)
    folder.mkdir(parents=True)
    paths = [str(folder / f"{number}.csv") for number in range(200)]
    for path in paths:
        funds("a").write_csv(path)
    assert len("".join(paths)) > 512 * 1024
    result = ingest.with_options(retries=0)(str(desk.root), paths)
    assert len(result.stored + result.unchanged) == 200


def test_an_ended_benchmark_is_accepted_until_it_ends_anew(desk):
    def month(last):
        desk.drop(f"funds/{last}.csv", funds(last=last))

    desk.configure(SMALL)
    desk.drop("benchmarks/market.csv", funds(["market"], 60, "2020-08"))
    month("2020-10")
    desk("run")
    month("2020-11")
    desk("ingest")
    desk("score", "--force")
    assert nightly(str(desk.root)).state == "NeedsAttention"
    assert standing(desk) == [("benchmark", "market")]
    desk("ingest")
    desk("score", "--as-of", "2020-06")
    accept(desk, "benchmark")
    month("2020-12")
    assert nightly(str(desk.root)).state == "GateClosed", "it is now past the audit's limit"
    desk("run", "--force")
    desk("run")
    desk.drop("benchmarks/more.csv", funds(["market"], 60, "2020-09"))
    desk("run", expect=3)
    assert [bool(each.lapsed) for each in runs.acceptances(desk.home)] == [True]


def test_an_acceptance_neither_opens_the_gate_nor_covers_the_next_night(desk):
    desk.configure(SMALL)
    desk.drop("funds/1.csv", funds())
    desk.drop("riskfree/bills.csv", funds(["bills"], 60).with_columns(ret=0.001))
    desk("run")
    desk.drop("riskfree/other.csv", funds(["other"], 60).with_columns(ret=0.002))
    for _ in range(2):
        assert nightly(str(desk.root)).state == "GateClosed"
        accept(desk, "gate")
    assert len(desk.snapshots()) == 1


def test_a_snapshot_is_missed_unless_it_was_pruned_or_withdrawn(desk):
    desk.configure(SMALL)
    desk.drop("funds/1.csv", funds())
    desk("ingest")
    for month in ("2020-10", "2020-11", "2020-12"):
        desk("score", "--as-of", month)
    desk.configure(f"risk_free = 0.01\n{SMALL}")
    desk("run")
    assert "Deleted" in desk("snapshots", "prune").out
    desk("snapshots", "withdraw", "2020-10")
    shutil.rmtree(desk.home.snapshots / "as_of=2020-10")
    status(desk, 0)

    name = "as_of=2020-11/v0001"
    folder = desk.home.snapshots / name
    folder.rename(desk.root / "away")
    said = desk("run", expect=3).err
    assert name in said
    assert "1 month(s) would leave score_history" in said
    assert name in desk("snapshots", "verify", expect=1).err
    accept(desk, "snapshot", expect=3)
    desk("snapshots", "verify")
    (desk.root / "away").rename(folder)
    desk("run")
    assert status(desk, 0)["accepted"] == []

    file = folder / "ranks.parquet"
    sound, was = file.read_bytes(), file.stat()
    file.write_bytes(sound[::-1])
    assert standing(desk) == [("snapshot", name)]
    os.utime(file, ns=(was.st_atime_ns, was.st_mtime_ns))  # as a failing disk would leave it
    desk("snapshots", "verify", expect=1)
    assert standing(desk) == [("snapshot", name)]
    file.write_bytes(sound)
    status(desk, 0)

    shutil.rmtree(desk.home.snapshots / "as_of=2020-12")
    assert standing(desk) == [("snapshot", "as_of=2020-12/v0002")]
    desk("run")
