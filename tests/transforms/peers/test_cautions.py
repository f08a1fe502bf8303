from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import hedgescore
from hedgescore.schemas.knowledge import REVISIONS
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.peers.caution_kinds import CAUTION_KINDS
from hedgescore.transforms.peers.cautions import cautions
from hedgescore.transforms.peers.peer_tables import PeerTables
from hedgescore.transforms.scores.measuring import score_universe
from hedgescore.transforms.universe.assembly import universe_of
from tests.support import noise, series
from tests.transforms.universe.links.lookalikes import between, linked

SOUND = noise(60, seed=3, mean=0.015, deviation=0.02)
CASES = {
    "sound": (SOUND, None),
    "backfilled": (SOUND, "1 of these 60 months was reported after the fact"),
    "assumed": (SOUND, "12 of these 60 months were taken to be reported after the fact"),
    "stale": (SOUND, "its last return is for November 2020, 1 month behind"),
    "short": (SOUND[:39], "These figures rest on 39 months"),
    "smooth": (np.convolve(SOUND, [0.25] * 4, "valid"), "Each month tends to follow the last"),
    "crashed": ([*SOUND[1:], -0.3], "Its worst month was −30.00%"),
    "sunk": ([*SOUND[2:], 0.2, -0.2], "It ends the window 20.0% below its peak"),
    "wild": ([*SOUND[1:], 0.9], "too far from normal for modified VaR"),
    "lucky": ([0.031, -0.03] * 30, "could be chance"),
    "poor": ([0.01, -0.012] * 30, "less than cash: −1.27% a year against 0.00%"),
    "tidied": ([r if r > 0 else 0.001 for r in SOUND], "Small losses are oddly rare"),
    "leapt": ([*SOUND[1:], 0.997], "One of its months was 99.7%"),
    "frozen": ([0.0] * 60, "Every month has the same return"),
    "revised": (
        SOUND,
        "changed 2 months that were more than three months old, by 3.50 points in all. The "
        "largest change took May 2018 from 2.00% to −1.00%",
    ),
}


@pytest.fixture(scope="module")
def said():
    returns = pl.concat(
        series(values, name, "2020-11" if name == "stale" else "2020-12")
        for name, (values, _) in CASES.items()
    )
    listings = {"backfilled": date(2016, 2, 1), "assumed": None}
    facts = pl.DataFrame(
        {
            "series_id": list(CASES),
            "date_added": [listings.get(name, date(2000, 1, 1)) for name in CASES],
        }
    )
    settings = Settings(windows=("itd",), assumed_backfill_months=12)
    revisions = pl.DataFrame(
        [("revised", date(2018, 4, 30), 0.0, 0.005), ("revised", date(2018, 5, 31), 0.02, -0.01)],
        REVISIONS.dtypes,
        orient="row",
    )
    found = cautions_of(returns, settings, facts, revisions)
    return {name: found.filter(series_id=name)["detail"].to_list() for name in CASES}


def cautions_of(returns, settings, facts=None, revisions=None):
    universe = universe_of(returns, facts=facts, settings=settings)
    return cautions(score_universe(universe, settings), universe.funds, settings, revisions)


def test_a_sound_record_has_no_caution(said):
    assert said["sound"] == []


@pytest.mark.parametrize("name", list(CASES)[1:])
def test_each_caution_arises_where_it_was_planted(said, name):
    assert CASES[name][1] in " ".join(said[name])


def test_below_cash_says_which_order_misleads(said):
    (detail,) = (each for each in said["poor"] if "less than cash" in each)
    assert "their order misleads. AIRAP's does not." in detail


def test_chance_allows_for_smoothing():
    smooth = np.convolve(noise(63, 4, 0.0, 0.03), [0.25] * 4, "valid")
    returns = series(smooth - smooth.mean() + 0.36 * smooth.std(ddof=1))
    row = hedgescore.score(returns, windows="itd").row(0, named=True)
    assert row["sharpe_ratio_arithmetic"] > 1.96 * row["sharpe_standard_error"]
    assert "chance" in cautions_of(returns, Settings(windows=("itd",)))["kind"]


def test_what_a_whole_window_has_is_said_once_and_still_reaches_each_fund():
    returns = pl.concat([series(noise(60), "old"), series(noise(38), "new")])
    settings = Settings(windows=("36m", "itd"))
    found = cautions_of(returns, settings)
    short = found.filter(kind="short_history").select("window_name", "series_id")
    assert sorted(short.rows()) == [("36m", None), ("itd", "new")]
    assert found.filter(kind="young").select("window_name", "series_id").rows() == [("36m", "new")]

    universe = universe_of(returns)
    standings = PeerTables(score_universe(universe, settings), universe.funds, settings, {}.get)
    each = standings.cautions_by_series().filter(kind="short_history", window_name="36m")
    assert sorted(each["series_id"]) == ["new", "old"]


def test_a_finding_that_all_funds_share_stays_with_each():
    returns = pl.concat(series([0.01, -0.02] * 20, name) for name in "ab")
    found = cautions_of(returns, Settings(windows=("itd",)))
    assert found.filter(kind="below_cash")["series_id"].to_list() == ["a", "b"]


def test_unsmoothing_keeps_what_is_true_of_the_reported_record():
    settings = Settings(windows=("itd",))
    reported = cautions_of(series(CASES["tidied"][0]), settings)
    other = universe_of(series(CASES["poor"][0]))
    stored = {"cautions": reported}.get
    basis = PeerTables(score_universe(other, settings), other.funds, settings, stored, False)
    assert {"bias_ratio", "below_cash"} <= set(basis.cautions["kind"])


def test_madoffs_feeder_has_an_unusual_bias_ratio_and_the_market_does_not(real):
    found = cautions_of(hedgescore.read(real / "fairfield_sentry_spanish.csv"), Settings())
    found = found.filter(kind="bias_ratio")
    assert set(found["series_id"]) == {"rend_fairfield_pct"}
    assert len(found) == len(Settings().windows)
    assert "bias ratio 5.2 over 215 months" in found["detail"][0]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_few_real_funds_have_one(morningstar):
    returns = hedgescore.read(morningstar / "mri.csv")
    found = cautions_of(returns, Settings(windows=("36m", "itd"))).filter(kind="bias_ratio")
    assert 0 < found["series_id"].n_unique() <= 0.03 * returns["series_id"].n_unique()


def test_the_manual_lists_every_kind():
    manual = (Path(__file__).parents[3] / "docs" / "cautions.md").read_text()
    assert [kind for kind in CAUTION_KINDS if f"`{kind}`" not in manual] == []


def details(universe, kind, revisions=None, **given):
    settings = Settings(windows=("itd",), **given)
    found = cautions(score_universe(universe, settings), universe.funds, settings, revisions)
    return dict(found.filter(kind=kind)["series_id", "detail"].rows())


def test_between_cash_and_the_target():
    rates = {"poor": -0.01, "middling": 0.005, "rich": 0.02}
    universe = universe_of(pl.concat(series([rate] * 12, name) for name, rate in rates.items()))
    assert list(details(universe, "below_target", mar=0.1)) == ["middling"]
    assert details(universe, "below_target") == {}
    assert list(details(universe, "zero_risk_free")) == [None]
    assert details(universe, "zero_risk_free", risk_free=0.0) == {}


def test_a_short_primary_names_the_fuller_record():
    universe, _ = linked({"old": between(SOUND, 0, 59), "new": between(SOUND, 33)})
    (said,) = details(universe, "fuller_record").items()
    assert said[0] == "new"
    assert "old, another record of this fund, has 59 months to this one's 27" in said[1]


def test_an_heir_answers_for_the_months_that_it_inherits():
    links = {"continues": {"new": "old"}}
    records = {"old": between(SOUND, 0, 32), "new": between(SOUND, 30)}
    universe, _ = linked(records, {"currency": {"old": "JPY", "new": "USD"}}, **links)
    months = [date(2017, 1, 31), date(2018, 7, 31)]  # the second is new's own too
    revisions = pl.DataFrame({"series_id": "old", "month": months, "old_ret": 0.0, "new_ret": 0.03})
    said = details(universe, "revised_history", revisions, links=links)
    assert "changed 1 month " in said["new"]
    assert "changed 2 months" in said["old"]
    assert "They are in JPY" in details(universe, "joined", links=links)["new"]
