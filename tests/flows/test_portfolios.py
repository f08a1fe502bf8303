"""Weights from the inbox to the warehouse, and through the ledger."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from hedgescore.sql.store.opening import open_store
from tests.desk import Desk, funds, restated
from tests.support import months_to, series


def weights(*rows):
    return "\n".join(["portfolio,date,series_id,weight", *rows])


def stored(desk, known_at=None):
    with open_store(desk.home) as store:
        found = store.knowledge(known_at).weights.drop_nulls()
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


@pytest.mark.slow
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
    for table in ("funds", "scores", "returns", "cautions", "weights", "holdings", "contributions"):
        assert_frame_equal(*(each.sql(f"from {table} order by all") for each in (desk, fresh)))

    november = "select total_return from {} where series_id = 'R' and as_of = '2020-11-30'"
    then = desk.rows(november.format("score_history"))
    desk("backfill", "--from", "2020-11", "--to", "2020-11", "--point-in-time")
    assert desk.rows(november.format("scores_point_in_time")) == then
    desk("backfill", "--from", "2020-11", "--to", "2020-11")
    assert desk.rows(november.format("score_history")) != then
