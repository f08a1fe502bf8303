"""The page of portfolios, in a browser."""

import re
from pathlib import Path

import openpyxl
import polars as pl
import pytest
from playwright.sync_api import expect

from tests.desk import Desk, funds, restated
from tests.reports.sample import ODD_ID, ODD_NAME

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def held(tmp_path_factory, prefect_api):
    """By the second snapshot, a has lost 60%, b is restated, and c is late."""
    desk = Desk(tmp_path_factory.mktemp("held"))
    desk.configure('report = true\nwindows = ["12m", "itd"]')
    ids = ["a", "b", "c", "d", ODD_ID]
    first = restated(funds(ids, 24, "2020-11"), "a", "2020-02", 0.4)
    desk.drop("funds/1.csv", first)
    rows = [
        (ODD_NAME, "2019-06-30", "a", 0.5),
        (ODD_NAME, "2019-06-30", "b", 0.2),
        (ODD_NAME, "2019-06-30", ODD_ID, 0.1),
        ("Waiting", "2019-06-30", "c", 1.0),
        ("Young", "2020-12-31", "d", 1.0),
    ]
    desk.drop(
        "portfolios/mine.csv",
        pl.DataFrame(rows, ["portfolio", "date", "series_id", "weight"], orient="row"),
    )
    desk("run")
    december = restated(funds(["a", "b", "d", ODD_ID], 1), "a", "2020-12", -0.6)
    march = restated(funds("b", 1, "2020-03"), "b", "2020-03", 0.0777)
    desk.drop("funds/2.csv", pl.concat([december, march]))
    desk("run")
    return desk


def cells(page, table, row=0):
    return page.locator(f"{table} tbody tr").nth(row).locator("> *")


def test_it_leads_with_the_month_then_what_changed_weights_and_contributions(page, held):
    page.goto(f"{held.home.report.as_uri()}/index.html")
    expect(page.locator("#league tbody a")).to_have_count(5)
    page.get_by_role("link", name="Portfolios").click()
    expect(page.locator("h1")).to_have_text(ODD_NAME)
    expect(page.locator("h2")).to_have_text(
        [
            re.compile("^December: −"),
            "What changed in the holdings",
            "By strategy",
            "By manager",
            "Risk of today’s weights",
            "Weights",
            "Contributions",
            "Growth of 100",
        ]
    )
    expect(page.locator(".changes-cautions")).to_contain_text("One of its months was −60.0%")
    expect(page.locator(".changes-cautions")).not_to_contain_text(
        "listing date"
    )  # all had it before
    expect(cells(page, ".changes-restated")).to_have_text(
        ["b", "Mar 2020", re.compile("%"), "7.77%", "yes"]
    )
    expect(cells(page, ".changes-fallen").nth(2)).to_have_text("4 of 4")
    expect(page.locator(".changes-late")).to_contain_text("All have reported Dec 2020")
    expect(page.locator("#held tbody th")).to_have_text(["a", "b", ODD_ID, "Cash"])
    page.get_by_label("Window").select_option("12m")
    page.reload()
    ((volatility,),) = held.rows(
        "select volatility from contributions where series_id = 'a' and window_name = '12m'"
    )
    expect(cells(page, "[data-window]:visible").nth(3)).to_have_text(f"{volatility:.2%}")
    page.get_by_role("link", name="Its full sheet").click()
    expect(page.locator("#peers")).to_contain_text("a portfolio has no peers")


def test_a_late_holding_is_named_and_the_page_fits_a_phone(page, held):
    page.set_viewport_size({"width": 380, "height": 800})
    page.goto(f"{held.home.report.as_uri()}/portfolios.html")
    for name in ("Young", ODD_NAME, "Waiting"):
        page.get_by_role("link", name=name, exact=True).click()
        expect(page.locator("h1")).to_have_text(name)
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
    expect(page.locator("#waits")).to_contain_text("c has no return for December 2020")
    expect(cells(page, ".changes-late")).to_have_text(["c", "Nov 2020", "Newly late"])
    expect(cells(page, ".changes-fallen").nth(2)).to_have_text("Not ranked")


def test_one_file_has_one_portfolio_and_a_funds_has_none(page, held, tmp_path):
    file = Path(held("report", "--fund", ODD_NAME, "--output", tmp_path).out.strip())
    assert list(tmp_path.iterdir()) == [file]
    page.goto(file.as_uri())
    expect(page.locator("h1")).to_have_text(ODD_NAME)
    expect(page.locator("#growth .chart")).to_be_visible()
    expect(page.locator("main a")).to_have_count(0)
    assert ">Waiting<" not in file.read_text()
    for name, series_id in (("own", ODD_NAME), ("fund", "a")):
        held("report", "--fund", series_id, "--output", tmp_path / f"{name}.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "own.xlsx")["Contributions"]["A2"]
    assert (cell.value, cell.data_type) == (ODD_NAME, "s")
    assert "Weights" not in openpyxl.load_workbook(tmp_path / "fund.xlsx").sheetnames


def test_money_estimates_and_a_share_classs_rank(page, desk):
    desk.configure('report = true\nwindows = ["12m"]\n[links]\nforce = [["a", "a2"]]')
    steady = funds(["steady", "steady2"], 24).with_columns(ret=0.01)
    others = funds(["a", "a2", "b", "c", "d", "market"], 24)
    late = restated(funds(["late"], 24), "late", "2020-11", 0.2)
    november = pl.col("month").dt.strftime("%Y-%m") <= "2020-11"
    desk.drop("benchmarks/market.csv", others.filter(series_id="market").with_columns(ret=0.005))
    others = pl.concat([steady, others.filter(pl.col("series_id") != "market")])
    desk.drop("funds/1.csv", pl.concat([others.filter(november), late[:-2]]))
    rows = [
        "Money,2019-11-30,steady,1000000",
        "Small,2020-10-31,late,5",
        "Small,2020-10-31,a2,95",
        "Large,2020-11-30,late,28",
        "Large,2020-11-30,steady,72",
    ]
    desk.drop("portfolios/p.csv", "\n".join(["portfolio,date,series_id,value", *rows]))
    desk("run")
    desk.drop("funds/2.csv", pl.concat([others.filter(~november), late[-2]]))
    desk("run")
    page.goto(f"{desk.home.report.as_uri()}/portfolios.html#id=Large")
    expect(page.locator("#flash")).to_have_text(
        "December: about +0.9%, with 72% of assets reported"
    )
    page.get_by_role("link", name="Money").click()
    # 1,010,000 grows by 1% a month for a leap year, and the benchmark by 0.5%.
    year = ["1 year", "+12.7%", "+6.2%", "+6.5%", "128,093", "+12.6%", "0"]
    expect(cells(page, "#performance", 3)).to_have_text(year)
    page.get_by_role("link", name="Small").click()
    expect(cells(page, ".changes-replaced")).to_have_text(
        ["late", "Nov 2020", "0.50%", "20.00%", "19.50%", re.compile("0.9[78]%")]
    )
    ((rank,),) = desk.rows(
        """select rank || ' of ' || peer_count from ranks
        where series_id like 'a%' and measure = 'sharpe_ratio' and peer_group = 'all'"""
    )
    expect(cells(page, "#held").nth(3)).to_have_text(rank)
    expect(page.locator("#by-manager .ytick")).to_have_text(["a2", "late"])
