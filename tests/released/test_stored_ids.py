"""A stored series keeps its id, whichever column today's reader would key its file by."""

import json
import shutil
import tarfile

import polars as pl
import pytest

from tests.desk import Desk
from tests.flows.conftest import unrecorded  # noqa: F401
from tests.flows.stored import stored
from tests.released.coded import ACROSS, LONG, RULES, across, files, long, master
from tests.support import DATA

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("unrecorded")]

# As each release's own warehouse lists them.
IDS = {
    "be86d45": [
        *("Alder", "Birch", "Cedar", "V:Alder", "V:Birch", "V:Cedar", "Damson", "Elm"),
        *("Trend (M201)", "Trend (M202)", "FIR", "GUM", "alone", "Given"),
    ],
    "65b3a2e": [
        *("101", "102", "103", "V:101", "V:102", "V:103", "P1", "P2"),
        *("201", "202", "301", "302", "401", "501"),
    ],
}
AS_STORED = dict.fromkeys(IDS["be86d45"], 24)


def home_of(release, folder):
    with tarfile.open(DATA / "coded" / f"{release}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return Desk(folder / "home")


@pytest.fixture
def old(tmp_path):
    return home_of("be86d45", tmp_path)


def lengths(desk):
    return dict(stored(desk, "knowledge").returns.group_by("series_id").len().rows())


def changes(desk):
    return {key: n for key, n in lengths(desk).items() if AS_STORED.get(key) != n}


def fact(desk, field):
    return dict(stored(desk, "knowledge").series.select("series_id", field).rows())


def deliver(desk, name, content, *flags, expect=0):
    return desk("ingest", desk.drop(name, content), *flags, expect=expect)


def january(names, **options):
    return long(names, 1, "2021-01", **options)


@pytest.mark.parametrize("months", [1, 25], ids=["increment", "full dump"])
@pytest.mark.parametrize("release", IDS)
def test_every_layout_keeps_its_ids(release, months, tmp_path):
    desk = home_of(release, tmp_path)
    assert sorted(desk.sql("from funds")["series_id"]) == sorted(IDS[release])
    for name, content in files(months, "2021-01").items():
        desk.drop(name, content)
    desk.drop("master/master.csv", master(LONG, "Credit"))
    desk("ingest")
    assert lengths(desk) == dict.fromkeys(IDS[release], 25)
    assert [fact(desk, "strategy")[key] for key in IDS[release][:3]] == ["Credit"] * 3
    assert stored(desk, "restatements").is_empty()
    assert stored(desk, "issues").filter(kind="continued_series").is_empty()


def test_the_decision_is_recorded_and_outlasts_the_archive_a_renaming_and_a_restore(old):
    deliver(old, "funds/2021-01.csv", january({101: "Alder", 102: "Birch"}))
    decisions = json.loads(stored(old, "deliveries")["decisions"][-1])
    assert [d["choice"] for d in decisions if d["topic"] == "ids"] == ["101 is Alder, 102 is Birch"]
    for file in old.home.archive.glob("*.csv"):
        file.unlink()
    old.home.store.unlink()
    old("restore")
    deliver(old, "funds/2021-02.csv", long({101: "Ash", 103: "Cypress"}, 1, "2021-02"))
    assert changes(old) == {"Alder": 26, "Birch": 25, "Cedar": 25}


@pytest.mark.parametrize("master_first", [True, False])
def test_a_new_fund_meets_its_master_row(old, master_first):
    names = LONG | {104: "Hazel"}
    steps = [("funds/2.csv", january(names)), ("master/2.csv", master(names, "Credit"))]
    for name, content in reversed(steps) if master_first else steps:
        deliver(old, name, content)
    assert changes(old) == {"Alder": 25, "Birch": 25, "Cedar": 25, "Hazel": 1}
    assert fact(old, "strategy")["Hazel"] == "Credit"


def test_a_new_fund_that_only_the_master_has_a_code_for(old):
    names = LONG | {104: "Hazel"}
    deliver(old, "funds/2.csv", january(names).drop("scheme_code"))
    deliver(old, "master/2.csv", master(names, "Credit"))
    assert fact(old, "strategy")["Hazel"] == "Credit"


@pytest.mark.parametrize("is_original_there", [True, False])
def test_a_new_fund_with_a_stored_funds_name_stays_apart(old, is_original_there):
    names = (LONG if is_original_there else {102: "Birch", 103: "Cedar"}) | {109: "Alder"}
    deliver(old, "funds/2.csv", january(names))
    deliver(old, "master/2.csv", master(names, "Credit"))
    found = lengths(old)
    assert (found["Alder"], found["Birch"], found["109"]) == (24 + is_original_there, 25, 1)
    assert fact(old, "strategy")["109"] == "Credit"


@pytest.mark.parametrize(
    "theirs",
    [
        long({"X7": "Alder", "X8": "Birch", "X9": "Cedar"}, code="fund_id"),
        january({"X7": "Alder", "X8": "Oak", "X9": "Pine"}, code="fund_id"),
        january({"X7": "Alder"}),
        january({101: "Oak", 102: "Pine"}, code="fund_id"),
    ],
    ids=["other returns", "one name in three", "another code", "the same codes"],
)
def test_another_vendors_funds_stay_apart(old, theirs):
    deliver(old, "funds/theirs.csv", theirs)
    expected = dict(theirs.to_series().value_counts().rows())
    assert changes(old) == expected
    deliver(old, "funds/ours.csv", january(LONG))
    assert changes(old) == expected | {"Alder": 25, "Birch": 25, "Cedar": 25}


def test_files_that_are_read_again_are_unchanged(old):
    old("ingest")
    old("ingest", *sorted(old.home.inbox.rglob("*.csv")))
    assert lengths(old) == AS_STORED
    assert len(stored(old, "deliveries")) == len(files())


def test_a_new_source_is_put_before_the_stored_ids(old):
    old("retract", "long.csv", "--series", "Birch", "--month", "2020-03")
    old.configure(f'{RULES}[[inputs]]\nmatch = "*long*"\nsource = "W"')
    old("ingest")
    assert changes(old) == {"W:Alder": 24, "W:Birch": 23, "W:Cedar": 24}
    assert "Alder" not in lengths(old)


def test_naming_the_column_of_ids_moves_a_file_to_them(old):
    old("ingest", old.home.inbox / "funds/long.csv", "--rename", "scheme_code=id")
    assert changes(old) == {"101": 24, "102": 24, "103": 24}


def test_a_series_called_after_its_file_is_found_under_a_new_file_name(old):
    deliver(old, "funds/2021-01.csv", files(25, "2021-01")["funds/alone.csv"])
    assert changes(old) == {"alone": 25}


def test_a_unit_slip_is_still_held(old):
    slipped = long(LONG, 25, "2021-01").with_columns(pl.col("ret") / 100)
    assert "'Alder'" in deliver(old, "funds/2.csv", slipped, "--units", "decimal", expect=3).err


def test_without_the_archive_a_list_of_the_stored_funds_is_enough(old):
    for file in old.home.archive.glob("*.csv"):
        file.unlink()
    deliver(old, "funds/2.csv", across(ACROSS, 1, "2021-01"))
    assert changes(old) == {"Damson": 25, "Elm": 25}


def test_a_lost_store_of_the_first_format_is_restored_under_its_ids(old):
    old.home.store.unlink()
    shutil.rmtree(old.home.inbox)
    old("restore")
    assert lengths(old) == AS_STORED
    assert fact(old, "strategy")["Alder"] == "Macro"


@pytest.mark.parametrize("months", [1, 25], ids=["increment", "full dump"])
@pytest.mark.parametrize("was", ["fund_name", "isin"])
def test_a_vendor_adds_a_better_column_of_ids(desk, was, months):
    deliver(desk, "funds/1.csv", long(LONG).drop("scheme_code").rename({"fund_name": was}))
    later = long(LONG | {104: "Hazel"}, months, "2021-01", code="fund_id")
    said = deliver(desk, "funds/2.csv", later.rename({"fund_name": was})).err
    assert lengths(desk) == {"Alder": 25, "Birch": 25, "Cedar": 25, "Hazel": months}
    assert "taken to continue them" in said


def test_another_vendors_listing_of_the_same_funds_is_left_to_links(desk):
    deliver(desk, "funds/1.csv", long(LONG).pivot("fund_name", index="date", values="ret"))
    deliver(desk, "funds/2.csv", long(LONG, code="fund_id"))
    assert sorted(lengths(desk)) == ["101", "102", "103", "Alder", "Birch", "Cedar"]


def test_namesakes_are_told_apart_by_their_returns_or_else_held(desk):
    deliver(desk, "funds/1.csv", long(LONG).drop("scheme_code"))
    names = LONG | {109: "Alder"}
    held = deliver(desk, "funds/2.csv", january(names), expect=3).err
    assert "which of its ids is 'Alder' ('101', '109')" in held
    desk("ingest", desk.home.inbox / "funds/2.csv", "--skip-series", "109")
    deliver(desk, "funds/3.csv", long(names, 2, "2021-02"))
    assert lengths(desk) == {"Alder": 26, "Birch": 26, "Cedar": 26, "109": 2}

    other = Desk(desk.root.parent / "other")
    deliver(other, "funds/1.csv", long(LONG).drop("scheme_code"))
    deliver(other, "funds/2.csv", long(names, 25, "2021-01"))
    assert lengths(other) == {"Alder": 25, "Birch": 25, "Cedar": 25, "109": 25}
    assert stored(other, "restatements").is_empty()
