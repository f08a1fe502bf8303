"""The gate, what history says of itself, and short cuts."""

import json
import shutil
from datetime import date

import polars as pl
import pytest

from hedgescore.sql.warehouse import building
from tests.desk import funds, restated
from tests.support import noise, series

pytestmark = pytest.mark.slow

QUICK = 'windows = ["itd"]\nheadline_measures = ["sharpe_ratio"]\nevents = {}\n'
KINDS = "select distinct strftime(as_of, '%m'), kind, overrides from {} order by all"


@pytest.fixture
def desk(desk):
    desk.configure(QUICK)
    return desk


def bills(name, last="2020-12"):
    return funds([name], 40, last).with_columns(pl.col("ret").abs() / 10)


def published(desk):
    """All that readers see, but for the audit."""
    tables = {name for (name,) in desk.rows("show tables")} - {"audit"}
    files = {f: s for f, s in desk.files().items() if "as_of=" in str(f)}
    rows = {name: desk.rows(f"from {name} order by all") for name in tables}
    return files, rows, desk.home.pointer.read_text()


def results(desk):
    return desk.rows(
        "select check_name, value, limit_value, result from audit where result != 'passed'"
    )


def test_the_gate_holds_back_a_lost_rate_until_it_is_forced(desk):
    desk.drop("funds/1.csv", funds(last="2020-11"))
    desk.drop("riskfree/nov.csv", bills("t", "2020-11").drop("series_id"))
    desk("run")
    desk.drop("funds/2.csv", funds())
    desk.drop("riskfree/dec.csv", bills("t").drop("series_id"))
    desk("run")
    desk("score", "--risk-free", "0.05")
    desk("snapshots", "withdraw", "2020-11")
    desk("snapshots", "prune")
    desk.drop("riskfree/other.csv", bills("u"))
    before = published(desk)
    for command in (["run"], ["score", "--as-of", "2020-06"], ["backfill", "--from", "2020-01"]):
        said = desk(*command, *["--to", "2020-02"] * ("--from" in command), expect=3).err
        assert "risk-free rate would be lost" in said
        assert "--force" in said
    assert published(desk) == before
    assert results(desk) == [("rate_lost", 1, 0, "failed")]
    desk("run", "--force")
    assert results(desk) == [("rate_lost", 1, 0, "forced")]
    assert desk.rows("select max(ret) from risk_free") == [(0,)]
    assert desk.rows("select distinct series_id from returns where series_id > 'c' order by 1") == [
        ("nov",),
        ("u",),
    ]
    assert "unchanged" in desk("run", expect=3).out  # the rate of 0 stays a concern


def test_the_gate_holds_back_funds_that_vanish_and_withdraws_nothing(desk):
    desk.drop("funds/1.csv", funds(last="2020-11"))
    desk.drop("funds/2.csv", pl.concat(series(noise(12, n), f"f{n}") for n in range(10)))
    desk("run")
    desk("retract", "2.csv")
    before = published(desk)
    assert "10 of 13 living funds would die or vanish" in desk("run", expect=3).err
    assert published(desk) == before
    assert "Withdrew" in desk("score", "--force").err
    assert desk.rows("select count(*), max(as_of) from scores") == [(3, date(2020, 11, 30))]


def test_new_ids_stay_out_of_the_warehouse_until_they_are_retracted(desk):
    desk.configure(QUICK + "report = true")
    desk.drop("funds/1.csv", funds("abcde", last="2020-11"))
    desk("run", "--received", "2020-12-10")
    before = published(desk)
    renamed = funds("abcde", 1).with_columns(series_id="HF-" + pl.col("series_id"))
    desk("run", desk.drop("funds/2.csv", renamed), "--accept-restatement", expect=3)
    assert results(desk) == [("funds_ranked", 1, 0.2, "failed")]
    assert "5 of 5 ranked funds" in (desk.home.report / "universe.html").read_text()
    files = desk.files()
    desk("score", expect=3)
    assert (published(desk), desk.files()) == (before, files)

    desk("score", "--known-at", "2020-12-31")
    assert desk.rows("select count(distinct series_id) from returns") == [(5,)]
    desk("retract", "2.csv")
    desk("score")
    assert results(desk) == []


def test_a_loss_does_not_pass_in_small_steps(desk):
    ids = "abcdef"
    desk.drop("funds/1.csv", funds(ids))

    def with_strategies(count, *flags, expect=0):
        rows = (f"{name},{name.upper()},{'Macro' * (at < count)}" for at, name in enumerate(ids))
        desk.drop("master/1.csv", "\n".join(["series_id,name,strategy", *rows]))
        desk("run", *flags, expect=expect)

    with_strategies(6)
    with_strategies(4)
    with_strategies(2, expect=3)
    assert desk.rows("select compared_with from audit where result = 'failed'") == [
        ("as_of=2020-12/v0001",)
    ]
    with_strategies(2, "--force")
    with_strategies(1)


def test_months_leave_the_history_only_when_asked(desk):
    desk.drop("funds/1.csv", funds())
    desk("ingest")
    desk("backfill", "--from", "2020-09", "--to", "2020-12")
    desk("snapshots", "withdraw", "2020-09")
    desk("snapshots", "prune")
    shutil.rmtree(desk.home.snapshots / "as_of=2020-10")
    assert "2020-10" in desk("score", expect=3).err
    assert results(desk) == [("history_lost", 1, 0, "failed")]
    months = "select distinct month(as_of) from score_history order by 1"
    assert desk.rows(months) == [(9,), (10,), (11,), (12,)]
    desk("score", "--as-of", "2020-10", expect=(0, 3))
    assert desk.rows(months) == [(10,), (11,), (12,)]
    assert results(desk) == []


def test_a_point_in_time_is_held_back_if_its_references_came_later(desk):
    desk.drop("funds/1.csv", funds(last="2020-11"))
    desk("ingest", "--received", "2020-12-10")
    desk.drop("funds/2.csv", funds())
    desk.drop("riskfree/bills.csv", bills("t"))
    desk.drop("benchmarks/market.csv", funds("m"))
    desk("run", "--received", "2021-01-10")
    months = ("backfill", "--from", "2020-11", "--to", "2020-12", "--point-in-time")
    assert "2020-11 as known on 2020-12-28" in desk(*months, expect=3).err
    assert results(desk) == [("benchmark_lost", 1, 0.2, "failed"), ("rate_lost", 1, 0, "failed")]
    scored = "select distinct month(as_of) from scores_point_in_time order by 1"
    assert desk.rows(scored) == [(12,)]
    desk(*months, "--force")
    assert desk.rows(scored) == [(11,), (12,)]
    assert {row[-1] for row in results(desk)} == {"forced"}


def test_a_strategys_old_name_serves_the_past(desk):
    table = QUICK + 'benchmark = "m"\n[benchmark_by_strategy]\n'
    desk.drop("funds/1.csv", funds())
    desk.drop("benchmarks/1.csv", funds("mt"))
    for day, strategy in (("2021-01-10", "Futures"), ("2021-06-01", "CTA")):
        desk.drop("master/1.csv", f"series_id,name,strategy\na,A,{strategy}\nb,B,Macro\n")
        desk("ingest", "--received", day)
    month = ("backfill", "--from", "2020-12", "--to", "2020-12", "--point-in-time")
    desk.configure(table + 'CTA = "t"')
    assert "'CTA' would lose its benchmark as 'Futures'" in desk(*month, expect=3).err
    desk.configure(table + 'CTA = "t"\nFutures = "t"')
    desk(*month)
    assert desk.rows("select benchmark from funds where strategy = 'Futures'") == [("t",)]


def test_history_says_its_kind_and_its_overrides_which_may_lapse(desk):
    desk.drop("funds/1.csv", funds())
    desk("run", "--risk-free", "0.03", "--benchmark", "c")
    desk("score", "--as-of", "2020-11", "--risk-free", "0.1")
    assert desk.rows(KINDS.format("score_history")) == [
        ("11", "backfill", '{"risk_free": 0.1}'),
        ("12", "nightly", '{"benchmark": "c", "risk_free": 0.03}'),
    ]
    desk("run")
    assert desk.rows(KINDS.format("score_history"))[1] == ("12", "nightly", None)


def test_a_backfill_stops_where_few_have_reported(desk):
    desk.drop("funds/1.csv", pl.concat([funds(last="2020-11"), funds("d")]))
    desk("ingest")
    assert "too few series" in desk("backfill", "--from", "2020-11", "--to", "2020-12").err
    assert desk.snapshots() == ["as_of=2020-11/v0001"]


def test_points_in_time_outlast_a_plain_backfill_and_pruning(desk):
    desk.drop("funds/1.csv", funds(last="2020-11"))
    desk("ingest", "--received", "2020-12-10")
    desk.drop("funds/2.csv", restated(funds(), "a", "2020-03", 0.25))
    desk("run", "--received", "2021-01-10")
    desk("backfill", "--from", "2020-10", "--to", "2020-12", "--point-in-time")
    then = [("11", "point in time", None), ("12", "point in time", None)]
    assert desk.rows(KINDS.format("scores_point_in_time")) == then
    assert desk.rows(KINDS.format("score_history")) == [then[0], ("12", "nightly", None)]

    desk("backfill", "--from", "2020-10", "--to", "2020-12")
    desk("snapshots", "prune")
    desk.home.warehouse.unlink()
    desk("score")
    assert desk.rows(KINDS.format("scores_point_in_time")) == then
    restatement = "select best_month = 0.25 from {} where series_id = 'a' and month(as_of) = 11"
    assert desk.rows(restatement.format("scores_point_in_time")) == [(False,)]
    assert desk.rows(restatement.format("score_history")) == [(True,)]


def test_no_point_in_time_brings_older_knowledge_into_scores(desk):
    def march():
        return desk.rows("select best_month from scores where series_id = 'a'")

    december = ("backfill", "--from", "2020-12", "--to", "2020-12", "--point-in-time")
    for received, ret in (("2021-01-03", 0.25), ("2021-02-20", 0.3)):
        desk.drop("funds/1.csv", restated(funds(), "a", "2020-03", ret))
        desk("ingest", "--received", received)
    desk("score", "--as-of", "2020-11")
    desk(*december)
    assert march() == [(0.3,)]
    assert desk.rows(KINDS.format("score_history")) == [(m, "backfill", None) for m in ("11", "12")]
    desk(*december, "--lag-days", "90")
    desk(*december)
    desk(*december, "--risk-free", "0.1")
    assert march() == [(0.3,)]
    assert desk.rows("select max(best_month), max(overrides) from scores_point_in_time") == [
        (0.25, None)
    ]


def test_a_month_that_few_had_reported_in_time_is_not_what_scores_shows(desk):
    desk.drop("funds/1.csv", funds(last="2020-11"))
    desk("ingest", "--received", "2020-12-10")
    desk.drop("funds/2.csv", funds())
    desk("ingest", "--received", "2021-03-01")
    desk("backfill", "--from", "2020-12", "--to", "2020-12", "--point-in-time")
    assert desk.rows("select distinct status from scores") == [("live",)]
    assert desk.rows("select distinct status from scores_point_in_time") == [("stale",)]


def test_after_a_failed_run_every_reader_has_the_old_snapshot(desk, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    desk.drop("funds/1.csv", funds())
    desk("run")
    desk.drop("funds/2.csv", funds("d"))
    monkeypatch.setattr(building, "add_table", full)
    desk("run", expect=1)
    desk("snapshots", "prune")
    assert len(desk.snapshots()) == 2
    assert json.loads(desk.home.pointer.read_text())["version"] == 1
    assert desk.rows("select count(*) from funds") == [(3,)]
    assert "no snapshot before as_of=2020-12/v0001" in desk("snapshots", "diff", expect=1).err


def test_scores_follow_a_change_of_which_series_is_the_rate(desk):
    desk.drop("funds/1.csv", funds())
    low = desk.drop("riskfree/low.csv", series([0.001] * 40, "low"))
    high = desk.drop("factors/high.csv", series([0.009] * 40, "high"))
    desk("run", "--units", "decimal")
    low.rename(desk.home.inbox / "factors/low.csv")
    high.rename(desk.home.inbox / "riskfree/high.csv")
    desk("run")
    ((rate,),) = desk.rows("select max(annual_risk_free) from scores")
    assert rate == pytest.approx(1.009**12 - 1)


def test_a_reused_fund_called_mom_is_no_factor(desk):
    desk.drop("funds/1.csv", funds(["A", "MOM", "z"], 60))
    factors = (series(noise(60, n), name) for n, name in enumerate(["Mkt-RF", "SMB", "HML"]))
    desk.drop("factors/1.csv", pl.concat(factors))
    desk("run")
    desk.drop("funds/2.csv", restated(funds("A", 12), "A", "2020-03", 0.05))
    desk("run")
    assert desk.rows("select distinct model from factor_fits") == [("fama_french",)]
