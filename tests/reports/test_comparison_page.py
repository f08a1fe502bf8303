"""`compare` on a home: prospects among peers, and the page, alone and in the site."""

import json
import re
from urllib.parse import urlencode

import polars as pl
import pytest
from playwright.sync_api import expect

import hedgescore
from hedgescore.api.analysis import compare
from tests.reports.sample import ODD_ID, ODD_NAME, RETURNS
from tests.support import noise, series

pytestmark = pytest.mark.slow

CARDS = ("#period", "#figures", "#omega table", "#correlations", "#tests")


def test_a_stored_fund_sent_again_is_recognised_and_takes_its_own_place(scored):
    again = series(RETURNS["F001"], "F001")
    found = compare(again, home=scored.root, strategy="macro")
    assert found.matches["series_id", "other_id", "relation"].rows() == [
        ("F001 (frame)", "F001", "same")
    ]
    key = ["peer_group", "measure", "rank", "peer_count"]
    published = scored.sql("from ranks where series_id = 'F001' and window_name = '36m'")
    assert sorted(found.placings.drop_nulls("rank")[key].rows()) == sorted(published[key].rows())


def test_a_share_class_is_recognised_and_a_namesake_is_not(scored):
    dearer = series([round(each - 0.001, 4) for each in RETURNS["F002"]], "class B")
    found = compare(dearer, series(noise(60, 999), "F003"), home=scored.root)
    assert found.matches["series_id", "other_id"].rows() == [("class B", "F002")]
    assert any("has the id or name of the stored F003" in note for note in found.notes)


def test_a_record_that_ends_earlier_meets_its_peers_on_its_own_months(scored):
    prospect = series(noise(30, 998), "new", "2019-03")
    placed = compare(prospect, home=scored.root).placings.filter(measure="annual_return")
    growths = scored.sql(
        """select product(1 + ret) as growth from returns join funds using (series_id)
        where role = 'fund' and month between '2016-10-01' and '2019-03-31'
        group by series_id having count(*) = 30"""
    )["growth"]
    better = (growths > (1 + prospect["ret"]).product()).sum()
    assert placed["rank", "peer_count"].row(0) == (better + 1, len(growths) + 1)


def test_a_short_prospect_meets_its_peers_gsra_of_the_same_months(scored):
    prospect = series(noise(36, 996), "new")
    placed = compare(prospect, home=scored.root).placings.filter(measure="gsra", peer_group="all")
    peers = scored.sql(
        """select series_id, month, ret from returns join funds using (series_id)
        where role = 'fund' and month > '2018-01-01'
        qualify count(*) over (partition by series_id) = 36"""
    )
    gsra = hedgescore.score(pl.concat([prospect, peers]), windows="itd").sort(
        "gsra", nulls_last=True
    )
    assert placed["rank"].item() == pytest.approx(gsra["series_id"].index_of("new") + 1, abs=1)


def test_a_record_that_runs_past_the_snapshot(scored):
    found = compare(series(noise(40, 997), "ahead", "2021-02"), home=scored.root)
    assert found.scores["series_id", "n_months"].rows() == [("ahead", 38), ("market", 38)]
    assert found.scores["sharpe_ratio"].count() == 2
    assert str(found.placings["window_end"][0]) == "2020-12-31"


def test_names_and_ids_and_mistakes(scored):
    rows = json.loads(scored("compare", "Steady Fund", "index", "market", "--format", "json").out)
    assert [row["series_id"] for row in rows] == ["steady", "index", "market"]
    (stored,) = scored.rows(
        "select beta from scores where series_id = 'steady' and window_name = 'itd'"
    )
    assert rows[0]["beta"] == pytest.approx(stored[0])
    assert "Did you mean 'steady'" in scored("compare", "stedy", expect=1).err
    assert "--output" in scored("compare", "steady", "--output", "x.pdf", expect=2).err


@pytest.mark.parametrize(
    "ids", [("steady", "gapped", ODD_ID, "F007"), ("constant", "ruined", "index")]
)
def test_the_site_gives_the_page_that_the_command_writes(page, site, scored, tmp_path, ids):
    scored("compare", *ids, "--output", tmp_path / "c.html")
    page.goto((tmp_path / "c.html").as_uri())
    expect(page.locator("#cautions")).not_to_be_empty()
    written, exact = [page.inner_text(card) for card in CARDS], page.evaluate("PAGE.compared")
    page.goto(f"{site}/compare.html#{urlencode([('id', each) for each in ids])}")
    expect(page.locator("#cautions")).not_to_be_empty()
    assert [page.inner_text(card) for card in CARDS] == written
    assert not re.search("NaN|Infinity|undefined|null", page.inner_text("main"))
    in_browser = page.evaluate(
        "chosen().then(({ series, pairs }) => [pluck(series, 'score'), pairs])"
    )
    for ours, theirs in zip(in_browser[0], exact["series"], strict=True):
        assert ours == pytest.approx(theirs["score"], abs=1e-8)
    p_values = ([pair["p_value"] for pair in pairs] for pairs in (in_browser[1], exact["pairs"]))
    assert next(p_values) == pytest.approx(next(p_values), abs=1e-8)


def test_ticks_survive_a_search_and_lead_to_the_page(page, site):
    page.goto(f"{site}/index.html")
    for sought, name in (("steady", "Steady Fund"), ("bold", ODD_NAME)):
        page.get_by_label("Search").fill(sought)
        page.get_by_label(f"Compare {name}").check()
    page.get_by_role("link", name="Compare 2").click()
    expect(page.locator("#figures thead th")).to_have_text(
        ["Measure", "Steady Fund", ODD_NAME, "market (benchmark)"]
    )
    page.goto(f"{site}/compare.html#id=young&id=ruined")
    expect(page.locator("#nothing")).to_contain_text("share no month")


def test_a_levered_copy_crosses_its_original_at_the_risk_free_rate(page, scored, tmp_path):
    series(noise(60, 996), "<b>new</b>").write_csv(file := tmp_path / "new.csv")
    options = ["--leverage", 3, "--risk-free", 0.04, "--output", tmp_path / "c.html"]
    assert "among all funds of the snapshot" in scored("compare", file, *options).out
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto((tmp_path / "c.html").as_uri())
    row = page.locator("#omega tbody tr").filter(has_not_text="benchmark")
    expect(row.locator("th, td")).to_have_text(["4.0%", "<b>new</b>", "<b>new</b> ×3"])
    expect(page.locator("#placings")).to_contain_text("Sharpe ratio")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_an_open_home_gives_tables_queries_and_snapshots(scored):
    home = hedgescore.open(scored.root)
    assert home["funds"].equals(scored.sql("from funds"))
    assert home.sql("select name from funds where series_id = ?", [ODD_ID]).item() == ODD_NAME
    assert {"scores", "cautions"} <= set(home.tables())
    earlier = home.snapshot("2020-11")
    assert earlier.table("scores").select(pl.col("as_of").unique()).item() == earlier.as_of
    assert home.snapshots()["path"].to_list() == [earlier.name, home.snapshot().name]
    with pytest.raises(hedgescore.DataError, match="Did you mean 'scores'"):
        home.table("score")
    with pytest.raises(hedgescore.DataError, match="read-only"):
        home.sql("drop table scores")
