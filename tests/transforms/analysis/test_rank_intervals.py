import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.signal import lfilter

from hedgescore.schemas.errors import DataError, SettingsError
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis import rank_intervals as module
from hedgescore.transforms.analysis.resampling import block_draws, smoothed_draws, smoothing_errors
from hedgescore.transforms.scores.measuring import score_universe
from tests.transforms.analysis import synthetic
from tests.transforms.analysis.synthetic import noise, universe, without

FUNDS = dict(zip("abcde", noise(30, (5, 60)), strict=True))
MARKET, RATE = noise(31, 60), np.linspace(0, 0.01, 60)
WORLD = universe(FUNDS, {"market": MARKET}, RATE, benchmark="market")


def intervals(world=WORLD, measures=("sharpe_ratio",), **options):
    return module.rank_intervals(world, Settings(), measures=measures, **{"draws": 100} | options)


def test_blocks_are_runs_of_months_that_wrap_round_and_favour_none():
    picks = block_draws(10, 7, 5000, 3, seed=0)
    assert set((np.diff(picks)[:, [0, 1, 3, 4]] % 10).ravel()) == {1}
    assert np.bincount(picks.ravel()) / picks.size == pytest.approx(0.1, abs=0.01)


def test_a_plain_loop_over_the_same_draws_gives_the_same_intervals():
    picks = block_draws(36, 36, 100, 3, seed=7)
    series = np.column_stack([*FUNDS.values(), MARKET])[24:]
    drawn = smoothed_draws(series, picks, smoothing_errors(100, seed=7)).transpose(1, 2, 0)
    draws = list(zip(drawn, RATE[24 + picks], strict=True))
    sharpes = np.array([[synthetic.sharpe(fund, rate) for fund in d[:5]] for d, rate in draws])
    alphas = [np.polyfit(d[5] - rate, d[2] - rate, 1)[1] * 12 for d, rate in draws]
    ranks = np.sort((-sharpes).argsort().argsort() + 1, axis=0)
    found = intervals(measures=["sharpe_ratio", "alpha"], seed=7).sort("series_id")
    ours, ends = found.filter(measure="sharpe_ratio"), ["value_low", "value_high"]
    expected = np.quantile(sharpes, [0.05, 0.95], 0, method="weibull")
    assert pytest.approx(expected) == ours.select(ends).to_numpy().T
    assert ours.select("rank_best", "rank_worst").to_numpy().T.tolist() == ranks[[4, 95]].tolist()
    assert found.filter(measure="alpha", series_id="c").select(ends).row(0) == pytest.approx(
        np.quantile(alphas, [0.05, 0.95], method="weibull")
    )


@pytest.mark.parametrize("rho", [0, 0.5])
def test_the_interval_of_a_mean_has_its_textbook_width(rho):
    funds = lfilter([1], [1, -rho], noise(32, (20, 600), deviation=0.01))
    world = universe(dict(zip("abcdefghijklmnopqrst", funds, strict=True)))
    found = intervals(world, ["mean_return"], window="600m", block=1)
    width = 2 * 1.645 * 0.01 / (1 - rho) / 600**0.5
    assert (found["value_high"] - found["value_low"]).mean() == pytest.approx(width, rel=0.08)


def test_intervals_stay_within_what_a_measure_can_be():
    wild = lfilter([1], [1, -0.7], noise(33, 60, 0, 0.3)).clip(-0.95)
    world = universe({"wild": wild, "flat": np.full(60, 0.01), "plain": MARKET})
    found = intervals(world, ["volatility", "max_drawdown", "positive_share", "total_return"])
    assert found["value_low"].null_count() == 0
    assert found.filter(measure="total_return")["value_low"].min() >= -1
    assert found.filter(pl.col("measure") != "total_return")["value_low"].min() >= 0
    assert found.filter(measure="max_drawdown")["value_high"].max() <= 1
    flat = found.filter(series_id="flat", measure="volatility")
    assert flat["value_high"].item() == pytest.approx(0)


def test_a_benchmark_that_is_also_ranked_or_lacks_months_is_drawn_in_step():
    others = {"gappy": without(MARKET, 30, 59), "old": without(MARKET, slice(20, None))}
    benchmarks = {"a": "a", "b": "gappy", "c": "old", "d": None}
    world = universe(dict.fromkeys("abcd", MARKET), others, benchmark=benchmarks)
    found = intervals(world, ["tracking_error"]).sort("series_id")["value_high"]
    assert found[0] == 0
    assert found[1] < 0.2 * MARKET.std() * 12**0.5
    assert found[2] is found[3] is None


def test_each_draw_follows_the_months_that_came_before_the_window(monkeypatch):
    seen, measure = [], module.measure_windows
    monkeypatch.setattr(module, "measure_windows", lambda *a: seen.append(a) or measure(*a))
    intervals(measures=["alpha"])
    copies, windows, *_ = seen[-1]
    market = copies.returns_of(["benchmark market"])
    for start in windows["window_start"].unique():
        assert market.filter(pl.col("month") < start)["ret"][-3:].to_list() == list(MARKET[21:24])


def test_a_small_steady_edge_is_a_sure_rank_because_months_are_shared():
    found = intervals(universe({"ahead": MARKET + 0.0002, "behind": MARKET}))
    assert found.select("series_id", "rank_best", "rank_worst").rows() == [
        ("ahead", 1, 1),
        ("behind", 2, 2),
    ]
    assert found["value_low"][0] < found["value"][1]


@pytest.mark.parametrize("measure", ["sharpe_ratio", "jensen_alpha", "gsra", "greenberg_ratio"])
def test_values_are_the_published_ones_and_only_ranked_funds_have_them(measure):
    funds = FUNDS | {
        "gap": without(MARKET, 40),
        "stale": MARKET[:59],
        "young": without(MARKET, slice(9)),
    }
    world = universe(funds, {"market": MARKET}, RATE, benchmark="market")
    published = score_universe(world, Settings(windows=["36m"]), [measure])
    found = intervals(world, [measure], draws=40).join(published, on="series_id")
    assert set(found["series_id"]) == {*"abcde", "young"}
    assert found["value"].to_list() == pytest.approx(found[measure].to_list())


def test_the_seed_decides_the_result_and_the_batch_size_does_not(monkeypatch):
    first = intervals(measures=["gsra"], seed=1)
    assert not first.equals(intervals(measures=["gsra"], seed=2))
    monkeypatch.setattr(module, "_BATCH_ROWS", 10_000)
    assert_frame_equal(first, intervals(measures=["gsra"], seed=1))


def test_a_measure_that_is_often_undefined_has_no_interval():
    one_loss = np.abs(MARKET) * np.where(np.arange(60) == 50, -1, 1)
    row = intervals(universe({"a": one_loss}), ["omega_ratio"]).row(0, named=True)
    assert row["value"] > 1
    assert 40 < row["n_draws"] < 90
    assert row["value_low"] is row["value_high"] is row["rank_worst"] is None


def test_a_fund_with_no_value_takes_no_place_in_the_resamples():
    # One huge month turns its modified VaR into a gain; resamples without that month have a VaR.
    lucky = np.where(np.arange(60) == 50, 2.0, MARKET + 0.02)
    found = intervals(universe({"lucky": lucky, "plain": MARKET}), ["modified_sharpe_975"])
    assert found.select("series_id", "rank", "rank_worst", "peer_count").rows() == [
        ("plain", 1, 1, 1),
        ("lucky", None, None, 1),
    ]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"window": "itd"}, SettingsError, "trailing window"),
        ({"window": "120m"}, DataError, "shorter window"),
        ({"draws": 10}, SettingsError, "at least 40"),
        ({"measures": ["n_months"]}, SettingsError, "cannot be ranked"),
    ],
)
def test_what_cannot_be_resampled_is_refused(options, error, message):
    with pytest.raises(error, match=message):
        intervals(**options)
