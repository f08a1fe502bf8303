"""The tables that come with the scores."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import hedgescore
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.peers.ranks import rank_scores
from hedgescore.transforms.scores.drawdown_episodes import deepest_drawdowns
from hedgescore.transforms.scores.omega_curves import omega_curves
from hedgescore.transforms.snapshot.contents import fund_tables
from hedgescore.transforms.universe.assembly import universe_of
from hedgescore.transforms.universe.windows import windows_of
from tests.support import noise, series

SETTINGS = Settings(windows=("12m", "itd"))
MARKET = series(noise(80, 9))


def assert_measures_of(found, returns, benchmark=MARKET):
    expected = hedgescore.score(returns, benchmark, windows=SETTINGS.windows)
    assert_frame_equal(found.select(list(MEASURES)), expected.select(list(MEASURES)), abs_tol=1e-9)


def test_unsmoothing_where_rho_is_positive_and_there_are_24_months():
    smooth = np.convolve(noise(61), [0.6, 0.4], "valid")
    choppy = np.convolve(noise(61), [0.6, -0.4], "valid")
    returns = [series(choppy, "choppy"), series(smooth, "smooth"), series(smooth[:23], "young")]
    made = fund_tables(universe_of(pl.concat(returns), MARKET), SETTINGS)["scores_unsmoothed"]

    centred = smooth - smooth.mean()
    rho = centred[1:] @ centred[:-1] / (centred @ centred)
    returns[1] = series((smooth[1:] - rho * smooth[:-1]) / (1 - rho), "smooth")
    assert_measures_of(made, pl.concat(returns))
    assert made["unsmoothing_rho"].to_list() == pytest.approx([None, None, rho, rho, None, None])


def test_ex_backfill_uses_listed_months_only_and_leaves_a_benchmark_whole():
    returns = pl.concat(series(noise(40, seed), name) for seed, name in enumerate("abcde"))
    listings = [date(2019, 7, 9), date(2001, 1, 1), date(2020, 6, 1), None, date(2021, 1, 5)]
    facts = pl.DataFrame({"series_id": list("abcde"), "date_added": listings, "benchmark": "c"})
    made = fund_tables(universe_of(returns, facts=facts), SETTINGS)["scores_ex_backfill"]

    of = returns.partition_by("series_id")
    assert_measures_of(made, pl.concat([of[0].tail(18), of[1], of[2].tail(7)]), benchmark=of[2])
    assert set(made["n_backfilled_months"]) == {0}


def test_drawdown_episodes():
    returns = series([-0.1, 0.2, -0.2, -0.1, 0.05, 0.5, 0.0, -0.05, None, 0.01])
    found = deepest_drawdowns(universe_of(pl.concat([returns, series([0.01], "up")])), 5)
    months = [pl.col(name).dt.month() for name in ("start", "trough", "recovery")]
    assert found.select("depth_rank", *months, pl.col("depth").round(9), "length").rows() == [
        (1, 5, 6, 8, 0.28, 3),
        (2, 3, 3, 4, 0.1, 1),
        (3, 10, 10, None, 0.05, 2),
    ]
    assert deepest_drawdowns(universe_of(returns), 2).height == 2


def test_omega_curves():
    r = np.array([0.03, -0.02, 0.02, 0.0, 0.011])
    universe = universe_of(pl.concat([series(r, "a"), series(r + 0.02, "b")]))
    curves = omega_curves(universe, windows_of(universe.funds, ["2m", "itd"]), [0.12, -0.05, 0.9])

    def omega(values, annual):
        excess = values - ((1 + annual) ** (1 / 12) - 1)
        return excess[excess > 0].sum() / -excess[excess < 0].sum() if excess.min() < 0 else None

    windows = (r[-2:], r, r[-2:] + 0.02, r + 0.02)
    expected = [omega(values, annual) for values in windows for annual in (-0.05, 0.12, 0.9)]
    assert curves["omega_ratio"].to_list() == pytest.approx(expected)
    assert None in expected


def test_ranks():
    rows = [
        ("best", "fund", "Macro", 2.0, 0.3),
        ("tied", "fund", "Macro", 1.0, 0.1),
        ("tied too", "fund", "Credit", 1.0 + 1e-14, 0.2),
        ("worst", "fund", None, -1.0, 0.4),
        ("null", "fund", "Macro", None, 0.0),
        ("index", "index", "Macro", 5.0, 0.1),
        ("gap", "fund", "Macro", 9.0, 0.0),
        ("late", "fund", "Macro", 9.0, 0.0),
    ]
    names = ["series_id", "role", "strategy", "sharpe_ratio", "max_drawdown"]
    scores = pl.DataFrame(rows, names, orient="row").with_columns(
        window_name=pl.lit("36m"),
        as_of=date(2020, 12, 31),
        window_end=pl.Series([date(2020, 12, 31)] * 7 + [date(2020, 11, 30)]),
        n_missing_months=pl.Series([0] * 6 + [1, 0]),
        **dict.fromkeys(["best_month", "worst_month", "volatility"], 0.1),
        window_start=date(2018, 1, 31),
        n_months=36,
        status=pl.lit("live"),
        is_primary=True,
    )
    ranks = rank_scores(scores, names[3:], Settings()).with_columns(pl.col("percentile").round())

    def table(measure, group):
        chosen = ranks.filter(measure=measure, peer_group=group)
        return {name: tuple(rest) for name, *rest in chosen.select(columns).rows()}

    columns = ("series_id", "rank", "peer_count", "percentile")
    assert table("sharpe_ratio", "all") == {
        "best": (1, 4, 100),
        "tied": (2, 4, 67),
        "tied too": (2, 4, 67),
        "worst": (4, 4, 0),
        "index": (1, 1, 100),
    }
    assert table("max_drawdown", "Macro") == {
        "null": (1, 3, 100),
        "tied": (2, 3, 50),
        "best": (3, 3, 0),
        "index": (1, 1, 100),
    }


def test_a_universe_of_one_month_has_every_table():
    universe = universe_of(series([0.01]))
    made = fund_tables(universe, Settings(windows=("36m",)))
    assert {name: len(rows) for name, rows in made.items() if len(rows)} == {}
