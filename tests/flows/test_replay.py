"""Two years of monthly deliveries, scored as they came, and again afterwards."""

from datetime import timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from hedgescore.sql.snapshots import catalog
from tests.desk import Desk, funds, restated
from tests.support import months_to

pytestmark = pytest.mark.slow

SETTINGS = 'windows = ["12m", "itd"]\nheadline_measures = ["sharpe_ratio", "gsra"]\nevents = {}'
JOINS = {"a": 0, "b": 0, "c": 0, "d": 0, "e": 5, "f": 14}
STOPS = {"c": 7, "e": 20}


def deliveries():
    """Each month's files, with the day that they came."""
    for number, month in enumerate(months_to("2021-12", 24)):
        present = [name for name, joins in JOINS.items() if joins <= number < STOPS.get(name, 99)]
        returns = funds(present, 30 + number, f"{month:%Y-%m}")
        for when, name in [(3, "a"), (11, "b"), (17, "a")]:
            if number >= when:
                returns = restated(returns, name, "2019-10", when / 100)
        files = {f"funds/{month}.csv": returns}
        files[f"benchmarks/{month}.csv"] = funds(["market"], 30 + number, f"{month:%Y-%m}")
        if number == 21:
            files["master/exits.csv"] = "series_id,date_dead,exit_reason\ne,2021-09-15,liquidated\n"
        yield month + timedelta(days=10), files


def test_a_point_in_time_backfill_equals_the_runs_made_at_the_time(desk, tmp_path):
    later = Desk(tmp_path / "later")
    for each in (desk, later):
        each.configure(SETTINGS)
    for received, files in deliveries():
        desk("run", *(desk.drop(*file) for file in files.items()), "--received", received)
    for received, files in reversed(list(deliveries())):
        later("ingest", *(later.drop(*file) for file in files.items()), "--received", received)

    later("backfill", "--from", "2020-01", "--to", "2021-12", "--point-in-time")

    then, again = catalog.history(desk.home), catalog.history(later.home)
    assert len(then) == 24
    for one, other in zip(then, again, strict=True):
        assert one.identity == other.identity
        for name in one.manifest["tables"]:
            assert_frame_equal(one.table(name), other.table(name), rel_tol=1e-10, abs_tol=1e-12)
    query = "select * exclude (known_at, kind) from score_history"
    assert_frame_equal(desk.sql(query), later.sql(query), rel_tol=1e-10, abs_tol=1e-12)

    assert later.rows("select count(*) from restatements") == [(3,)]
    states = later.sql("from scores where window_name = 'itd'")
    assert states.select(
        "series_id", "exit_reason", "listing_basis", "n_backfilled_months"
    ).rows() == [
        ("a", None, "unknown", None),
        ("b", None, "unknown", None),
        ("c", "stopped_reporting", "unknown", None),
        ("d", None, "unknown", None),
        ("e", "liquidated", "observed", 34),
        ("f", None, "observed", 43),
    ]
    of_c = later.sql(
        "from score_history where series_id = 'c' and window_name = 'itd' order by as_of"
    )
    assert of_c["status"].to_list() == ["live"] * 7 + ["stale"] * 6 + ["dead"] * 11
    assert (
        "f"
        not in later.sql("from score_history").filter(pl.col("as_of").dt.year() == 2020)[
            "series_id"
        ]
    )
