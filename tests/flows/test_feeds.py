"""A feed's files are read alike and compared with what came before. All data is synthetic."""

from datetime import date

import polars as pl
import pytest

from hedgescore.flows.tasks.feeds import feeds_table
from hedgescore.sql.store.opening import open_store
from tests.desk import Desk, funds
from tests.flows.stored import MARCH, issues, march, night, roles, stored, with_march
from tests.released.homes import RELEASES, unpacked

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("unrecorded")]

RET = pl.col("ret")
IN_PERCENT = funds("a", last="2020-09").with_columns((RET * 100).round(2))
MASTER = "series_id,name,strategy\na,Alder,Macro\nb,Birch,Credit\nc,Cedar,Equity\n"


def newest(desk, count=1):
    return stored(desk, "knowledge").returns["ret"].tail(count).to_list()


def codes(desk):
    return stored(desk, "arrivals").filter("needs_attention")["code"].to_list()


def feeds(desk, *columns):
    with open_store(desk.home) as store:
        return feeds_table(store).select(columns).rows()


def test_an_unnamed_row_continues_its_feed_in_its_units_and_order_of_dates(desk):
    history = IN_PERCENT.select(pl.col("month").dt.strftime("%d/%m/%Y"), "ret")
    desk.drop("funds/alder_Sep.csv", history)
    # By name, December would come first.
    for name, row in {"Oct": "01/10/2020,0.31", "Nov": "01/11/2020,0.00"}.items():
        desk.drop(f"funds/alder_{name}.csv", f"month,ret\n{row}\n")
    desk.drop("funds/alder_Dec.csv", "month,ret\n31/12/2020,0.09\n")
    night(desk, 5)
    assert newest(desk, 3) == pytest.approx([0.0031, 0, 0.0009])
    assert feeds(desk, "feed", "units", "ids", "style", "newest_month") == [
        ("funds/alder_*.csv", "percent", "alder_Sep", "increments", date(2020, 12, 31))
    ]


ROW = "month,ret\n{},0.05\n"


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("alder.csv", "alder_2020-10.csv"),
        ("Alder history.csv", "alder Oktober 2020.txt"),
        ("alder_300920.csv", "alder_311020.csv"),
        ("alder 09.20.csv", "alder 10.20 (1).csv"),
    ],
)
def test_an_unnamed_row_continues_a_file_of_the_same_words(desk, first, second):
    desk.drop(f"funds/{first}", IN_PERCENT.drop("series_id"))
    night(desk, 1)
    desk.drop(f"funds/{second}", ROW.format("2020-10-31"))
    night(desk, 2)
    assert (len(roles(desk)), newest(desk)) == (1, [0.0005])


@pytest.mark.parametrize(("answer", "series"), [("alder_001", 1), ("other", 2)])
def test_numbered_files_are_asked_about_once(desk, answer, series):
    desk.drop("funds/alder_001.csv", IN_PERCENT.drop("series_id"))
    night(desk, 1)
    second = desk.drop("funds/alder_002.csv", ROW.format("2020-10-31"))
    night(desk, 2, expect=3)
    assert codes(desk) == ["unclear_series"]
    desk("ingest", second, "--name", answer, "--units", "percent")
    desk.drop(f"funds/alder_00{4 - series}.csv", ROW.format("2020-11-30"))
    desk("ingest")
    assert (len(roles(desk)), newest(desk, 2)) == (series, [0.0005, 0.0005])


def test_an_unnamed_row_in_another_roles_folder_is_not_a_new_series(desk):
    desk.drop("funds/alder_2020-09.csv", IN_PERCENT.drop("series_id"))
    night(desk, 1)
    astray = desk.drop("benchmarks/alder_2020-10.csv", ROW.format("2020-10-31"))
    night(desk, 2, expect=3)
    astray.rename(desk.home.inbox / "funds" / astray.name)
    night(desk, 3)
    assert (len(roles(desk)), newest(desk)) == (1, [0.0005])


def test_an_overwritten_file_comes_back_from_the_archive_as_it_first_came(desk):
    texts = [IN_PERCENT.drop("series_id"), ROW.format("2020-10-31").replace("0.05", "0.07 x")]
    for day, text in enumerate([*texts, ROW.format("2020-11-30")], 1):
        desk.drop("indices/latest.csv", text)
        night(desk, day, expect=0 if day == 1 else 3)
    first, refused = (
        next(desk.home.archive.glob(f"{digest}*"))
        for digest in stored(desk, "arrivals")["content_hash"].unique(maintain_order=True)[:2]
    )
    desk("ingest", refused, "--replace", "0.07 x=0.07")
    assert (roles(desk), newest(desk, 2)) == ({"latest": "index"}, pytest.approx([0.0007, 0.0005]))
    desk("ingest", first, "--received", "2020-10-09")
    desk("ingest")
    in_force = stored(desk, "deliveries").filter("in_force")
    assert (len(in_force), in_force["received"].min()) == (3, date(2020, 10, 9))


def test_a_write_off_is_not_taken_for_a_switch_to_percent(desk):
    desk.drop("funds/a_2020-11.csv", funds("a", last="2020-11"))
    lost = desk.drop("funds/a_2020-12.csv", "series_id,month,ret\na,2020-12-31,-1\n")
    night(desk, 1, expect=3)
    desk("ingest", lost, "--units", "decimal")
    assert newest(desk) == [-1]


def test_a_late_older_file_does_not_undo_a_newer_ones_restatement(desk):
    desk.drop("funds/v_2020-12.csv", funds(months=12))
    night(desk, 1)
    late = desk.drop("funds/v_2020-11.csv", with_march(0.09, "abc", months=12, last="2020-11"))
    night(desk, 2, expect=3)
    assert codes(desk) == ["outdated"]
    desk("ingest", late, "--received", "2020-12-10")
    assert march(desk) == funds("a").filter(month=MARCH)["ret"][0]


def test_masters_go_by_the_month_in_their_names_and_an_old_one_is_held(desk):
    desk.drop("funds/1.csv", funds())
    desk.drop("master/m_Sep 2020.csv", MASTER)
    desk.drop("master/m_Oct 2020.csv", MASTER.replace("Macro", "CTA"))
    night(desk, 1)
    desk.drop("master/m_Aug 2020.csv", MASTER.replace("Macro", "Rates"))
    night(desk, 2, expect=3)
    assert codes(desk) == ["outdated"]
    assert stored(desk, "knowledge").series["strategy"][0] == "CTA"


def test_a_master_of_placeholders_or_from_several_versions_back_is_held(desk):
    desk.drop("funds/1.csv", funds())
    for day, strategy in enumerate(["Macro", "CTA", "Macro", "CTA", "Rates"], 1):
        desk.drop("master/m.csv", MASTER.replace("Macro", strategy))
        night(desk, day)
    placeholders = "series_id,strategy\na,#REF!\nb,#REF!\nc,#REF!\n"
    for text, code in ((MASTER, "reverted"), (placeholders, "blanked")):
        desk.drop("master/m.csv", text)
        night(desk, 6, expect=3)
        assert codes(desk) == [code]


def test_a_correction_that_a_later_dump_undid_can_be_insisted_on(desk):
    desk.drop("funds/dump.csv", with_march(0.25, months=29))
    fix = desk.drop("funds/fix.csv", with_march(0.025, "a", months=10))
    night(desk, 1)
    desk.drop("funds/dump.csv", with_march(0.25))
    night(desk, 2)
    assert "--accept-restatement" in desk("ingest", fix).err
    assert march(desk) == 0.25
    for _ in range(2):
        desk("ingest", fix, "--accept-restatement")
        desk("ingest")
        assert (march(desk), len(stored(desk, "deliveries"))) == (0.025, 4)


def test_clear_evidence_changes_a_feeds_units(desk):
    names = "abcdefghijkl"
    desk.drop("funds/2020-11.csv", funds(names, last="2020-11").with_columns(RET * 100))
    desk.drop("funds/2020-12.csv", funds(names, 1))
    night(desk, 5)
    assert newest(desk) == funds("l", 1)["ret"].to_list()
    assert feeds(desk, "units", "n_deliveries") == [("decimal", 2)]


def test_a_typed_correction_is_not_taken_to_be_in_the_vendors_units(desk):
    desk.drop("funds/vendor.csv", IN_PERCENT)
    night(desk, 1)
    desk.drop("funds/fix.csv", "series_id,month,ret\na,2020-03-31,0.0123\n")
    night(desk, 2)
    desk.drop("funds/unsure.csv", "series_id,month,ret\na,2020-04-30,0.05\n")
    desk.drop("funds/vendor.csv", "series_id,month,ret\na,2020-10-31,0.05\n")
    desk("ingest", desk.home.inbox / "funds/vendor.csv")
    assert (march(desk), newest(desk)) == (0.0123, [0.0005])
    assert "--units percent or --units decimal" in desk("ingest", expect=3).err


def test_flags_pass_to_the_feeds_next_file_but_those_that_mend_one_file_do_not(desk):
    first = desk.drop("funds/acme_2020-11.csv", funds("ab", last="2020-11"))
    desk("ingest", first, "--source", "acme", "--skip-series", "b", "--feed", "Acme")
    desk.drop("funds/acme_2020-12.csv", funds("ab"))
    desk("ingest")
    assert feeds(desk, "feed", "ids", "n_deliveries") == [("Acme", "acme:a, acme:b", 2)]


def test_two_vendors_with_the_same_ids_stay_apart_when_their_names_vary(desk):
    desk("ingest", desk.drop("funds/first_2020-10.csv", funds(last="2020-10")))
    second = desk.drop("funds/second_2020-10.csv", funds(last="2020-10").with_columns(-RET))
    desk("ingest", second, "--source", "two")
    desk.drop("funds/Second 2020-11.csv", funds(months=1, last="2020-11").with_columns(-RET))
    unsure = desk.drop("funds/export.csv", funds(months=2))
    assert "--source two or --feed 'funds/first_*.csv'" in desk("ingest", expect=3).err
    desk("ingest", unsure, "--feed", "funds/first_*.csv")
    assert feeds(desk, "ids", "newest_month") == [
        ("a, b, c", date(2020, 12, 31)),
        ("two:a, two:b, two:c", date(2020, 11, 30)),
    ]


def test_a_funds_only_cell_is_not_taken_for_a_remark(desk):
    desk.drop("funds/v_2020-11.csv", funds(last="2020-11").pivot("series_id", index="month"))
    row = desk.drop("funds/v_2020-12.csv", "month,a,b,c,Source\n2020-12-31,0.01,-0.02,tbc,Acme")
    assert "the column of 'c' holds text" in night(desk, 1, expect=3).err
    desk("ingest", row, "--replace", "tbc=0.013")
    assert newest(desk) == [0.013]


def test_new_ids_are_held_and_a_feed_of_launches_is_held_only_once(desk):
    desk.drop("funds/new_2020-10.csv", funds("ab", last="2020-10"))
    night(desk, 1)
    second = desk.drop("funds/new_2020-11.csv", funds("cd", last="2020-11"))
    night(desk, 2, expect=3)
    assert (codes(desk), sorted(roles(desk))) == (["new_ids"], ["a", "b"])
    desk("ingest", second, "--accept-restatement")
    desk.drop("funds/new_2020-12.csv", funds("ef"))
    night(desk, 3)
    assert len(roles(desk)) == 6


def test_another_vendors_master_and_a_blanked_one_are_held_and_archived(desk):
    desk.drop("funds/1.csv", funds())
    desk.drop("master/1.csv", MASTER)
    night(desk, 1)
    texts = ["series_id,name\na,Xenon\nb,Yarrow\nc,Zinc\n", "series_id,strategy\na,\nb,\nc,\n", "?"]
    for number, text in enumerate(texts, 2):
        desk.drop(f"master/{number}.csv", text)
    night(desk, 2, expect=3)
    assert codes(desk)[:2] == ["renamed", "blanked"]
    assert stored(desk, "knowledge").series.select("name", "strategy").row(0) == ("Alder", "Macro")
    assert set(texts) <= {file.read_text() for file in desk.home.archive.glob("*.csv")}


def test_bytes_that_came_before_count_again_only_where_values_have_changed(desk):
    desk.drop("funds/1.csv", funds())
    versions = {"09": MASTER, "10": MASTER, "11": MASTER.replace("Macro", "CTA"), "12": MASTER}
    for day, (month, text) in enumerate(versions.items(), 1):
        desk.drop(f"master/2020-{month}.csv", text)
        night(desk, day)
    assert stored(desk, "knowledge").series["strategy"][0] == "Macro"
    assert len(stored(desk, "deliveries")) == 4
    desk.drop("master/old/2020-11.csv", versions["11"])
    night(desk, 5)
    astray = desk.drop("master/a copy.csv", versions["11"])
    night(desk, 6, expect=3)
    desk("ingest", astray)
    assert stored(desk, "knowledge").series["strategy"][0] == "CTA"


def test_a_month_that_a_dump_drops_from_the_end_is_listed(desk):
    desk.drop("funds/2020-11.csv", funds("abc", 29, "2020-11"))
    dropped = (pl.col("series_id") == "a") & (pl.col("month") > date(2020, 10, 31))
    desk.drop("funds/2020-12.csv", funds("abc").filter(~dropped))
    desk.drop("funds/fix.csv", with_march(0.02).filter(month=MARCH))
    night(desk, 5)
    assert stored(desk, "omissions").rows() == [("a", date(2020, 11, 30), [1], 2)]


def test_a_month_that_a_feed_skips_is_a_concern_until_it_comes(desk):
    desk.drop("funds/acme_2020-09.csv", funds(last="2020-09"))
    desk.drop("funds/acme_2020-12.csv", funds(months=1))
    for _ in range(2):
        said = desk("ingest", expect=3).err
        assert "funds/acme_*.csv have no return for 2020-10 to 2020-11" in said
    desk.drop("funds/acme_2020-11.csv", funds(months=2, last="2020-11"))
    desk("ingest")


@pytest.mark.parametrize(("lacking", "code"), [(2, 0), (3, 3)])
def test_a_month_that_was_cut_short_is_a_concern(desk, lacking, code):
    names = "abcdefghijkl"
    desk.drop("funds/acme_2020-10.csv", funds(names, last="2020-10"))
    desk.drop("funds/acme_2020-11.csv", funds(names[lacking:], 1, "2020-11"))
    desk.drop("funds/acme_2020-12.csv", funds(names, 1))
    night(desk, 1, expect=code)


def test_a_feed_that_stops_is_a_concern_until_its_funds_go_on(desk):
    for day, last in enumerate(("2020-07", "2020-08"), 1):
        desk.drop(f"funds/acme_{last}.csv", funds(last=last))
        night(desk, day)
    desk.drop("funds/other.csv", funds("xyz", last="2020-11"))
    night(desk, 3)
    desk.drop("funds/other.csv", funds("xyz"))
    assert "acme_*.csv has brought no month after 2020-08" in night(desk, 4, expect=3).err
    desk.drop("funds/moved.csv", funds().pivot("series_id", index="month"))
    night(desk, 5)


def test_a_fund_that_was_left_out_of_the_last_dump_has_not_just_joined(desk):
    desk.configure('[[inputs]]\nmatch = "funds/*"\nskip_bad_series = true\n')
    text = funds(months=29, last="2020-11").write_csv()
    desk.drop("funds/2020-11.csv", f"{text}d,2020-11-30,oops\n")
    night(desk, 1, expect=3)
    desk.drop("funds/2020-12.csv", funds("abcde"))
    night(desk, 2)
    observed = stored(desk, "knowledge").series.drop_nulls("observed_listing")
    assert observed["series_id"].to_list() == ["e"]


def test_only_a_fund_that_joins_a_recent_feed_and_still_reports_has_an_observed_listing(desk):
    desk.drop("funds/2019-06.csv", funds("abc", 12, "2019-06"))
    night(desk, 1)
    desk.drop("funds/2020-11.csv", funds("abcd", 29, "2020-11"))
    night(desk, 2)
    desk.drop("funds/2020-12.csv", pl.concat([funds("abcde"), funds("f", 12, "2019-12")]))
    night(desk, 3)
    observed = stored(desk, "knowledge").series.drop_nulls("observed_listing")
    assert observed["series_id"].to_list() == ["e"]


def test_a_retracted_value_stays_out_and_a_different_one_comes_in(desk):
    for day, months in enumerate((30, 29), 1):
        desk.drop("funds/dump.csv", with_march(0.25, months=months))
        night(desk, day)
    desk("retract", "2", "--series", "a", "--month", "2020-03")
    desk.drop("funds/dump.csv", with_march(0.25, months=28))
    night(desk, 3)
    assert (march(desk), issues(desk)) == (None, [("retracted_return", "a", MARCH)])
    for day, ret in enumerate((0.025, 0.25), 4):
        desk.drop("funds/dump.csv", with_march(ret, months=27))
        night(desk, day)
        assert march(desk) == 0.025
    assert stored(desk, "omissions").is_empty()
    only = desk.drop("funds/after all.csv", with_march(0.25).filter(month=MARCH))
    desk("ingest", only, "--units", "decimal", expect=3)
    desk("ingest", only, "--units", "decimal", "--accept-restatement")
    assert march(desk) == 0.25


def test_a_file_that_repeats_a_retracted_delivery_is_held_and_a_mended_one_is_not(desk):
    for day, ret in enumerate((0.01, 0.25), 1):
        desk.drop("funds/dump.csv", with_march(ret))
        night(desk, day)
    desk("retract", "2")
    desk.drop("funds/dump.csv", with_march(0.25, months=29))
    night(desk, 3, expect=3)
    assert (codes(desk), march(desk)) == (["retraction"], 0.01)
    desk.drop("funds/dump.csv", with_march(0.025))
    night(desk, 4)
    assert march(desk) == 0.025


@pytest.mark.parametrize(
    ("ret", "revision", "code"), [(0.25, 0.001, 3), (0.25, 0.02, 3), (0.025, 0, 0)]
)
def test_next_months_revisions_do_not_mend_a_retracted_delivery(desk, ret, revision, code):
    for day, (value, last) in enumerate(((0.01, "2020-10"), (0.25, "2020-11")), 1):
        desk.drop("funds/dump.csv", with_march(value, last=last))
        night(desk, day)
    desk("retract", "2")
    is_estimate = (pl.col("series_id") == "b") & (pl.col("month") == date(2020, 11, 30))
    desk.drop("funds/dump.csv", with_march(ret).with_columns(RET + is_estimate * revision))
    night(desk, 3, expect=code)
    assert march(desk) == (0.01 if code else ret)


def test_a_shells_list_of_files_undoes_no_retraction(desk, tmp_path):
    drop = Desk(tmp_path / "drop")
    files = [drop.drop(f"{n}.csv", with_march(ret)) for n, ret in enumerate((0.01, 0.2))]
    desk("ingest", *files)
    desk("retract", "1.csv")
    for flags in ((), ("--role", "fund")):
        desk("ingest", *files, *flags)
        assert march(desk) == 0.01
    assert "it was retracted" in desk("ingest", *files).err


@pytest.mark.parametrize("retracts_first", [False, True])
def test_a_wrong_received_day_is_corrected_for_reruns_too(desk, retracts_first):
    desk.drop("funds/1.csv", with_march(0.01))
    fix = desk.drop("funds/fix.csv", with_march(-0.08, months=10))
    night(desk, 1)
    if retracts_first:
        desk("retract", "fix.csv")
    desk("ingest", fix, "--received", "2021-01-20")
    desk("ingest", fix, "--received", date.today())  # as a nightly script would
    desk("ingest")
    assert [march(desk, known_at=date(2021, 1, day)) for day in (19, 20)] == [0.01, -0.08]


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_released_home_learns_its_feeds(release, tmp_path):
    desk = unpacked(release, tmp_path)
    desk("ingest", expect=3)
    of_file = dict(stored(desk, "deliveries").select("file_name", "feed").rows())
    assert None not in of_file.values()
    assert of_file["2025-10.csv"] == of_file["2025-11.csv"] != of_file["market.csv"]
    assert ("fund", "decimal", "full history") in feeds(desk, "role", "units", "style")
