"""A file's fate is decided once."""

import os
from datetime import date, datetime

import openpyxl
import polars as pl
import pytest

from hedgescore.flows.tasks import discovery
from tests.desk import Desk, funds
from tests.flows.stored import (
    MARCH,
    another_fund,
    issues,
    march,
    night,
    roles,
    stored,
    with_march,
)
from tests.released.homes import unpacked
from tests.support import DATA

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("unrecorded")]


def test_a_held_file_stays_held_until_it_is_named_and_then_keeps_its_turn(desk):
    desk.drop("funds/1.csv", with_march(0.01))
    night(desk, 1)
    held = desk.drop("funds/2.csv", another_fund())
    night(desk, 2, expect=3)
    desk("retract", "1.csv")  # nothing is left for it to contradict
    desk.configure('[[inputs]]\nmatch = "*"\ndate_order = "dmy"')
    held = held.rename(held.with_name("3.csv"))
    said = desk("ingest", "--accept-restatement", expect=3).err
    assert "3.csv: Held" in said
    assert "ingest FILE" in said
    assert march(desk) is None

    desk.drop("funds/4.csv", with_march(0.02, months=10))
    night(desk, 3, expect=3)
    desk("ingest", held, "--accept-restatement")
    assert (march(desk), march(desk, known_at=date(2021, 1, 2))) == (0.02, 0.09)
    assert not list(desk.home.quarantine.iterdir())


def test_a_retracted_file_stays_out_until_it_is_named(desk):
    desk.drop("funds/1.csv", with_march(0.01))
    wrong = desk.drop("funds/2.csv", with_march(0.25))
    night(desk, 1)
    desk("retract", "2.csv")
    desk.configure('[[inputs]]\nmatch = "funds/*"\ndate_order = "dmy"')
    desk.drop("indices/a copy.csv", with_march(0.25))
    desk("ingest", desk.home.inbox, "--units", "decimal")
    assert march(desk) == 0.01
    desk("ingest", wrong)
    assert march(desk) == 0.25


def test_a_file_read_again_replaces_its_reading_and_outranks_nothing_later(desk):
    desk.drop("funds/vendor.csv", with_march(0.05).with_columns(Stil=pl.lit("Macro")))
    desk.drop("funds/z_correction.csv", with_march(-0.08, months=10))
    night(desk, 1)
    desk.configure('[[inputs]]\nmatch = "funds/vendor*"\nrename = { Stil = "strategy" }')
    night(desk, 9)
    assert march(desk) == -0.08
    assert stored(desk, "knowledge").series["strategy"].to_list() == ["Macro"]
    first = date(2021, 1, 1)
    assert stored(desk, "deliveries").select("received", "status", "replaced_by").rows() == [
        (first, "replaced", 3),
        (first, "accepted", None),
        (first, "accepted", None),
    ]
    assert "read again as delivery 3" in desk("retract", "1", expect=1).err


def test_a_rule_that_changes_returns_says_so_and_leaves_no_old_ids(desk):
    file = desk.drop("funds/1.csv", with_march(0.05, "ab"))
    night(desk, 1)
    desk("retract", "1", "--series", "b")
    desk.configure('[[inputs]]\nmatch = "funds/1*"\nsource = "X"\nunits = "percent"')
    assert "it would rescale 60 stored" in night(desk, 2, expect=3).err
    assert (roles(desk), march(desk)) == ({"a": "fund"}, 0.05)
    said = desk("ingest", file, "--accept-restatement").err
    assert "changes or takes away 60 of the 60" in said
    assert (roles(desk), march(desk, "X:a")) == ({"X:a": "fund"}, 0.0005)
    assert issues(desk) == [("read_again", None, None)]


def test_a_rule_that_contradicts_other_files_is_held_until_it_is_undone(desk):
    desk.drop("funds/1.csv", with_march(0.05))
    desk.drop("funds/2.csv", with_march(0.04))
    night(desk, 1)
    desk.configure('[[inputs]]\nmatch = "funds/*"\nunits = "percent"')
    night(desk, 2, expect=3)
    assert march(desk) == 0.04
    desk.configure("")
    assert "Stored 0" in night(desk, 3).out


def test_flags_outlast_their_command_and_a_file_that_is_put_away_keeps_its_rules(desk):
    desk.configure('[[inputs]]\nmatch = "funds/v*"\nsource = "X"')
    file = desk.drop("funds/v.csv", with_march(0.05).drop("series_id"))
    desk("ingest", file, "--units", "percent")
    (desk.home.inbox / "done").mkdir()
    file.rename(desk.home.inbox / "done/old.csv")
    assert "Stored 0" in desk("ingest").out
    assert march(desk, "X:v") == 0.0005


def test_a_move_that_loses_a_rule_is_held_until_the_file_is_named(desk):
    desk.configure('[[inputs]]\nmatch = "funds/pct/*"\nunits = "percent"')
    file = desk.drop("funds/pct/v.csv", with_march(0.05))
    night(desk, 1)
    file = file.rename(desk.home.inbox / "funds/v.csv")
    for day in (2, 3):
        assert "stored with units = 'percent'" in night(desk, day, expect=3).err
    assert march(desk) == 0.0005
    desk("ingest", file)
    assert march(desk, known_at=date(2021, 1, 1)) == 0.05


def test_a_refused_file_keeps_its_first_day(desk):
    astray = desk.drop("old.csv", with_march(0.05))
    night(desk, 1, expect=3)
    desk.drop("funds/correction.csv", with_march(-0.08, months=10))
    night(desk, 2, expect=3)
    astray.rename(desk.home.inbox / "funds/old.csv")
    night(desk, 3)
    assert (march(desk), march(desk, known_at=date(2021, 1, 1))) == (-0.08, 0.05)
    assert stored(desk, "arrivals").select("arrival_id", "place", "decision").rows() == [
        (1, "inbox/old.csv", "refused"),
        (2, "inbox/funds/correction.csv", "stored"),
        (1, "inbox/funds/old.csv", "stored"),
        (1, "inbox/old.csv", "removed"),
    ]


def test_a_name_that_goes_back_delivers_again_and_a_copy_does_not(desk):
    for day, ret in enumerate([0.01, 0.10, 0.01], 1):
        desk.drop("funds/returns.csv", with_march(ret))
        assert "Stored 1" in night(desk, day).out
    desk.drop("funds/z_copy.csv", with_march(0.01))
    assert "Stored 0" in night(desk, 4).out
    assert [march(desk, known_at=date(2021, 1, day)) for day in (2, 4)] == [0.10, 0.01]


def test_a_file_that_would_change_a_role_is_held_until_it_is_moved(desk):
    desk.drop("funds/1.csv", with_march(0.01))
    night(desk, 1)
    astray = desk.drop("factors/2.csv", with_march(0.02))
    copy = desk.drop("indices/1.csv", with_march(0.01))
    said = night(desk, 2, expect=3).err
    assert "from fund to factor" in said
    assert "from fund to index" in said
    (desk.home.inbox / "funds/1.csv").unlink()
    desk.configure('[[inputs]]\nmatch = "*"\ndate_order = "dmy"')
    night(desk, 2, expect=3)
    copy.rename(desk.home.inbox / "benchmarks/sent again.csv")
    assert "from fund to benchmark" in night(desk, 2, expect=3).err
    (desk.home.inbox / "benchmarks/sent again.csv").unlink()
    astray.rename(desk.home.inbox / "funds/2.csv")
    night(desk, 3)
    assert (roles(desk), march(desk, known_at=date(2021, 1, 2))) == ({"a": "fund"}, 0.02)


def test_files_that_move_to_the_right_folder_together_take_its_role(desk):
    files = [desk.drop(f"factors/{n}.csv", with_march(n / 100)) for n in (1, 2)]
    night(desk, 1)
    for file in files:
        file.rename(desk.home.inbox / "funds" / file.name)
    night(desk, 2)
    assert (roles(desk), march(desk)) == ({"a": "fund"}, 0.02)


def test_two_sheets_of_one_workbook_are_two_deliveries(desk, tmp_path):
    book = openpyxl.Workbook()
    for name in "ab":
        sheet = book.create_sheet(name)
        for row in [funds(name).columns, *funds(name).rows()]:
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    os.utime(tmp_path / "book.xlsx", (0, 0))
    for stores in ("Stored 1", "Stored 0"):
        assert stores in desk("ingest", tmp_path / "book.xlsx", "--sheet", "a").out
        assert (
            stores in desk("ingest", tmp_path / "book.xlsx", "--sheet", "b", "--role", "index").out
        )
    assert roles(desk) == {"a": "fund", "b": "index"}

    desk.configure('[[inputs]]\nmatch = "book.xlsx"\nsource = "X"')
    (tmp_path / "folder").mkdir()
    (tmp_path / "book.xlsx").rename(tmp_path / "folder/book.xlsx")
    for stores in ("Stored 1", "Stored 0"):
        assert stores in desk("ingest", tmp_path / "folder").out
    assert roles(desk) == {"X:a": "fund", "X:b": "index"}


def test_a_night_opens_only_the_files_that_have_changed(desk, monkeypatch):
    file = desk.drop("funds/1.csv", with_march(0.01))
    desk.drop("funds/bad.csv", "series_id,month,ret\nx,2020-01-31,oops\n")
    desk.drop("funds/held.csv", another_fund())
    night(desk, 1, expect=3)
    opened, read_bytes = [], discovery.read_bytes
    monkeypatch.setattr(discovery, "read_bytes", lambda p: opened.append(p.name) or read_bytes(p))
    night(desk, 2, expect=3)
    assert opened == []

    before = file.stat()
    file.write_text(with_march(0.02).write_csv())
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert file.stat().st_size == before.st_size
    night(desk, 3, expect=3)
    assert (set(opened), march(desk)) == ({"1.csv"}, 0.02)


def test_a_month_to_date_stays_out_when_its_file_is_read_again_later(desk):
    desk.drop("funds/1.csv", funds("a").with_columns(Stil=pl.lit("Macro")))
    assert "2020-12 is left out" in desk("ingest", "--received", "2020-12-15").err
    desk.configure('[[inputs]]\nmatch = "*"\nrename = { Stil = "strategy" }')
    assert "Stored 1" in desk("ingest").out
    assert stored(desk, "knowledge").returns["month"].max() == date(2020, 11, 30)
    assert issues(desk) == [("month_left_out", "a", date(2020, 12, 31))]


def test_a_file_written_in_its_newest_month_gives_an_estimate_until_the_next(desk):
    written = datetime(2020, 12, 12).timestamp()
    os.utime(desk.drop("funds/1.csv", funds("a")), (written, written))
    os.utime(desk.drop("funds/2.csv", funds("b", last="2020-11")), (written, written))
    night(desk, 1)
    assert issues(desk) == [("likely_estimate", "a", date(2020, 12, 31))]
    desk.drop("funds/3.csv", funds("a", 12))
    night(desk, 2)
    assert issues(desk) == []


def test_a_month_that_a_later_file_omits_is_listed_and_can_be_retracted(desk):
    desk.drop("funds/1.csv", with_march(0.25, "ab"))
    desk.drop("funds/2.csv", with_march(0.25, "ab", 29))
    desk.drop("funds/3.csv", with_march(0.25, "ab", 20).filter(pl.col("ret") != 0.25))
    night(desk, 1)
    assert stored(desk, "omissions").rows() == [("a", MARCH, [1, 2], 3)]
    part = ("--series", "a", "--month", "2020-03")
    assert "no return for 2020-03 of 'a'" in desk("retract", "1", "3", *part, expect=1).err
    assert "Did you mean 'a'" in desk("retract", "1", "--series", "A", expect=1).err
    assert march(desk) == 0.25
    assert "from delivery 1" in desk("retract", "2", *part).out
    assert "already" in desk("retract", "1", *part).out
    assert (march(desk), len(stored(desk, "knowledge").returns)) == (None, 59)
    assert stored(desk, "omissions").is_empty()


def test_a_run_that_fails_stores_nothing_but_keeps_the_day(desk):
    desk.drop("funds/1.csv", funds())
    desk.drop("funds/bad.csv", "series_id,month,ret\nx,2020-01-31,oops\n")
    desk("run", "--received", "2021-01-05", "--benchmark", "typo", expect=1)
    assert stored(desk, "deliveries").is_empty()
    assert len(list(desk.home.quarantine.iterdir())) == 1
    desk("ingest", expect=3)
    assert stored(desk, "deliveries")["received"].to_list() == [date(2021, 1, 5)]


def test_a_received_day_that_refused_a_file_can_be_corrected(desk):
    desk.drop("funds/1.csv", funds())
    assert "--received" in desk("ingest", "--received", "2020-01-05", expect=3).err
    night(desk, 5)
    assert stored(desk, "deliveries")["received"].to_list() == [date(2021, 1, 5)]


def test_a_file_refused_elsewhere_needs_no_attention_once_its_copy_is_stored(desk, tmp_path):
    content = funds("a").select("month", "ret").write_csv(include_header=False)
    outside = Desk(tmp_path / "downloads").drop("1.csv", content)
    desk("ingest", outside, "--columns", "ret,date", expect=3)
    desk.drop("funds/1.csv", content)
    desk("ingest")
    assert not stored(desk, "arrivals")["needs_attention"].any()


def test_series_that_are_skipped_give_exit_3_and_are_listed_until_they_come(desk):
    desk.drop("funds/1.csv", funds("ab").write_csv() + "b,2010-01-31,oops\n")
    desk("ingest", expect=3)
    assert roles(desk) == {}
    assert "'b' is left out" in desk("ingest", "--skip-bad-series", expect=3).err
    assert "Stored 0" in desk("ingest", expect=3).out
    assert (roles(desk), issues(desk)) == ({"a": "fund"}, [("skipped_series", "b", None)])
    desk.drop("funds/2.csv", funds("b"))
    desk("ingest")
    assert issues(desk) == []


def test_a_named_file_keeps_its_flags_through_a_run_that_fails(desk):
    file = desk.drop("funds/1.csv", with_march(0.05))
    desk("run", file, "--units", "percent", "--benchmark", "typo", expect=1)
    desk("ingest")
    assert march(desk) == 0.0005


def test_putting_back_the_last_good_version_undoes_no_correction(desk):
    desk.drop("funds/r.csv", with_march(0.01))
    desk.drop("funds/z.csv", with_march(-0.08, months=10))
    night(desk, 1)
    desk.drop("funds/r.csv", with_march(0.25))
    night(desk, 2)
    desk("retract", "3")
    desk.drop("funds/r.csv", with_march(0.01))
    night(desk, 3)
    assert march(desk) == -0.08


def test_a_link_that_led_nowhere_does_not_date_the_file_that_comes(desk, tmp_path):
    elsewhere = Desk(tmp_path / "elsewhere")
    (desk.home.inbox / "funds/link.csv").symlink_to(elsewhere.home.inbox / "1.csv")
    night(desk, 1, expect=3)
    elsewhere.drop("1.csv", funds())
    night(desk, 20)
    assert stored(desk, "deliveries")["received"].to_list() == [date(2021, 1, 20)]


def test_a_rule_that_overrules_how_a_release_read_a_file_is_held(tmp_path):
    desk = unpacked(DATA / "released" / "be86d45", tmp_path)
    desk.configure('[[inputs]]\nmatch = "market.csv"\nrole = "factor"')
    assert "stored with role = 'benchmark'" in desk("ingest", expect=3).err
    assert roles(desk)["market"] == "benchmark"
