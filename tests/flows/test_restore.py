"""A lost store is noticed, and rebuilt as it was."""

import shutil

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from hedgescore.sql.store.opening import open_store
from tests.desk import Desk, funds, restated
from tests.released.homes import RELEASES, unpacked

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("unrecorded")]


def everything(desk):
    desk.home.scratch.mkdir(exist_ok=True)
    with open_store(desk.home) as store:
        known = store.knowledge()
        return known.returns, known.series, store.deliveries(), store.arrivals(), store.issues()


@pytest.fixture
def desk(desk, tmp_path):
    named = Desk(tmp_path / "elsewhere").drop("named.csv", funds("n").drop("series_id"))
    desk.drop("funds/1.csv", funds())
    desk.drop("master/1.csv", "series_id,strategy,date_added\na,Macro,2019-01-15\n")
    desk("ingest", desk.home.inbox, named, "--received", "2021-01-05")
    named.unlink()
    shutil.copy(desk.home.store, tmp_path / "backup.duckdb")
    desk.drop("funds/2.csv", restated(funds(), "a", "2020-03", 0.25))
    desk.drop("funds/held.csv", funds("z").with_columns(series_id=pl.lit("a")))
    desk("ingest", "--received", "2021-02-05", expect=3)
    desk("retract", "2.csv", "--reason", "a slip")
    desk("retract", "1", "--series", "b", "--month", "2020-03")
    return desk


def test_a_lost_store_is_refused_and_restored(desk):
    before = everything(desk)
    assert "a store already" in desk("restore", expect=1).err
    desk.home.store.unlink()
    for command in (["run"], ["ingest"], ["score"], ["retract", "1"]):
        assert "hedgescore restore" in desk(*command, expect=1).err
    assert "4 deliveries, 1 retracted" in desk("restore").out
    assert "Stored 0" in desk("ingest", expect=3).out
    for old, new in zip(before, everything(desk), strict=True):
        assert_frame_equal(new, old)


def test_an_old_backup_and_a_damaged_archive_are_named(desk, tmp_path):
    (tmp_path / "backup.duckdb").replace(desk.home.store)
    assert "older than the archive" in desk("ingest", expect=1).err
    desk.home.store.unlink()
    reading = desk.home.journal.with_name("000001.observations.parquet")
    content = reading.read_bytes()
    reading.write_bytes(content[:-1])
    assert reading.name in desk("restore", expect=1).err
    assert not desk.home.store.exists()
    reading.write_bytes(content)
    for copy in desk.home.archive.glob("*.csv"):
        copy.unlink()
    assert "take the copy from a backup" in desk("restore").err


def test_a_home_of_the_first_release_is_restored_without_a_journal(tmp_path):
    (first,) = (release for release in RELEASES if release.name == "be86d45")
    kept, lost = (unpacked(first, tmp_path / name) for name in ("kept", "lost"))
    lost.home.store.unlink()
    assert "hedgescore restore" in lost("ingest", expect=1).err
    lost("restore")
    for desk in (kept, lost):
        assert "Stored 0" in desk("ingest", expect=3).out
    for old, new in zip(everything(kept), everything(lost), strict=True):
        assert_frame_equal(
            *(frame.drop("decided_at", "decisions", strict=False) for frame in (old, new))
        )
