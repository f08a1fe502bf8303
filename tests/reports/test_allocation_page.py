from datetime import date

import polars as pl
from playwright.sync_api import expect

from hedgescore.reports.allocation_page import write_allocation
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis.allocation.allocate import (
    IN_SAMPLE,
    AllocationRequest,
    allocate,
)
from tests.transforms.analysis.synthetic import noise, universe

NAME = "<b>A</b></script>"


def test_the_page_draws_the_frontier_and_the_weights_from_one_file(page, tmp_path):
    axes = {"volatility": [0.05, 0.1], "expected_return": [0.04, 0.09]}
    span = {"first_month": date(2020, 1, 31), "last_month": date(2024, 12, 31)}
    write_allocation(
        tmp_path / "chart.html",
        frontier=pl.DataFrame({"line": "frontier", "point": [0, 1], **axes}),
        portfolios=pl.DataFrame(
            {"portfolio": ["min_variance", "max_airap"], "leverage": [1, 1.5], **span, **axes},
            strict=False,
        ),
        weights=pl.DataFrame(
            {
                "portfolio": ["max_airap", "max_airap", "min_variance", "min_variance"],
                "series_id": ["a", "b", "a", "b"],
                "weight": [0.25, 1.25, 0.8, 0.2],
            }
        ),
        assets=pl.DataFrame({"series_id": ["a", "b"], "name": [NAME, None], **axes}),
    )
    assert [path.name for path in tmp_path.iterdir()] == ["chart.html"]
    page.goto((tmp_path / "chart.html").as_uri())
    expect(page.locator("tbody tr").first.locator("> *")).to_have_text([NAME, "80.0%", "25.0%"])
    expect(page.locator("#weights .legendtext")).to_have_text([NAME, "b"])
    assert page.evaluate("byId('frontier').data[0].y") == axes["expected_return"]


def test_the_answer_leads_the_page_and_a_ruined_investor_has_no_test(page, tmp_path):
    fund = noise(1, 48, 0.03, 0.01)
    fund[40] = -0.6
    held = universe({NAME: fund}, {"market": noise(2, 48)}, benchmark="market")
    found = allocate(held, AllocationRequest([NAME], traditional=["market"]), Settings(), IN_SAMPLE)
    drawn = {name: found.extras[name] for name in IN_SAMPLE}
    gains = found.tables["gains"]
    write_allocation(tmp_path / "a.html", **drawn, gains=gains, answer=found.answer, notes=[NAME])
    page.goto((tmp_path / "a.html").as_uri())
    expect(page.locator(".lede").first).to_have_text(found.answer[0])
    last = page.locator("#investors tr").last
    expect(last.locator("> *").nth(1)).to_have_text("Ruined")
    expect(last.locator("> *").nth(5)).to_have_text("–")
    levered = gains.filter(max_leverage=2)["gain"].to_list()
    assert page.evaluate("byId('gains').data[1].y") == levered
