"""Stress tests and the risk of today's weights, in a home. The data is synthetic."""

import json

import numpy as np
import polars as pl
import pytest

from hedgescore.schemas.errors import DataError
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.portfolios.today import todays_weights, with_todays_weights
from hedgescore.transforms.universe.assembly import universe_of
from tests.desk import Desk
from tests.support import noise, series
from tests.transforms.portfolios.support import run

pytestmark = pytest.mark.slow

MARKET = np.array(noise(72, 1, deviation=0.04))
OWN = np.array(noise(72, 2, 0.002, 0.01))


@pytest.fixture(scope="module")
def home(tmp_path_factory, prefect_api):
    """P was in calm for years, and has just moved wholly to wild."""
    desk = Desk(tmp_path_factory.mktemp("forward"))
    desk.configure("risk_free = 0.0\n[scenarios.crash]\nmonths = 1\nshocks = { mktrf = -0.3 }\n")
    funds = [
        series(0.1 * MARKET + 0.003, "calm"),
        series(1.2 * MARKET - 0.002, "wild"),
        series(0.5 * MARKET + OWN, "class_a"),
        series(0.5 * MARKET + OWN - 0.0004, "class_b"),
        series(noise(40, 3), "dead", "2018-12"),
    ]
    desk.drop("funds/f.csv", pl.concat(funds).with_columns(pl.col("ret").round(8)))
    desk.drop("benchmarks/m.csv", series(MARKET, "m"))
    rows = "P,2014-12-31,calm,100%\nP,2020-12-31,wild,100%\n"
    desk.drop("portfolios/p.csv", "portfolio,date,series_id,weight\n" + rows)
    desk("run")
    return desk


def as_json(home, *arguments):
    return json.loads(home(*arguments, "--format", "json").out)


def test_the_table_has_living_funds_and_portfolios_and_the_command_agrees(home):
    stored = home.sql("from stress_tests where scenario = 'crash'")
    found = dict(stored["series_id", "expected_return"].rows())
    assert found.keys() == {"P", "calm", "wild", "class_a", "class_b"}
    assert [found[each] for each in ("P", "calm", "wild")] == pytest.approx([-0.36, -0.03, -0.36])
    assert set(stored["model"]) == {"benchmark"}
    for row in as_json(home, "stress", "P", "class_a", "--shock", "m=-0.3", "--months", "1"):
        figures = stored.filter(series_id=row["series_id"])["expected_return", "low", "high"]
        assert (row["expected_return"], row["low"], row["high"]) == pytest.approx(figures.row(0))


@pytest.mark.parametrize(("command", "figure"), [("var", "var"), ("garch", "volatility")])
def test_forecasts_are_of_todays_weights(home, command, figure):
    held, fund = (as_json(home, command, name)[0] for name in ("P", "wild"))
    assert held[figure] == pytest.approx(fund[figure])
    assert "at its weights of December 2020" in home(command, "P").err


def test_a_prospect_is_added_to_a_stored_portfolio(home, tmp_path):
    series(-0.4 * MARKET + 0.005, "hedge").write_csv(file := tmp_path / "hedge.csv")
    found = as_json(home, "allocate", "P", "--add", file, "--units", "decimal", "--share", "0.25")
    volatility = next(row for row in found["addition"] if row["measure"] == "volatility")
    market = MARKET.std(ddof=1) * 12**0.5
    assert (volatility["before"], volatility["after"]) == pytest.approx(
        (1.2 * market, 0.8 * market)
    )
    crash = next(row for row in found["stress"] if row["scenario"] == "crash")
    assert (crash["before"], crash["after"]) == pytest.approx((-0.36, -0.24))
    assert "+12.0%" in home("stress", file).out


def test_two_share_classes_are_called_one_fund(home):
    said = home("compare", "class_a", "class_b")
    assert "one fund" in said.out + said.err
    assert "class_a and class_b: yes" not in said.out


def test_a_shock_to_no_factor_stops_the_run_with_its_remedy(home):
    settings = home.home.settings_file.read_text()
    home.configure(settings.replace("mktrf", "oil"))
    try:
        assert "scenarios.crash.shocks: there is no factor 'oil'" in home("run", expect=(1, 2)).err
    finally:
        home.configure(settings)


def test_a_small_young_holding_hides_no_history():
    universe = universe_of(pl.concat([series(noise(120, 1), "old"), series(noise(60, 2), "new")]))
    held = {"series_id": ["old", "new"], "weight": [0.99, 0.01], "month": universe.as_of}
    weights = pl.DataFrame(held).with_columns(portfolio=pl.lit("P"))
    today, (said,) = with_todays_weights(universe, weights, ["P"], Settings())
    assert today.returns_of(["P"])["ret"][:60].to_list() == pytest.approx(noise(120, 1)[:60])
    assert "In 60 of them" in said


def test_todays_weights_have_the_flows_since_a_fund_fell_late():
    returns = {"late": [0.0] * 4 + [None] * 2, "flat": [0.0] * 6, "new": [0.0] * 6}
    found = run(returns, ["2020-08-31,late,5,", "2020-08-31,flat,5,", "2020-12-01,new,,30"])
    today = todays_weights(found.weights, found.holdings)
    assert dict(today["series_id", "weight"].rows()) == {"flat": 0.125, "late": 0.125, "new": 0.75}


def test_a_portfolio_that_was_redeemed_has_no_forecast():
    found = run({"a": [0.0] * 6}, ["2020-08-31,a,5,", "2020-10-31,a,,-5"])
    today = todays_weights(found.weights, found.holdings)
    with pytest.raises(DataError, match="'P' holds nothing now"):
        with_todays_weights(found.universe, today, ["a", "P"], Settings())
