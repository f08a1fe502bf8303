"""Links from night to night."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from hedgescore.flows.tasks import run_inputs
from tests.desk import Desk, funds

pytestmark = pytest.mark.slow


def renamed(frame, **names):
    return frame.with_columns(pl.col("series_id").replace(names))


def rename(desk):
    desk.drop("funds/2024-02.csv", renamed(funds("abc", 34, "2024-02"), a="Alpha Ltd"))
    desk("ingest", "--received", "2024-03-10")
    desk.drop("funds/2024-10.csv", renamed(funds("abc", 42, "2024-10"), a="Alpha Fund"))


def test_a_rename_is_no_death_and_no_birth(desk, monkeypatch):
    rename(desk)
    assert "Links: 1 same. The series count as 3." in desk("run").err
    assert desk.rows("select series_id, fund_group, is_primary, status from funds limit 2") == [
        ("Alpha Fund", "Alpha Ltd", True, "live"),
        ("Alpha Ltd", "Alpha Ltd", False, "dead"),
    ]
    figures = "n_funds, n_dead, survivorship_bias, n_backfilled_returns"
    assert desk.rows(f"select {figures} from biases where period = 'all'") == [(3, 0, None, 0)]
    assert desk.rows("select distinct n_funds from universe_indices") == [(3,)]
    assert desk.rows("select relation, n_shared_months from links") == [("same", 34)]

    monkeypatch.setattr(run_inputs, "find_links", None)  # a night with nothing new does not search
    assert "is up to date" in desk("run").err


def test_declared_links_in_reruns_and_against_a_fresh_home(desk, tmp_path):
    fresh = Desk(tmp_path / "fresh")
    for home in (desk, fresh):
        rename(home)
        home.drop("funds/second.csv", renamed(funds("d", 6, "2024-10"), d="late"))
    rule = '[[inputs]]\nmatch = "funds/second*"\nsource = "v2"\n'
    desk.configure(rule)
    desk("run")
    settings = rule + '[links]\nsources = ["v2"]\ncontinues = { "v2:late" = "b" }\n'
    for home in (desk, fresh):
        home.configure(settings)
        home("run")
    for table in ("links", "funds", "scores", "scores_ex_backfill", "biases"):
        query = f"from {table} order by all"
        assert_frame_equal(desk.sql(query), fresh.sql(query))
    assert desk.rows(
        "select continues, fund_group, is_primary, n_months from scores "
        "where series_id = 'v2:late' and window_name = 'itd'"
    ) == [("b", "b", True, 42)]
    assert desk.rows("select count(*) from returns where series_id = 'v2:late'") == [(6,)]

    desk("score", "--known-at", "2024-03-31")
    assert desk.rows("select bool_and(is_primary) from scores_known_at") == [(True,)]
    desk("score", "--as-of", "2023-12")
    desk.configure(settings.replace("v2:late", "v2:lat"))
    assert "Did you mean 'v2:late'?" in desk("run", expect=(1, 2)).err
