"""What is ranked, and what is said of the rest."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import hedgescore
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis.rank_intervals import rank_intervals
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.peers.ranks import rank_scores, unranked
from hedgescore.transforms.peers.skill import skill
from hedgescore.transforms.scores.measuring import score_universe
from hedgescore.transforms.universe.assembly import universe_of
from tests.support import noise, series

RANKED = [name for name, measure in MEASURES.items() if measure.better]
MARKET = np.array(noise(63, 1, deviation=0.04))
OWN = np.array(noise(60, 2, 0.004, 0.01))
SOUND = 0.6 * MARKET[3:] + OWN
FUNDS = {
    "sound": SOUND,
    "two months": [0.02, 0.0203],
    "a year": SOUND[-12:],
    "since March": SOUND[-10:],
    "gapped": [*SOUND[:-3], None, *SOUND[-2:]],
    "wild": [*SOUND[1:], 0.9],
    "short seller": -MARKET[3:] - 0.005,
    "neutral": 0.05 * MARKET[3:] + OWN / 20,
    "noisy": 0.15 * MARKET[3:] + np.array(noise(60, 9, 0.004, 0.08)),
    "too good": [*noise(59, 3, 0.014, 0.005), -0.015],
    "good": [*noise(59, 3, 0.012, 0.014), -0.05],
    "flat tails": [0.004, 0.016] * 29 + [-0.001, 0.016],
    "grazed": [-0.0001] * 5 + [abs(each) + 0.001 for each in SOUND[5:]],
    "never lost": np.abs(SOUND) + 0.001,
    "dormant": [0.0] * 60,
    "constant": [0.005] * 60,
}


class Judged:
    def __init__(self, universe, **settings):
        self.settings = Settings(windows=("12m", "60m", "ytd", "itd"), **settings)
        self.funds, self.scores = universe.funds, score_universe(universe, self.settings)
        self.ranks = rank_scores(self.scores, RANKED, self.settings).filter(peer_group="all")
        self.unranked = unranked(self.scores, self.funds, RANKED, self.settings)

    def why(self, series_id, window, measure):
        found = self.unranked.filter(series_id=series_id, window_name=window, measure=measure)
        return found["reason"].item() if len(found) else None

    def best(self, window, measure, count=1):
        ranks = self.ranks.filter(window_name=window, measure=measure).sort("rank").head(count)
        return ranks.select("series_id", "window_name").join(
            self.scores, ["series_id", "window_name"]
        )


@pytest.fixture(scope="module")
def universe():
    ended = [series(SOUND, "late", "2020-11"), series(SOUND, "dead", "2019-01")]
    returns = pl.concat([*(series(values, name) for name, values in FUNDS.items()), *ended])
    return universe_of(returns, series(MARKET), 0.01)


@pytest.fixture(scope="module")
def judged(universe):
    return Judged(universe)


@pytest.mark.parametrize(
    ("series_id", "window", "measure", "reason"),
    [
        ("two months", "itd", "sharpe_ratio", "with under 12 months"),
        ("two months", "12m", "sharpe_ratio", "with too short a history"),
        ("a year", "itd", "sharpe_ratio", None),
        ("a year", "ytd", "sharpe_ratio", None),
        ("since March", "ytd", "annual_return", "with only part of the year"),
        ("gapped", "12m", "airap", "with gaps in the window"),
        ("late", "12m", "airap", "yet to report the month"),
        ("wild", "60m", "modified_sharpe_975", "invalid Cornish-Fisher expansion"),
        ("wild", "60m", "var_modified_99", "invalid Cornish-Fisher expansion"),
        ("wild", "60m", "sharpe_ratio", None),
        ("short seller", "60m", "treynor_ratio", "beta near or below zero"),
        ("neutral", "60m", "modified_jensen", "beta near or below zero"),
        ("noisy", "60m", "treynor_ratio", "beta near or below zero"),
        ("short seller", "60m", "jensen_alpha", None),
        ("too good", "60m", "adjusted_sharpe_ratio", "correction flips the sign"),
        ("good", "60m", "adjusted_sharpe_ratio", "correction reverses the order"),
        ("flat tails", "60m", "adjusted_sharpe_ratio", "correction too large"),
        ("grazed", "60m", "return_on_var", "value at risk near zero"),
        ("sound", "12m", "sharpe_ratio_serial", "too few months for the correction"),
        ("sound", "12m", "alpha_lagged", "too few months for the measure"),
        ("never lost", "60m", "omega_ratio", "no losing month"),
        ("never lost", "60m", "max_drawdown", None),
        ("never lost", "60m", "manager_risk_return", "undefined"),
        ("dormant", "60m", "volatility", "with 0% in every month"),
        ("constant", "60m", "max_drawdown", "constant returns"),
        ("constant", "60m", "annual_return", None),
    ],
)
def test_each_reason(judged, series_id, window, measure, reason):
    assert judged.why(series_id, window, measure) == reason


def test_a_sound_fund_is_ranked_on_all_that_it_has(judged):
    left_out = judged.unranked.filter(series_id="sound", window_name="60m")
    assert left_out["measure"].to_list() == ["manager_risk_return"]


def test_each_living_series_is_ranked_or_else_accounted_for(judged):
    key = ["series_id", "window_name", "measure"]
    both = pl.concat([judged.ranks.select(key), judged.unranked.select(key)])
    assert not both.is_duplicated().any()
    assert len(both) == (len(FUNDS) + 1) * 4 * len(RANKED)
    assert "dead" not in both["series_id"]


def test_the_least_months_are_a_setting(universe, judged):
    assert judged.scores.filter(series_id="two months", window_name="itd")["sharpe_ratio"][0] > 264
    lenient = Judged(universe, min_months_to_rank=2)
    assert lenient.best("itd", "sharpe_ratio")["series_id"].item() == "two months"


def test_references_that_fall_short():
    rates = series([0.001] * 20)
    judged = Judged(universe_of(series(SOUND), series(MARKET[-30:]), rates))
    assert judged.why("fund", "60m", "active_return") == "little shared with the benchmark"
    assert judged.why("fund", "60m", "sharpe_ratio") == "no risk-free rate"
    assert judged.why("fund", "12m", "active_return") is None
    assert Judged(universe_of(series(SOUND))).why("fund", "60m", "alpha") == "no benchmark"


def test_below_cash_airap_orders_rightly_where_the_sharpe_ratio_does_not():
    sunk, flat = [0.08, -0.136] * 6, [0.0005, -0.0022] * 6
    judged = Judged(
        universe_of(pl.concat([series(sunk, "sunk"), series(flat, "flat")]), None, 0.02)
    )
    assert judged.best("12m", "sharpe_ratio")["series_id"].item() == "sunk"
    assert judged.best("12m", "airap")["series_id"].item() == "flat"


def real_universe(real, name, as_of=None, **options):
    market = hedgescore.read(real / "sp500tr_bloomberg_returns.csv")
    bills = hedgescore.read(real / "fred_dgs3mo_daily.csv", role="riskfree")
    frames = (hedgescore.read(real / name, **options), market, bills)
    return universe_of(*(each.select("series_id", "month", "ret") for each in frames), as_of)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_altegris_programmes(real):
    columns = "date,ret,manager,name,id"
    judged = Judged(real_universe(real, "altegris_cta_panel_excerpt.txt", columns=columns))
    year = judged.scores.filter(window_name="12m")
    assert not year.top_k(4, by="modified_sharpe_975")["cornish_fisher_valid"].any()
    assert judged.best("12m", "modified_sharpe_975", 200)["cornish_fisher_valid"].all()
    (flipped,) = judged.scores.filter(pl.col("sharpe_ratio") > 6, window_name="itd")["series_id"]
    assert judged.why(flipped, "itd", "adjusted_sharpe_ratio") == "correction flips the sign"


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_no_short_seller_leads_the_credit_suisse_indices_on_treynor(real):
    judged = Judged(real_universe(real, "cs_nav_ror_raw.csv", date(2015, 4, 30)))
    flattered = judged.scores.filter(pl.col("beta") < 0, pl.col("annual_return") < -0.1)
    assert (flattered["treynor_ratio"] > 0).any()
    ranked = judged.ranks.filter(measure="treynor_ratio")
    assert ranked.join(flattered, ["series_id", "window_name"]).is_empty()
    assert judged.best("60m", "treynor_ratio")["annual_return"].item() > 0


def test_the_manual_lists_every_reason(judged):
    manual = (Path(__file__).parents[3] / "docs" / "ranks.md").read_text()
    flaws = {flaw.reason for measure in MEASURES.values() for flaw in measure.unfit}
    assert [
        each for each in flaws | set(judged.unranked["reason"]) if f"`{each}`" not in manual
    ] == []


def test_intervals_rank_the_same_funds(universe, judged):
    found = rank_intervals(universe, Settings(), measures=["treynor_ratio"], window="60m", draws=40)
    published = judged.ranks.filter(window_name="60m", measure="treynor_ratio")
    assert dict(found.drop_nulls("rank")["series_id", "rank"].rows()) == dict(
        published["series_id", "rank"].rows()
    )
    seller = found.filter(series_id="short seller").row(0, named=True)
    assert (seller["not_ranked"], seller["rank_best"]) == ("beta near or below zero", None)


def test_a_fund_with_two_records_takes_one_place_and_one_test():
    returns = pl.concat([series(SOUND, "a"), series(SOUND[20:] - 0.0005, "a2"), series(OWN, "b")])
    judged = Judged(universe_of(returns, link=True))
    assert (
        set(judged.ranks["series_id"])
        == set(skill(judged.scores, Settings())["series_id"])
        == {"a", "b"}
    )
    assert judged.ranks["peer_count"].max() == 2
    assert set(judged.unranked.filter(series_id="a2")["reason"]) == {"counted under another record"}
