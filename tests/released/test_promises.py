"""What each release offered and stored still works. Expected values are the release's own."""

import json
from inspect import Parameter
from pkgutil import resolve_name
from types import SimpleNamespace

import pytest
from polars.testing import assert_frame_equal
from prefect import Flow

from hedgescore.sql.snapshots.catalog import Snapshot
from hedgescore.transforms.universe.links.deduplicate import deduplicate_funds
from tests.released import names
from tests.released.homes import RELEASES, unpacked


@pytest.fixture(scope="module", params=RELEASES, ids=lambda release: release.name)
def release(request, tmp_path_factory, prefect_api):
    """Its home as it left it, and after a night of today's code."""
    then, now = (unpacked(request.param, tmp_path_factory.mktemp("home")) for _ in range(2))
    now("run", expect=3)  # the refused and the held file are still in the inbox
    promised = json.loads((request.param / "names.json").read_text())
    return SimpleNamespace(then=then, now=now, promised=promised, folder=request.param)


def assert_still_there(release, query):
    then = release.then.sql(f"{query} order by all")
    assert len(then)
    now = release.now.sql(query).select(then.columns).sort(then.columns, nulls_last=True)
    assert_frame_equal(now, then, rel_tol=1e-10, abs_tol=1e-12)


def test_no_name_is_gone(release):
    offered = names.offered(release.now.home.warehouse)
    gone = [
        (kind, owner, name)
        for kind, owners in release.promised.items()
        for owner, members in owners.items()
        for name in (members or [None])
        if owner not in offered[kind] or (name and name not in offered[kind][owner])
    ]
    assert gone == []


def test_a_call_that_worked_still_binds_the_same_way(release):
    for path, promised in release.promised["python"].items():
        if path == "hedgescore":
            continue
        now = names.parameters(path)
        by_position = [p.name for p in now.values() if p.kind == Parameter.POSITIONAL_OR_KEYWORD]
        kept = [name for name in promised if name in by_position]
        assert by_position[: len(kept)] == kept, path
        added = [p for p in now.values() if p.name not in promised]
        assert [p.name for p in added if p.default is Parameter.empty] == [], path


def test_the_flows_are_where_deployments_look_for_them(release):
    paths = [path for path in release.promised["python"] if path.startswith("hedgescore.flows")]
    assert paths
    assert all(isinstance(resolve_name(path), Flow) for path in paths)


@pytest.mark.parametrize("table", ["returns", "deliveries", "restatements", "scores_known_at"])
def test_what_was_stored_is_still_there_and_no_more(release, table):
    assert_still_there(release, f"from {table}")


def test_the_history_is_still_there(release):
    # New code publishes the month in use again, so only its version may differ.
    assert_still_there(release, "select * exclude (version) from score_history")
    assert_still_there(release, "from score_history where as_of < (select max(as_of) from scores)")
    assert set(release.then.snapshots()) <= set(release.now.snapshots())


def test_portfolios_links_and_point_in_time_scores_are_still_there(release):
    if "links" not in release.promised["tables"]:
        pytest.skip("this release had none")
    for table in ("weights", "holdings", "contributions", "links", "scores_point_in_time"):
        assert_still_there(release, f"from {table}")


def test_each_series_of_a_release_without_links_is_a_fund_of_its_own(release):
    if "links" in release.promised["tables"]:
        pytest.skip("this release had links")
    alone = "select bool_and(coalesce(is_primary and fund_group = series_id, false)) from"
    for table in ("score_history", "scores_known_at"):
        assert release.now.rows(f"{alone} {table}") == [(True,)]
    old = Snapshot(release.now.home, release.then.snapshots()[0])
    for table in ("funds", "scores", "scores_unsmoothed"):
        assert old.table(table).filter("is_primary")["fund_group"].to_list() == (
            old.table(table)["series_id"].to_list()
        )
    assert old.table("links").is_empty()
    assert deduplicate_funds(old.universe(), old.settings).funds.height == old.table("funds").height


def test_held_refused_and_retracted_files_stay_out_night_after_night(release):
    release.now("run", expect=3)
    assert_still_there(release, "from deliveries")
    assert_still_there(release, "select file_name from data_issues where kind = 'refused_file'")
    assert ("retracted",) in release.now.rows("select status from deliveries")


def test_old_snapshots_verify_diff_and_report(release, tmp_path):
    desk = release.now
    assert f"{len(desk.snapshots())} snapshot(s) verified" in desk("snapshots", "verify").out
    ((restated,),) = release.then.rows("select min(series_id) from restatements")
    in_turn = [name for name in release.then.snapshots() if "known_at" not in name]
    before = in_turn[1]  # the first night's; a backfill added the month before it
    for later in (in_turn[-1], "latest"):
        moved = json.loads(desk("snapshots", "diff", before, later, "--format", "json").out)
        assert "restated" in {row["series_id"]: row["reason"] for row in moved}[restated]
    for number, name in enumerate(release.then.snapshots()):
        desk("report", "--snapshot", name, "--output", tmp_path / str(number))
        assert name[6:13] in (tmp_path / str(number) / "index.html").read_text()
    desk("report", "--snapshot", in_turn[0], "--output", tmp_path / "old.xlsx")
    assert (tmp_path / "old.xlsx").stat().st_size


def test_a_home_can_be_read_before_any_run(release, tmp_path):
    desk = unpacked(release.folder, tmp_path)
    assert "Top " in desk("top").out
    ((first,),) = desk.rows("select min(series_id) from funds")
    (file := tmp_path / "new.csv").write_text(
        desk.sql(f"from returns where series_id = '{first}'").drop("aum").write_csv()
    )
    assert f"already have: {first}" in desk("compare", file, first).out
    assert desk("report").out.strip().endswith("index.html")
