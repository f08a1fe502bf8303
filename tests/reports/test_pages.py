"""The site in a browser. The `page` fixture fails on any console error or network request."""

import re
import shutil
from urllib.parse import urlencode

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.reports.sample import MARKET, ODD_ID, ODD_NAME, ODD_STRATEGY, RETURNS

NAMES = "#league tbody a"


def minus(text):
    return text.replace("-", "−")


def open_sheet(page, site, series_id, **choices):
    page.goto(f"{site}/fund.html#{urlencode({'id': series_id, **choices})}")
    expect(page.locator("#facts")).not_to_be_empty()


def trace(page, card, place=0):
    return page.evaluate(f"document.querySelector('#{card} .chart').data[{place}]")


def names_by(scored, order, window="36m", table="scores"):
    query = f"""select name from {table} where window_name = '{window}' and role = 'fund'
        and status != 'dead' order by name in ('late', 'gapped', 'constant'), {order} nulls last"""
    return [name for (name,) in scored.rows(query)]


def test_the_league_sorts_best_first_then_in_reverse_with_the_unranked_last(page, site, scored):
    page.goto(f"{site}/index.html")
    by_sharpe = names_by(scored, "sharpe_ratio desc")
    expect(page.locator(NAMES)).to_have_text(by_sharpe[:100])
    page.get_by_role("button", name="Next").click()
    expect(page.locator(NAMES)).to_have_text(by_sharpe[100:])
    expect(page.locator("[data-measure=sharpe_ratio] > span").last).to_have_text("–")
    page.get_by_role("button", name="Max drawdown").click()
    expect(page.locator(NAMES)).to_have_text(names_by(scored, "max_drawdown")[:100])
    page.get_by_role("button", name="Max drawdown").click()
    page.reload()
    expect(page.locator(NAMES)).to_have_text(names_by(scored, "max_drawdown desc")[:100])


def test_the_league_filters_marks_in_words_and_opens_a_fund(page, site, scored):
    page.goto(f"{site}/index.html")
    row = page.locator("#league tbody tr")
    page.get_by_label("Status").select_option("dead")
    expect(row).to_have_text([re.compile("Ruined Fund.*dead, to Jun 2019")])
    page.get_by_label("Status").select_option("stale")
    expect(row).to_have_text([re.compile("late.*stale, to Oct 2020")])
    page.get_by_label("Status").select_option("all")
    page.get_by_label("Window").select_option("itd")
    page.get_by_label("Search").fill("YOUN")
    expect(row).to_have_text([re.compile("young.*short history")])
    page.get_by_label("Search").fill("")
    page.get_by_label("Basis").select_option("ex_backfill")
    listed = names_by(scored, "sharpe_ratio desc", "itd", "scores_ex_backfill")
    expect(page.locator(NAMES)).to_have_text(listed)
    page.get_by_label("Basis").select_option("reported")
    page.get_by_label("Strategy").select_option("Macro")
    page.get_by_label("Window").select_option("60m")
    expect(row).to_have_count(2)
    steady = row.filter(has_text="31 of 60 months backfilled")
    ((value, percentile),) = scored.rows(
        """select value, percentile from ranks where series_id = 'steady' and window_name = '60m'
        and measure = 'volatility' and peer_group = 'all'"""
    )
    expect(steady.locator("[data-measure=volatility] > *")).to_have_text(
        [f"{value:.1%}", str(int(percentile))]
    )
    steady.get_by_role("link").click()
    expect(page.locator("h1")).to_have_text("Steady Fund")
    expect(page.locator("#cautions")).to_contain_text(
        "31 of these 60 months were reported after the fact"
    )


def test_the_league_says_who_is_not_ranked_and_how_many_are_not_luck(page, site, scored):
    page.goto(f"{site}/index.html#window=itd")
    ((passed, tested),) = scored.rows(
        """select count(*) filter (q_value <= 0.1), count(*) from skill
        where role = 'fund' and window_name = 'itd'"""
    )
    said = page.locator("#verdict")
    expect(said).to_contain_text(
        f"{passed} of the {tested} funds tested here can be told from luck"
    )
    expect(said).to_contain_text("1 with under 12 months")
    expect(page.locator("#legend")).to_contain_text("AIRAP's does not")
    page.get_by_label("Window").select_option("36m")
    expect(said).to_contain_text("True of all: Under 40 months")
    assert page.inner_text("main").count("Under 40 months") == 1
    open_sheet(page, site, "young", window="itd")
    expect(page.locator("#tiles")).to_contain_text("Not ranked: with under 12 months")


def test_a_sheet_agrees_with_the_snapshot(page, site, scored):
    open_sheet(page, site, "steady", window="itd")
    scores = scored.sql("from scores where series_id = 'steady'")
    score = scores.rows_by_key("window_name", named=True, unique=True)
    whole, approx = score["itd"], pytest.approx

    assert trace(page, "growth")["y"][-1] == approx(100 * np.prod(np.add(1, RETURNS["steady"])))
    assert trace(page, "growth", 1)["y"][-1] == approx(100 * np.prod(np.add(1, MARKET)))
    shading = page.evaluate("document.querySelector('#growth .chart').layout.shapes[0]")
    assert (shading["x0"], shading["x1"]) == ("2014-12-31", "2018-07-31")
    assert -min(trace(page, "underwater")["y"]) == approx(whole["max_drawdown"])
    assert trace(page, "rolling")["y"][-1] == approx(score["36m"]["sharpe_ratio"])
    assert trace(page, "gsra")["x"][1] == approx(whole["gsra_tail"], rel=1e-5)
    risks = page.evaluate("document.querySelector('#histogram .chart').layout.shapes")
    assert [-line["x0"] for line in risks] == approx(
        [whole[f"var_{kind}_95"] for kind in ("historical", "normal", "modified")], rel=1e-5
    )
    omega = trace(page, "omega")
    stored = scored.sql("from omega_curves where series_id = 'steady' and window_name = 'itd'")
    assert len(stored) == 15
    assert np.interp(stored["threshold"], omega["x"], omega["y"]) == approx(stored["omega_ratio"])
    (crossing,) = trace(page, "omega", 2)["x"]
    excess = np.array([RETURNS["steady"], MARKET]) - ((1 + crossing) ** (1 / 12) - 1)
    ours, theirs = excess.clip(min=0).sum(axis=1) / -excess.clip(max=0).sum(axis=1)
    assert ours == approx(theirs, rel=1e-4)

    year = page.locator("#grid tbody tr").first.locator("td")
    expect(year.last).to_have_text(minus(f"{100 * score['ytd']['total_return']:.2f}"))
    expect(page.locator("#grid .backfilled")).to_have_count(43)
    low = whole["sharpe_ratio_arithmetic"] - 1.96 * whole["sharpe_standard_error_serial"]
    expect(page.locator("#interval")).to_contain_text(minus(f"interval of {low:.2f}"))
    betas = [f"{whole[name]:.2f}" for name in ("beta", "beta_lagged")]
    expect(page.locator("#skill tbody tr").first.locator("td")).to_have_text(betas)
    expect(page.locator("#bases tbody tr").first.locator("td")).to_have_text(
        ["72", "29", re.compile("7[12]")]
    )
    expect(page.locator("#factors")).to_contain_text("Mkt-RF")

    page.get_by_label("Window").select_option("24m")
    beta = page.locator("details[data-measure=beta]")
    expect(beta.locator("summary span").last).to_have_text(f"{score['24m']['beta']:.2f}")
    beta.locator("summary").click()
    expect(beta.locator("p").first).to_be_visible()


def test_awkward_funds_draw_without_a_false_figure(page, site):
    cautions = {
        "constant": "100.0% of its months were gains",
        "young": "scaled up from less than a year",
        "gapped": "The window lacks 1 month.",
        "ruined": "It is dead (liquidated)",
    }
    for series_id, caution in cautions.items():
        open_sheet(page, site, series_id)
        expect(page.locator("#cautions")).to_contain_text(caution)
        assert not re.search("NaN|Infinity|∞|undefined|null", page.inner_text("main"))
        if series_id == "gapped":
            assert trace(page, "growth")["y"].count(None) == 1
    page.goto(f"{site}/fund.html#id=nobody")
    expect(page.get_by_text("no such fund")).to_be_visible()
    expect(page.locator("#sheet")).to_be_hidden()


def test_names_stay_text(page, site):
    page.goto(f"{site}/index.html")
    page.get_by_label("Strategy").select_option(ODD_STRATEGY)
    expect(page.locator(NAMES)).to_have_text([ODD_NAME])
    page.locator(NAMES).click()
    expect(page.locator("h1")).to_have_text(ODD_NAME)
    expect(page.locator("#facts")).to_contain_text(ODD_ID)
    page.get_by_role("link", name="Universe").click()
    expect(page.locator("#risk-return .legendtext").first).to_have_text(ODD_STRATEGY)
    expect(page.locator("#refused")).to_contain_text("<b>oops</b>")
    expect(page.locator("main b, main i, main img")).to_have_count(0)


def test_the_universe_page_agrees_with_the_warehouse(page, site, scored):
    page.goto(f"{site}/universe.html")
    ((bias,),) = scored.rows("select survivorship_bias from biases where strategy = period")
    expect(page.locator("#biases .total td").first).to_have_text(minus(f"{bias:.2%}"))
    ((median, count),) = scored.rows(
        """select median(total_return), count(total_return) from event_scores
        where event = 'march_2020' and series_id != 'index'"""
    )
    expect(page.locator("#crises .total td")).to_have_text(minus(f"{median:.1%} ({count})"))
    expect(page.locator("#changes")).to_contain_text("as_of=2020-11/v0001")
    expect(page.locator("#changes")).to_contain_text("risk_free")
    expect(page.locator("#issues")).to_contain_text("constant")
    points = page.locator("#two-ranks .scatterlayer .point")
    points.first.scroll_into_view_if_needed()
    points.first.hover(force=True)
    expect(page.locator("#two-ranks .hovertext")).to_contain_text("Sharpe rank")
    points.first.click(force=True)
    expect(page).to_have_url(re.compile("fund.html#id="))


def test_sections_say_what_to_supply(page, bare_site):
    page.goto(f"{bare_site}/index.html")
    expect(page.locator("#notes")).to_contain_text("inbox/benchmarks")
    expect(page.locator(".notice")).to_contain_text("risk-free rate is taken as 0")
    expect(page.locator(".synthetic")).to_have_count(0)
    open_sheet(page, bare_site, "steady")
    for card, folder in {"omega": "benchmarks", "factors": "factors", "bases": "master"}.items():
        expect(page.locator(f"#{card}")).to_contain_text(f"inbox/{folder}")
    page.goto(f"{bare_site}/universe.html")
    expect(page.locator("#biases")).to_contain_text("no listing dates")


def test_every_page_says_that_it_is_synthetic_and_fits_a_phone(page, site):
    page.set_viewport_size({"width": 375, "height": 700})
    drawn = {
        "index.html": NAMES,
        "fund.html#id=steady": "#gsra .main-svg",
        "universe.html": "#two-ranks .main-svg",
        "definitions.html": "#sharpe_ratio",
    }
    for address, content in drawn.items():
        page.goto(f"{site}/{address}")
        expect(page.locator(content).first).to_be_visible()
        expect(page.locator(".synthetic")).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_one_fund_is_one_file_that_holds_no_other_fund(page, scored, tmp_path):
    scored("report", "--fund", ODD_ID, "--output", tmp_path / "out")
    (file,) = (path for path in tmp_path.rglob("*") if path.is_file())
    assert file.parent.name == "out"
    assert "Steady Fund" not in file.read_text()
    page.goto(file.as_uri())
    expect(page.locator("h1")).to_have_text(ODD_NAME)
    expect(page.locator(".chart.js-plotly-plot")).to_have_count(8)
    expect(page.locator("#stress")).to_contain_text("The market falls 20%")
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) <= 5


def test_a_missing_data_file_hides_the_figures_and_says_so(page, scored, tmp_path):
    shutil.copytree(
        scored.home.report, tmp_path / "copy", ignore=shutil.ignore_patterns("*-itd.js")
    )
    page.goto((tmp_path / "copy" / "index.html").as_uri())
    page.get_by_label("Window").select_option("itd")
    expect(page.get_by_role("alert")).to_contain_text("copy its whole folder")
    expect(page.locator("#league")).to_be_hidden()
    assert any("ERR_FILE_NOT_FOUND" in fault for fault in page.faults)
    page.close()
    page.faults.clear()
