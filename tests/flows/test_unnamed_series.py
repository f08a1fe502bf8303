"""Which stored series a file that names none belongs to."""

import polars as pl
import pytest

from tests.desk import Desk, funds
from tests.flows.stored import march, night, roles, stored, unnamed, with_march

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("unrecorded")]


def test_the_same_bytes_can_serve_in_two_roles_under_two_names(desk, tmp_path):
    file = Desk(tmp_path / "elsewhere").drop("spx.csv", unnamed("a", 24, "2020-12"))
    for _ in range(2):
        desk("ingest", file, "--role", "benchmark", "--name", "SPX")
        desk("ingest", file, "--role", "factor", "--name", "Mkt")
    for place in ("benchmarks/b.csv", "factors/f.csv"):
        desk.drop(place, unnamed("a", 24, "2021-01"))
    desk("ingest")
    assert roles(desk) == {"SPX": "benchmark", "Mkt": "factor"}
    assert len(stored(desk, "knowledge").returns) == 50


def test_an_unnamed_series_continues_the_one_that_it_agrees_with(desk):
    desk.drop("benchmarks/nov.csv", unnamed("a", 24, "2020-11"))
    night(desk, 1)
    desk.drop("benchmarks/dec.csv", with_march(0.01, months=12).drop("series_id"))
    desk.drop("benchmarks/other.csv", unnamed("b", 24, "2020-12"))
    desk.drop("benchmarks/brief.csv", unnamed("a", 4, "2020-12"))
    desk.drop("funds/tracker.csv", unnamed("a", 25, "2020-12"))
    night(desk, 2)
    assert sorted(roles(desk)) == ["brief", "nov", "other", "tracker"]
    assert march(desk, "nov") == 0.01
    desk.drop("benchmarks/dec.csv", unnamed("a", 3, "2021-01"))  # too short to tell by itself
    desk("ingest")
    assert len(stored(desk, "knowledge").returns.filter(series_id="nov")) == 26


def test_an_unnamed_series_that_agrees_with_two_is_held(desk):
    twins = pl.concat(funds("a").with_columns(series_id=pl.lit(name)) for name in "xy")
    desk.drop("funds/1.csv", twins)
    file = desk.drop("funds/2.csv", unnamed("a", 12, "2021-01"))
    assert "which of 'x', 'y'" in desk("ingest", expect=3).err
    desk("ingest", file, "--name", "y")
    assert stored(desk, "knowledge").returns["series_id"].value_counts(sort=True).rows() == [
        ("y", 31),
        ("x", 30),
    ]


def test_a_name_that_continued_a_series_and_now_contradicts_it_is_held(desk):
    desk.configure('[[inputs]]\nmatch = "*"\nsource = "X"')
    desk.drop("funds/Alder.csv", unnamed("a", 30, "2020-12"))
    desk.drop("funds/Birch.csv", unnamed("a", 29, "2020-12"))
    night(desk, 1)
    file = desk.drop("funds/Birch.csv", unnamed("b", 10, "2020-12"))
    assert "no longer agrees with 'Alder'" in night(desk, 2, expect=3).err
    desk("ingest", file, "--name", "Birch")
    assert (sorted(roles(desk)), len(stored(desk, "restatements"))) == (["X:Alder", "X:Birch"], 0)


def test_an_unnamed_series_continues_only_its_own_source_and_role(desk):
    desk.configure('[[inputs]]\nmatch = "x.csv"\nsource = "X"')
    desk.drop("benchmarks/x.csv", unnamed("a", 24, "2020-10"))
    desk.drop("benchmarks/y.csv", unnamed("a", 24, "2020-11"))
    astray = desk.drop("factors/z.csv", unnamed("a", 24, "2020-12"))
    night(desk, 1)
    assert sorted(roles(desk)) == ["X:x", "y", "z"]
    astray.rename(desk.home.inbox / "benchmarks/z.csv")
    night(desk, 2)
    assert sorted(roles(desk)) == ["X:x", "y"]


def test_a_fund_keeps_its_id_when_a_namesake_comes_or_goes(desk):
    months = {"2020-10": ["Ash"], "2020-11": ["Ash", "Bay"], "2020-12": ["Bay"]}
    for day, (month, managers) in enumerate(months.items(), 1):
        rows = [
            funds(manager[0], 12 if day == 1 else 1, month).select(
                "month", "ret", manager=pl.lit(manager), fund_name=pl.lit("Trend")
            )
            for manager in managers
        ]
        desk.drop(f"funds/{month}.csv", pl.concat(rows))
        night(desk, day)
    lengths = stored(desk, "knowledge").returns.group_by("series_id").len()
    assert dict(lengths.rows()) == {"Trend": 13, "Trend (Bay)": 2}
