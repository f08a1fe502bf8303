import json
from datetime import date

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from hedgescore.flows.tasks import snapshot
from hedgescore.sql.warehouse import building
from tests.desk import funds, restated

pytestmark = pytest.mark.slow

MARCH = "select ret from returns where series_id = 'a' and month = '2020-03-31'"


@pytest.fixture
def desk(desk):
    desk.configure('windows = ["12m", "itd"]')
    desk.drop("funds/first.csv", funds())
    desk("run", "--received", "2021-01-05")
    return desk


def test_a_restatement_is_kept_explained_and_can_be_looked_behind(desk):
    ((original,),), then = desk.rows(MARCH), desk.sql("from scores")
    first_version = {f: s for f, s in desk.files().items() if "v0001" in f.parts}
    desk.drop("funds/second.csv", restated(funds("a", 12), "a", "2020-03", 0.25))
    desk("run", "--received", "2021-01-20")
    now = desk.sql("from scores")

    assert desk.snapshots() == ["as_of=2020-12/v0001", "as_of=2020-12/v0002"]
    assert first_version.items() <= desk.files().items()
    assert desk.rows("select series_id, month, old_ret, new_ret, received from restatements") == [
        ("a", date(2020, 3, 31), original, 0.25, date(2021, 1, 20))
    ]
    assert desk.rows("select count(*) from returns") == [(90,)], "omitted months stay"
    moved = json.loads(
        desk("snapshots", "diff", "2020-12/v1", "2020-12/v2", "--format", "json").out
    )
    assert (moved[0]["series_id"], moved[0]["reason"]) == ("a", "restated")
    assert {row["reason"] for row in moved[1:]} == {"peers"}

    desk("score", "--known-at", "2021-01-19")
    assert_frame_equal(desk.sql("select * exclude (version, known_at) from scores_known_at"), then)
    assert_frame_equal(desk.sql("from scores"), now)
    assert desk.rows("select distinct version from score_history") == [(2,)]
    assert "nothing had been received" in desk("score", "--known-at", "2021-01-04", expect=1).err

    assert "Would delete as_of=2020-12/v0001" in desk("snapshots", "prune", "--dry-run").out
    desk("snapshots", "prune", "--keep", "2")
    assert len(desk.snapshots()) == 3
    desk("snapshots", "prune")
    assert desk.snapshots() == ["as_of=2020-12/known_at=2021-01-19/v0001", "as_of=2020-12/v0002"]


def test_a_rewrite_is_held_until_it_is_accepted_and_can_be_retracted(desk):
    then = desk.sql("from scores")
    other = desk.drop("funds/other.csv", funds("z").with_columns(series_id=pl.lit("a")))
    held = desk("ingest", expect=3).err
    assert all(words in held for words in ("change 30 stored", "--accept-restatement", "--source"))

    desk("run", other, "--accept-restatement")
    assert desk.rows("select count(*) from restatements") == [(30,)]
    assert not list(desk.home.quarantine.iterdir())

    desk("retract", "2", "--reason", "another fund")
    assert "Nothing to do" in desk("retract", "2", expect=1).err
    desk("run")  # the file is still in the inbox, and must stay out
    assert "Stored 0" in desk("ingest", "--source", "meant for new files").out
    assert_frame_equal(desk.sql("from scores"), then)
    assert desk.snapshots()[-1] == "as_of=2020-12/v0003"
    assert desk.rows("select status, retraction_reason from deliveries") == [
        ("accepted", None),
        ("retracted", "another fund"),
    ]

    desk("run", other, "--source", "X")
    assert ("X:a",) in desk.rows("select series_id from funds")


def test_a_month_that_only_a_retracted_delivery_brought_is_withdrawn(desk):
    desk.drop("funds/wrong.csv", funds(last="2021-01"))
    desk("run")
    desk("retract", "wrong.csv")
    assert "Withdrew as_of=2021-01/v0001" in desk("score").err
    assert desk.rows("select distinct as_of from score_history") == [(date(2020, 12, 31),)]
    assert desk.rows("select status from snapshots") == [("latest",), ("withdrawn",)]


def test_a_month_published_ahead_stays_fresh_until_it_is_withdrawn(desk):
    desk("score", "--as-of", "2021-02")
    desk.drop("funds/second.csv", restated(funds("a"), "a", "2020-03", 0.25))
    assert "stays at 2021-02" in desk("run").err
    assert desk.rows("select max(as_of), max(best_month) from scores") == [
        (date(2021, 2, 28), 0.25)
    ]
    desk("snapshots", "withdraw", "2021-02")
    desk("score")
    assert desk.rows("select distinct as_of from scores") == [(date(2020, 12, 31),)]


def test_backfill_resumes_skips_and_publishes_the_warehouse_once(desk, monkeypatch):
    months = ("backfill", "--from", "2020-09", "--to", "2021-03")
    publish, built = snapshot.catalog.publish, []

    def interrupted(home, folder, name, manifest):
        if "2020-11" in name:
            raise OSError(28, "No space left on device")
        return publish(home, folder, name, manifest)

    with monkeypatch.context() as patched:
        patched.setattr(snapshot.catalog, "publish", interrupted)
        desk(*months, expect=1)
    build = building.publish
    monkeypatch.setattr(building, "publish", lambda *given: built.append(build(*given)))
    assert "Published 1 month(s); 3 up to date" in desk(*months).out
    assert len(built) == 1
    assert desk.rows("select count(distinct as_of), max(version) from score_history") == [(4, 1)]
    assert desk.rows("select distinct as_of from scores") == [(date(2020, 12, 31),)]

    desk.drop("funds/later.csv", funds(last="2021-02"))
    desk("ingest")
    assert "Published 2 month(s); 4 up to date" in desk(*months).out

    # History is carried over from the last warehouse, less a month that has a new version.
    desk.drop("funds/revised.csv", restated(funds("a", 12, "2021-02"), "a", "2021-02", 0.25))
    desk("run")
    everything = "from score_history order by as_of, series_id, window_name"
    carried_over = desk.sql(everything)
    with duckdb.connect(desk.home.warehouse) as db:
        db.execute("update score_history set sharpe_ratio = 9")
    desk("score")
    assert_frame_equal(desk.sql(everything), carried_over)
    assert carried_over.group_by("version").len().sort("version").rows() == [(1, 30), (2, 6)]


def test_a_point_in_time_backfill_leaves_the_scores_in_use(desk):
    desk.drop("funds/second.csv", restated(funds("a"), "a", "2020-03", 0.25))
    desk("run", "--received", "2021-06-01")
    said = desk("backfill", "--from", "2020-11", "--to", "2020-12", "--point-in-time")
    assert "2020-11 is left out" in said.err
    assert "risk-free rate is taken as 0" in said.err
    assert desk.rows("select max(best_month) from scores") == [(0.25,)]
    assert desk.rows("select max(best_month) < 0.25 from scores_known_at") == [(True,)]


def test_verify_finds_a_changed_file_and_nothing_is_reused_from_it(desk):
    assert "1 snapshot(s) verified" in desk("snapshots", "verify").out
    then = desk.sql("from scores where series_id = 'b'")
    file = desk.home.snapshots / "as_of=2020-12/v0001/scores.parquet"
    pl.read_parquet(file.read_bytes()).with_columns(sharpe_ratio=9.0).write_parquet(file)
    assert "scores.parquet: its hash" in desk("snapshots", "verify", expect=1).err
    desk.drop("funds/second.csv", funds("d"))
    assert "Nothing is reused" in desk("run", expect=3).err  # the damage is a concern
    assert_frame_equal(desk.sql("from scores where series_id = 'b'"), then)
