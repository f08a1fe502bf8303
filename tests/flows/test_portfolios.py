"""Weights from the inbox to the warehouse, and through the ledger."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from hedgescore.sql.store.opening import open_store
from tests.desk import Desk, funds, restated
from tests.support import months_to, series

pytestmark = pytest.mark.slow


def weights(*rows):
    return "\n".join(["portfolio,date,series_id,weight", *rows])


def stored(desk, known_at=None):
    with open_store(desk.home) as store:
        found = store.knowledge(known_at).weights.drop("value", "flow", "amount_currency")
    found = found.drop_nulls()
    return [f"{name},{day},{holding},{weight:g}" for name, day, holding, weight in found.rows()]


def test_the_published_split_of_volatility(desk):
    """Volatilities of 30, 20 and 15%, exactly, and weights that are put back every month."""
    draws = np.random.default_rng(0).normal(size=(36, 3))
    white, _ = np.linalg.qr(draws - draws.mean(axis=0))
    correlations = np.array([[1, 0.8, 0.5], [0.8, 1, 0.3], [0.5, 0.3, 1]])
    returns = white @ np.linalg.cholesky(correlations).T * np.sqrt(35 / 12) * [0.3, 0.2, 0.15]
    frames = (series(returns[:, at] + 0.005, name) for at, name in enumerate("abc"))
    desk.drop("funds/funds.csv", pl.concat(frames))
    mix = ("a,50%", "b,20%", "c,30%")
    rows = (f"Bob's,{day},{each}" for day in months_to("2020-11", 36) for each in mix)
    desk.drop("portfolios/mine.csv", weights(*rows))
    desk("run")
    own = "series_id = 'Bob''s'"
    assert desk.rows(
        f"select role, round(100 * volatility, 2) from scores where {own} and window_name = '36m'"
    ) == [("portfolio", 20.87)]
    assert desk.rows(
        """select series_id, round(100 * volatility_share, 2) from contributions
        where window_name = '36m' order by series_id"""
    ) == [("a", 70.43), ("b", 15.93), ("c", 13.64)]
    published = desk.sql(f"from returns where {own} order by month")["ret"].to_numpy()
    assert published == pytest.approx(returns @ [0.5, 0.2, 0.3] + 0.005)
    assert "Bob" not in desk("top").out
    before = desk.files()
    desk("run")
    assert desk.files() == before


def test_an_unknown_id_is_refused_until_its_fund_comes(desk, unrecorded):
    desk.drop("funds/funds.csv", funds(["alder", "birch"]))
    desk.drop("portfolios/mine.csv", weights("P,2020-01-31,alder,0.5", "P,2020-01-31,larch,0.5"))
    assert "Did you mean 'birch'?" in " ".join(desk("ingest", expect=3).err.split())
    before = desk.files()
    desk("ingest", expect=3)
    assert desk.files() == before
    desk.drop("funds/more.csv", funds(["larch"]))
    desk("ingest")
    assert stored(desk) == ["P,2020-01-31,alder,0.5", "P,2020-01-31,larch,0.5"]


def test_weights_with_no_role_wait_for_the_funds_that_are_named_after_them(desk, unrecorded):
    mine = desk.drop("../mine.csv", weights("P,2020-01-31,a,1"))
    desk("ingest", mine, desk.drop("../funds.csv", funds()))
    assert stored(desk) == ["P,2020-01-31,a,1"]


def test_a_name_is_a_portfolios_or_a_series_but_never_both(desk, unrecorded):
    desk.drop("funds/funds.csv", funds())
    file = desk.drop("portfolios/mine.csv", weights("a,2020-01-31,b,1"))
    assert "is the id of a stored series" in " ".join(desk("ingest", expect=3).err.split())
    desk("ingest", file, "--replace", "portfolio:a=P")
    desk.drop("funds/more.csv", funds("P"))
    assert "from portfolio to fund" in " ".join(desk("ingest", expect=3).err.split())


def test_weights_are_replaced_read_again_retracted_and_restored(desk, unrecorded):
    first = ["P,2020-01-31,a,0.5", "P,2020-01-31,b,0.5", "P,2020-06-30,a,1", "Q,2020-01-31,c,1"]
    desk.drop("funds/funds.csv", funds())
    desk.drop("portfolios/first.csv", weights(*first))
    desk("ingest", "--received", "2021-01-10")
    second = desk.drop("portfolios/second.csv", weights("P,2020-01-31,c,0.8"))
    desk("ingest", "--received", "2021-02-10")
    assert stored(desk) == ["P,2020-01-31,c,0.8", *first[2:]]
    assert stored(desk, date(2021, 2, 1)) == first
    desk("ingest", second, "--units", "percent")
    assert stored(desk) == ["P,2020-01-31,c,0.008", *first[2:]]
    desk("retract", "second.csv")
    desk("retract", "first.csv", "--series", "a", expect=1)  # that would turn it into cash
    desk("retract", "first.csv", "--series", "P", "--month", "2020-06")
    desk.home.store.unlink()
    desk("restore")
    desk("ingest")
    assert stored(desk) == [*first[:2], first[3]]
    assert stored(desk, date(2021, 3, 1)) == ["P,2020-01-31,c,0.008", *first[2:]]


def amounts(*rows):
    return "\n".join(["portfolio,date,series_id,value,flow", *(f"P,{row}" for row in rows)])


OPENING = ("2020-01-31,a,50,", "2020-01-31,b,30,", "2020-01-31,c,20,")


def test_a_date_that_a_new_version_lacks_is_dropped_but_an_increment_drops_none(desk, unrecorded):
    desk.drop("funds/funds.csv", funds())
    for days in (("01-31", "03-31"), ("01-31", "06-30"), ("09-30",)):
        desk.drop("portfolios/mine.csv", weights(*(f"P,2020-{day},a,1" for day in days)))
        desk("ingest")
    assert [row[7:12] for row in stored(desk)] == ["01-31", "06-30", "09-30"]
    desk("retract", "3")
    assert [row[7:12] for row in stored(desk)] == ["01-31", "03-31", "09-30"]


def test_a_flow_that_has_moved_to_a_later_date_is_told_with_its_remedy(desk, unrecorded):
    desk.drop("funds/funds.csv", funds())
    said = []
    for row in ("2020-03-01,a,,5", "2020-04-01,a,,5", "2020-05-01,a,,7"):
        desk.drop("portfolios/flows.csv", amounts(row))
        said.append(desk("ingest").err)
    assert "retract 2 --series P --month 2020-03" in said[1]
    assert "--series" not in said[2]
    desk("retract", "2", "--series", "P", "--month", "2020-03")
    with open_store(desk.home) as store:
        assert store.knowledge().weights["flow"].to_list() == [5, 7]
        assert store.issues()["kind"].to_list() == ["date_omitted"] * 2


def test_flows_of_several_files_add_up_and_a_mended_date_counts_once(desk, unrecorded):
    desk.drop("funds/funds.csv", funds())
    desk.drop("portfolios/other.csv", "portfolio,date,series_id,flow\nP,2020-04-30,b,-2")
    for day in ("03-31", "04-30"):
        desk.drop("portfolios/mine.csv", amounts(*OPENING, f"2020-{day},a,,5"))
        desk("ingest")
    desk.home.store.unlink()
    desk("restore")
    with open_store(desk.home) as store:
        found = store.knowledge().weights
    assert found["value"].sum() == 100
    april = date(2020, 4, 30)
    assert found.drop_nulls("flow")["date", "flow"].rows() == [(april, 5), (april, -2)]


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        (["2020-06-30,c,2,"], 3),
        (["2020-06-30,c,100,"], 3),
        (["2020-06-30,a,55,"], 3),
        (["2020-06-30,a,0.5,", "2020-06-30,b,0.3,", "2020-06-30,c,0.2,"], 3),
        (["2020-06-30,c,,2"], 0),
        (["2020-06-30,a,60,", "2020-06-30,b,45,"], 0),
        (["2020-06-30,c,20,", "2020-03-31,a,,-52", "2020-06-30,b,,-29"], 0),
    ],
)
def test_values_that_sell_most_of_a_portfolio_are_held_once(desk, unrecorded, rows, code):
    desk.drop("funds/funds.csv", funds())
    desk.drop("portfolios/1.csv", amounts(*OPENING))
    later = desk.drop("portfolios/2.csv", amounts(*rows))
    assert ("would sell" in desk("ingest", expect=code).err) == bool(code)
    desk("ingest", later, "--accept-restatement")
    desk.drop("portfolios/2.csv", amounts(*rows, "2020-07-31,a,,1"))
    desk("ingest")


def test_what_is_reused_equals_what_is_computed_afresh_and_history_knows_no_later_weights(
    desk, tmp_path
):
    rows = ("P,2019-01-31,a,0.5", "P,2019-01-31,b,0.3", "Q,2019-01-31,c,1", "R,2019-01-31,b,1")
    desk.drop("funds/1.csv", funds(last="2020-11"))
    desk.drop("portfolios/1.csv", weights(*rows))
    desk("run", "--received", "2020-12-10")
    desk.drop("funds/2.csv", restated(funds("ab"), "a", "2020-03", 0.07))
    desk.drop("portfolios/2.csv", weights("R,2020-06-30,a,1"))
    assert "c has no return for December 2020" in desk("run", "--received", "2021-01-10").err
    assert desk.rows("select series_id from data_issues where kind = 'portfolio_waits'") == [("Q",)]
    fresh = Desk(tmp_path / "fresh")
    for name, day in (("1.csv", "2020-12-10"), ("2.csv", "2021-01-10")):
        for folder in ("funds", "portfolios"):
            fresh.drop(f"{folder}/{name}", (desk.home.inbox / folder / name).read_text())
        fresh("ingest", "--received", day)
    fresh("score")
    own = ("weights", "holdings", "contributions", "portfolio_months", "portfolio_windows")
    for table in ("funds", "scores", "returns", "cautions", *own):
        assert_frame_equal(*(each.sql(f"from {table} order by all") for each in (desk, fresh)))

    november = "select total_return from {} where series_id = 'R' and as_of = '2020-11-30'"
    then = desk.rows(november.format("score_history"))
    desk("backfill", "--from", "2020-11", "--to", "2020-11", "--point-in-time")
    assert desk.rows(november.format("scores_point_in_time")) == then
    desk("backfill", "--from", "2020-11", "--to", "2020-11")
    assert desk.rows(november.format("score_history")) != then
