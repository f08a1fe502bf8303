"""A rate for each currency, and a benchmark for each strategy."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from hedgescore.schemas.errors import SettingsError
from hedgescore.schemas.inputs import RETURNS
from hedgescore.schemas.knowledge import SERIES, Knowledge
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis.allocation.assets import common_history
from hedgescore.transforms.analysis.rank_intervals import rank_intervals
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.peers.cautions import cautions
from hedgescore.transforms.scores.measuring import score_universe
from hedgescore.transforms.snapshot.contents import fund_tables
from hedgescore.transforms.snapshot.identity import fingerprints
from hedgescore.transforms.universe.assembly import universe_at
from hedgescore.transforms.universe.coverage import coverage_issues
from hedgescore.transforms.universe.references import check_reference_keys
from tests.support import noise, series
from tests.transforms.snapshot.audits import failed

FUNDS = {
    "dollar": {"currency": "USD", "strategy": "Equity"},
    "euro": {"currency": "Euro", "strategy": "Global Macro"},
    "euro too": {"currency": "EUR", "strategy": "Global Macro", "benchmark": "market"},
    "pound": {"currency": "GBP"},
    "unknown": {},
}
REFERENCES = {
    "bills": ("riskfree", series(noise(70, 11, 0.004, 0.0005))),
    "euribor": ("riskfree", series(noise(68, 12, 0.001, 0.0005), last="2020-10")),
    "market": ("benchmark", series(noise(70, 13))),
    "trend": ("benchmark", series(noise(70, 14))),
}
GIVEN = {
    "risk_free_by_currency": {"eur": "euribor"},
    "benchmark_by_strategy": {"global  macro": "trend"},
}


def known(**replaced):
    frames = {name: series(noise(60, seed)) for seed, name in enumerate(FUNDS)}
    frames |= {name: frame for name, (_, frame) in REFERENCES.items()} | replaced
    facts = [{"series_id": name, "role": "fund", **each} for name, each in FUNDS.items()]
    facts += [{"series_id": name, "role": role} for name, (role, _) in REFERENCES.items()]
    returns = pl.concat(f.with_columns(series_id=pl.lit(n), aum=None) for n, f in frames.items())
    return Knowledge(
        pl.from_dicts(facts, SERIES.dtypes).sort("series_id"),
        RETURNS.conform(returns).sort("series_id", "month"),
    )


def universe(knowledge=None, **settings):
    return universe_at(knowledge or known(), Settings(**settings))


def test_the_master_comes_first_then_the_strategy_then_the_series_that_is_left():
    funds = universe(**GIVEN).funds
    assert funds["benchmark"].to_list() == ["market", "trend", "market", "market", "market"]
    assert funds["rate_currency"].to_list() == [None, "EUR", "EUR", None, None]


@pytest.mark.parametrize(
    ("fund", "rate", "benchmark"), [("euro", "euribor", "trend"), ("dollar", "bills", "market")]
)
def test_every_table_is_as_if_its_references_were_the_only_ones(fund, rate, benchmark):
    common = {"windows": ("36m", "itd"), "factor_models": {"one": ("market",)}}
    mixed, alone = (
        fund_tables(universe(**given), Settings(**common))
        for given in (GIVEN, {"risk_free": rate, "benchmark": benchmark})
    )
    for name in mixed:
        assert_frame_equal(mixed[name].filter(series_id=fund), alone[name].filter(series_id=fund))
    scores = mixed["scores"].filter(series_id=fund)
    assert scores["risk_free_carried"].to_list() == [fund == "euro"] * 2
    assert scores["beta_lagged"].count() == 2


def test_an_annual_rate_for_a_currency():
    scores = score_universe(
        universe(risk_free=0.05, risk_free_by_currency={"GBP": 0.02}), Settings(windows=("12m",))
    )
    assert scores["annual_risk_free"].to_list() == pytest.approx([0.05, 0.05, 0.05, 0.02, 0.05])
    assert set(MEASURES) < set(scores.columns)


def test_a_fund_with_no_rate_of_its_own_is_cautioned_only_where_others_have_one():
    def cautioned(**given):
        settings = Settings(windows=("itd",), risk_free="bills", **given)
        found = universe_at(known(), settings)
        rows = cautions(score_universe(found, settings), found.funds, settings)
        return dict(rows.filter(kind="no_currency_rate").select("series_id", "detail").rows())

    assert cautioned() == {}
    said = cautioned(risk_free_by_currency={"EUR": "euribor", "USD": "bills"})
    assert list(said) == ["pound", "unknown"]
    assert "no rate for GBP" in said["pound"]


def test_several_currencies_on_one_rate_are_an_issue_and_so_is_a_gap_in_any_rate():
    issues = coverage_issues(universe(**GIVEN), known().series, Settings(**GIVEN))["detail"]
    assert "2 currencies (GBP, USD)" in issues[0]
    assert "rate of EUR is carried forward for 2 month(s)" in issues[1]


def test_a_changed_rate_changes_the_fingerprints_of_its_funds_alone():
    other = known(euribor=series(noise(70, 99, 0.001, 0.0005)))
    before, after = (fingerprints(universe(each, **GIVEN), [], "") for each in (known(), other))
    assert before.join(after, before.columns, "anti")["series_id"].to_list() == ["euro", "euro too"]


def test_losing_a_currencys_rate_closes_the_gate_but_an_unused_default_does_not():
    before = universe(**GIVEN)
    short = universe(known(euribor=series([0.001] * 60, last="2020-06")), **GIVEN)
    assert "rate of EUR would end in 2020-06" in failed(before, short, **GIVEN)["rate_age"]

    each = {"risk_free_by_currency": {"EUR": "euribor", "USD": "bills", "GBP": 0.01}}
    covered = universe(**each)
    assert "taken as 0" in failed(before, covered, **each)["rate_lost"]
    assert "rate_lost" not in failed(before, covered.only(pl.col("currency").is_not_null()), **each)


def test_a_portfolio_of_euro_funds_earns_euro_cash():
    history = common_history(universe(**GIVEN), ["euro", "euro too"])
    assert np.allclose(history.risk_free[:-2], REFERENCES["euribor"][1]["ret"][-58:])
    assert "different currencies" in " ".join(
        common_history(universe(**GIVEN), ["euro", "pound"]).caveats
    )


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"benchmark_by_strategy": {"Global Marco": "trend"}}, "Did you mean 'Global Macro'"),
        ({"benchmark_by_strategy": {"Equity": "tend"}}, "benchmark_by_strategy.Equity.*'trend'"),
        ({"risk_free_by_currency": {"EUR": "euribr"}}, "risk_free_by_currency.EUR.*'euribor'"),
        ({"risk_free_by_currency": {"EUT": 0.01}}, "'EUT' is not a currency"),
        ({"risk_free_by_currency": {"EUR": 0.01, "Euro": 0.02}}, "are the same"),
    ],
)
def test_mistakes_are_named(given, said):
    def assemble():
        check_reference_keys(known().series, Settings(**given))
        universe(**given)

    with pytest.raises(SettingsError, match=said):
        assemble()


def test_intervals_resample_each_currencys_own_rate():
    def of_euro(**given):
        found = rank_intervals(universe(**given), Settings(), measures=["sharpe_ratio"], draws=40)
        return found.filter(series_id="euro").select("value", "value_low", "value_high")

    assert_frame_equal(of_euro(**GIVEN), of_euro(risk_free="euribor", benchmark="market"))


def test_references_that_came_later_null_only_their_own_funds_in_a_rerun():
    now = known()
    is_early = ~pl.col("series_id").is_in(["euribor", "trend"])
    origins = now.series.select("series_id", source=None, first_delivery=1)
    then = Knowledge(now.series.filter(is_early), now.returns.filter(is_early), origins)
    with pytest.raises(SettingsError, match="no series 'trend'"):
        universe(then, **GIVEN)
    scores = score_universe(
        universe(replace(then, is_past=True), **GIVEN), Settings(windows=["itd"])
    )
    assert scores.filter(pl.col("sharpe_ratio").is_null())["series_id"].to_list() == [
        "euro",
        "euro too",
    ]


def test_a_former_strategy_may_stay_only_beside_a_name_that_has_its_benchmark():
    def check(former, **table):
        check_reference_keys(known().series, Settings(benchmark_by_strategy=table), former)

    check(["CTA"], cta="trend", Equity="trend")
    with pytest.raises(SettingsError, match="add the new name beside it"):
        check(["CTA"], CTA="trend", Equity="market")
    with pytest.raises(SettingsError, match="no series has the strategy 'CTB'"):
        check(["CTA"], CTB="trend", Equity="trend")


def test_funds_that_a_renamed_strategy_takes_from_their_benchmark_close_the_gate():
    def with_strategies(**names):
        base = known()
        return replace(base, series=base.series.with_columns(pl.col("strategy").replace(names)))

    def closes(knowledge, **table):
        given = {"benchmark": "market", "benchmark_by_strategy": table}
        return "benchmark_lost" in failed(universe(**given), universe(knowledge, **given), **given)

    assert closes(with_strategies(Equity="Stocks"), Equity="trend")
    assert not closes(with_strategies(Equity="Stocks"), Equity="trend", Stocks="trend")
    assert not closes(with_strategies(Equity="Stocks"), **{"Global Macro": "trend"})


@pytest.mark.parametrize(("role", "month"), [("index", 11), ("fund", 12)])
def test_the_month_follows_the_funds_and_not_the_indices(role, month):
    base = known(dollar=series(noise(60), last="2020-11"))
    others = pl.col("series_id").is_in(list(FUNDS)[1:])
    roles = pl.when(others).then(pl.lit(role)).otherwise("role")
    assert (
        universe(replace(base, series=base.series.with_columns(role=roles)), **GIVEN).as_of.month
        == month
    )
    indices = base.series.with_columns(pl.col("role").replace("fund", "index"))
    assert universe(replace(base, series=indices), **GIVEN).as_of.month == 12
