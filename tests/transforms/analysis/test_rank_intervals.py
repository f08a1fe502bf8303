import numpy as np
import pytest
from polars.testing import assert_frame_equal

from hedgescore.schemas.errors import DataError, SettingsError
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis import rank_intervals as module
from hedgescore.transforms.analysis.resampling import block_draws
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


def test_a_plain_loop_over_the_same_months_gives_the_same_intervals():
    draws = 24 + block_draws(36, 36, 100, 3, seed=7)
    sharpes = np.array([[synthetic.sharpe(f[m], RATE[m]) for f in FUNDS.values()] for m in draws])
    alphas = [np.polyfit((MARKET - RATE)[m], (FUNDS["c"] - RATE)[m], 1)[1] * 12 for m in draws]
    ranks = np.sort((-sharpes).argsort().argsort() + 1, axis=0)
    found = intervals(measures=["sharpe_ratio", "alpha"], seed=7).sort("series_id")
    ours, ends = found.filter(measure="sharpe_ratio"), ["value_low", "value_high"]
    assert pytest.approx(np.quantile(sharpes, [0.05, 0.95], 0)) == ours.select(ends).to_numpy().T
    assert ours.select("rank_best", "rank_worst").to_numpy().T.tolist() == ranks[[4, 95]].tolist()
    assert found.filter(measure="alpha", series_id="c").select(ends).row(0) == pytest.approx(
        np.quantile(alphas, [0.05, 0.95])
    )


def test_the_interval_of_a_mean_has_its_textbook_width():
    found = intervals(measures=["mean_return"], window="60m", block=1, draws=2000).sort("series_id")
    widths = [2 * 1.645 * fund.std() / 60**0.5 for fund in FUNDS.values()]
    assert (found["value_high"] - found["value_low"]).to_list() == pytest.approx(widths, rel=0.08)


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
