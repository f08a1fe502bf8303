"""The month that is scored, windows, and flags."""

from datetime import date

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import hedgescore
from hedgescore.schemas.knowledge import REVISIONS
from hedgescore.schemas.portfolios import HOLDINGS, WEIGHTS
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.portfolios.today import todays_weights
from hedgescore.transforms.snapshot import contents
from hedgescore.transforms.universe.assembly import universe_of
from tests.support import noise, series


def flags(returns, **options):
    return hedgescore.score(returns, **{"windows": "itd", "measures": ["n_months"], **options})


def ending(*lasts):
    return pl.concat(series(noise(30), f"f{number}", last) for number, last in enumerate(lasts))


@pytest.mark.parametrize(
    ("lasts", "as_of"),
    [
        (["2020-11", "2020-11", "2020-12"], "2020-11"),
        (["2020-11", "2020-12"], "2020-12"),
        (["2020-10", "2020-10", "2020-10", "2020-11", "2020-12"], "2020-10"),
        (["2015-01", "2015-01", "2015-01", "2020-12"], "2020-12"),
    ],
)
def test_the_default_month(lasts, as_of):
    scores = flags(ending(*lasts), benchmark=series(noise(30), last="2021-06"))
    assert f"{scores['as_of'][0]:%Y-%m}" == as_of
    assert scores["window_end"].max() == scores["as_of"][0]


def test_windows_end_at_the_series_own_last_month_and_need_its_history():
    fund = series([0.01] * 10 + [None, 0.01, 0.01], last="2020-03")
    scores = flags(fund, windows=["2m", "3m", "13m", "14m", "ytd", "itd"], as_of="2020-12")
    assert scores.select("window_name", "window_start", "n_months", "n_missing_months").rows() == [
        ("2m", date(2020, 2, 29), 2, 0),
        ("3m", date(2020, 1, 31), 2, 1),
        ("13m", date(2019, 3, 31), 12, 1),
        ("ytd", date(2020, 1, 31), 2, 1),
        ("itd", date(2019, 3, 31), 12, 1),
    ]
    assert set(scores["window_end"]) == {date(2020, 3, 31)}
    assert flags(series([0.01] * 3), windows="ytd")["window_start"][0] == date(2020, 10, 31)
    assert flags(series([0.01] * 3), windows="36m", measures=None).is_empty()


def test_short_history():
    scores = flags(series(noise(50)), windows=["39m", "40m"])
    assert scores["short_history"].to_list() == [True, False]


def test_survival():
    returns = ending("2020-12", "2020-11", "2020-06", "2020-05", "2020-12", "2020-12", "2021-03")
    master = pl.DataFrame(
        {
            "series_id": ["f4", "f5", "f6"],
            "status": ["dead"] * 3,
            "date_dead": [None, "2021-01-15", None],
            "exit_reason": ["merged", "closed", "closed"],
        }
    )
    scores = flags(returns, master=master, as_of="2020-12")
    assert scores.select("months_stale", "status", "is_survivor", "exit_reason").rows() == [
        (0, "live", True, None),
        (1, "stale", True, None),
        (6, "stale", True, None),
        (7, "dead", False, "stopped_reporting"),
        (0, "dead", False, "merged"),
        (0, "live", True, None),
        (0, "live", True, None),
    ]


def test_backfill_is_counted_in_the_window_and_unknown_is_null():
    returns = ending("2020-12", "2020-12", "2020-12")  # from 2018-07
    master = pl.DataFrame({"series_id": ["f0", "f1"], "date_added": ["2020-03-15", "2001-01-01"]})
    columns = ("listing_basis", "n_backfilled_months", "has_backfill")
    assert flags(returns, master=master, windows=["12m", "itd"]).select(columns).rows() == [
        ("reported", 2, True),
        ("reported", 20, True),
        *[("reported", 0, False)] * 2,
        *[("unknown", None, None)] * 2,
    ]
    assumed = flags(returns, master=master, assumed_backfill_months=12).select(columns).rows()
    assert assumed == [("reported", 20, True), ("reported", 0, False), ("assumed", 12, True)]


def test_a_risk_free_series_is_carried_for_three_months_and_no_more():
    def scored(last):
        rates = series([0.001] * 39 + [0.002], last=last)
        return flags(series(noise(30)), risk_free=rates, windows="4m", measures="annual_risk_free")

    with pytest.warns(UserWarning, match="carried forward for 3 month"):
        carried = scored("2020-09")
    assert carried.select("annual_risk_free", "risk_free_carried").row(0) == (
        pytest.approx(1.002**12 - 1),
        True,
    )
    with pytest.warns(UserWarning, match="carried forward|missing for 1 month"):
        assert scored("2020-08")["annual_risk_free"][0] is None
    assert not scored("2020-12")["risk_free_carried"][0]


@settings(max_examples=6)
@given(st.lists(st.tuples(st.integers(25, 60), st.integers(0, 23)), min_size=3, max_size=5))
def test_appending_later_months_changes_no_earlier_score_flag_or_rank(shapes):
    as_of, chosen = date(2020, 12, 31), Settings(windows=("12m", "itd"), assumed_backfill_months=6)
    returns = pl.concat(
        series(noise(length, number), f"f{number}", f"{2020 + end // 12}-{end % 12 + 1:02}")
        for number, (length, end) in enumerate(shapes)
    )
    frames = (returns, series(noise(90, 8), last="2021-12"), series(noise(90, 9, 0.002, 0.0003)))

    def everything(*frames):
        universe = universe_of(*frames, as_of, settings=chosen)
        made = contents.fund_tables(universe, chosen)
        found = [
            contents.with_current_facts(table, made[table.name], universe)
            for table in contents.FUND_TABLES
        ]
        others = [
            *contents.peer_tables(
                found[0], universe.funds, REVISIONS.empty(), chosen, universe.returns_of
            ),
            *contents.stress_tests(
                universe, todays_weights(WEIGHTS.empty(), HOLDINGS.empty()), chosen
            ),
            *contents.universe_tables(universe, chosen),
        ]
        return [universe.funds, *found, *(rows for _, rows in others)]

    earlier = everything(*(frame.filter(pl.col("month") <= as_of) for frame in frames))
    for then, now in zip(earlier, everything(*frames), strict=True):
        assert_frame_equal(then, now, rel_tol=1e-10, abs_tol=1e-12)
