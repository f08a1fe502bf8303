"""`hedgescore.score`, on frames as people have them."""

import math
import subprocess
import sys
from datetime import date

import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import hedgescore
from tests.support import noise, series

LONG = pl.concat([series(noise(14), "a"), series(noise(9, 1), "benchmark")])
WIDE = LONG.pivot("series_id", index="month")
MONTH = pl.col("month")
INDEXED = WIDE.to_pandas().set_index("month").rename_axis(None)


def score(returns, **options):
    return hedgescore.score(returns, **{"measures": ["annual_return", "beta"], **options})


@pytest.mark.parametrize(
    "returns",
    [
        WIDE,
        WIDE.fill_null(math.nan).rename({"month": "Date"}),
        LONG.lazy(),
        LONG.with_columns(MONTH.dt.month_start()),
        LONG.with_columns(MONTH.dt.strftime("%Y-%m"), pl.col("series_id").cast(pl.Categorical)),
        pl.concat([LONG, LONG]),
        LONG.to_pandas(),
        LONG.to_pandas().set_index(["series_id", "month"]),
        INDEXED,
        INDEXED.to_period("M"),
        INDEXED.tz_localize("Asia/Tokyo"),
    ],
    ids=lambda returns: type(returns).__name__,
)
def test_each_form_gives_the_same_scores(returns):
    market = series(noise(14, 2)).drop("series_id")
    as_pandas = pd.Series(market["ret"].to_list(), INDEXED.index)
    assert_frame_equal(score(returns, benchmark=as_pandas), score(LONG, benchmark=market))


GAINS = [0.01, 0.02, -0.01]
DAYS = pd.date_range("2020-01-31", periods=3, freq="ME")
PANDAS_LONG = pd.DataFrame({"series_id": "a", "month": DAYS, "ret": GAINS})


@pytest.mark.parametrize(
    ("returns", "series_id"),
    [
        (pd.Series(GAINS, DAYS), "ret"),
        (pl.DataFrame({"month": DAYS, "ret": GAINS}), "ret"),
        (pl.DataFrame({"month": DAYS, "ret": GAINS, "aum": [5e6] * 3}), "ret"),
        *((pl.DataFrame({"month": DAYS, name: GAINS}), name) for name in ("^A$", "*", "", "0")),
        *((pd.Series(GAINS, DAYS, name=name), name) for name in ("^A$", "*", "^GSPC")),
        (pl.DataFrame({"*": DAYS, "^.*$": GAINS}), "^.*$"),
        (pl.DataFrame({"month": DAYS[::-1], "a": GAINS[::-1], "empty": [None] * 3}), "a"),
        (pd.DataFrame({"a": GAINS, "empty": None}, DAYS), "a"),
        (pd.DataFrame({"at": DAYS, "a": GAINS}, [7, 3, 5]), "a"),
        (PANDAS_LONG.set_index("month", drop=False), "a"),
        (PANDAS_LONG.set_index(["series_id", "month"])["ret"].rename("net"), "a"),
        (PANDAS_LONG.set_index(["month", "series_id"]).unstack(), "a"),
        (PANDAS_LONG.assign(month=DAYS.strftime("%Y-%m").astype("category")), "a"),
        (PANDAS_LONG.assign(**{"*": 1, "^r.*$": 2}), "a"),
    ],
)
def test_an_awkward_frame_is_scored(returns, series_id):
    scores = hedgescore.score(returns, windows="itd", measures="total_return")
    assert scores.select("series_id", "total_return").rows() == [
        (series_id, pytest.approx(1.01 * 1.02 * 0.99 - 1))
    ]


def test_a_fund_may_be_called_ret_and_a_benchmark_anything():
    wide = pl.DataFrame({"month": DAYS, "ret": GAINS, "*": [2 * gain for gain in GAINS]})
    scores = score(wide, benchmark=pl.DataFrame({"month": DAYS, "^A$": GAINS}), windows="itd")
    assert dict(scores.select("series_id", "beta").rows()) == pytest.approx({"*": 2, "ret": 1})


def test_a_fund_may_be_called_benchmark():
    scores = score(LONG, benchmark=LONG.filter(series_id="a"), windows="itd")
    assert scores["series_id"].to_list() == ["a", "benchmark"]
    assert scores["beta"][0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("returns", "options", "message"),
    [
        (series([1.2, -3.4]), {}, "2020-12-31, ret -3.4: the return is below −100%"),
        (series([0.1, math.inf]), {}, "not finite"),
        (series([0.1, math.nan]), {}, "not finite"),
        (pl.concat([series([0.1]), series([0.2])]), {}, "two different returns"),
        (LONG.drop("month"), {}, "it has no months"),
        (LONG.with_columns(month=pl.lit("Dec 20")), {}, "'Dec 20' is not a month"),
        (LONG.rename({"series_id": "fund"}), {}, "column 'fund' holds String"),
        (LONG.clear(), {}, "no returns"),
        (WIDE.select("month"), {}, "no returns"),
        ([0.01], {}, "not a polars or pandas frame"),
        (pd.Series(GAINS), {}, "it has no months"),
        (pd.DataFrame([[0.1, 0.2]], DAYS[:1], ["a", "a"]), {}, "two columns are called 'a'"),
        (pd.DataFrame({"a": [1j, 2j, 3j]}, DAYS), {}, "one plain type"),
        (LONG.with_columns(series_id=pl.lit([1])), {}, "column 'series_id'"),
        (LONG.with_columns(month=pl.lit("01-02-20")), {}, "'01-02-20' is not a month"),
        (LONG.with_columns(month=pl.lit(20201231).cast(pl.Date)), {}, "a year beyond"),
        (LONG, {"master": pl.DataFrame({"series_id": "a", "date_added": 20200131})}, "Give dates"),
        (
            LONG,
            {"master": pl.DataFrame({"series_id": "a", "forecast_tracking_error": 4})},
            "Write 4% as 0.04",
        ),
        (LONG, {"benchmark": LONG}, "benchmark: it holds 2 series"),
        (LONG, {"risk_free": 3}, "Write 3% as 0.03"),
        (LONG, {"measures": ["sharpe"]}, "Did you mean 'sharpe_ratio'"),
        (LONG, {"windows": ["1y"]}, "not a window"),
        (LONG, {"as_of": "2001-01"}, "Choose a month from 2019-11 on"),
        (LONG, {"std": "population"}, "no such setting"),
    ],
)
def test_a_mistake_is_named(returns, options, message):
    with pytest.raises(hedgescore.HedgescoreError, match=message):
        score(returns, **options)


def test_scoring_needs_neither_prefect_nor_a_home(tmp_path):
    script = (
        "import sys, hedgescore, polars as pl;"
        "hedgescore.score(pl.DataFrame({'month': ['2020-01'], 'a': [0.01]}));"
        "import hedgescore.cli; print({'prefect', 'duckdb', 'scipy'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, cwd=tmp_path)
    assert (done.stdout.strip(), list(tmp_path.iterdir())) == (b"set()", [])


def test_the_first_month_of_the_calendar():
    frame = pl.DataFrame({"month": [date(1, 1, 31), date(1, 2, 28)], "ret": [0.01, -0.02]})
    scores = hedgescore.score(frame, frame, 0.03, "itd")
    assert scores["total_return"][0] == pytest.approx(1.01 * 0.98 - 1)


def test_a_thread_that_outlives_the_main_one_can_score():
    script = """
import threading, hedgescore
from hedgescore.transforms.measures.engine import evaluation
from tests.support import noise, series

def score():
    return hedgescore.score(series(noise(30)), measures="max_drawdown")

def later(expected):
    threading.main_thread().join()
    print(score().equals(expected))

evaluation.BATCH_MONTHS = 10
threading.Thread(target=later, args=[score()]).start()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "True\n", done.stderr
