import pytest
from playwright.sync_api import expect

from tests.support import noise, series


@pytest.mark.slow
def test_a_sheet_names_the_other_record_and_the_months_in_which_sources_disagree(page, desk):
    ours = noise(40, 1)
    theirs = [round(each, 4) for each in ours]
    theirs[-2] += 0.003
    desk.drop("funds/one.csv", series(ours, "A"))
    desk.drop("funds/two.csv", series(theirs[5:], "<i>B</i>"))
    rules = (f'[[inputs]]\nmatch = "*{name}.csv"\nsource = "{name}"\n' for name in ("one", "two"))
    desk.configure("report = true\n" + "".join(rules))
    desk("run")
    page.goto(f"{desk.home.report.as_uri()}/index.html")
    expect(page.locator("#summary")).to_contain_text("1 fund (all live)")
    page.locator("#league tbody a").first.click()
    others, months = (page.locator("#records tbody").nth(place).locator("tr") for place in (0, 1))
    expect(others).to_contain_text(["<i>B</i>"])
    expect(months.locator("th")).to_have_text(["Nov 2020"])
    others.get_by_role("link").click()
    expect(page.locator("#cautions")).to_contain_text("only one:A can be ranked")
    assert "Left out: 1 counted under another record" in desk("top", "--window", "12m").out
