"""What must hold for every measure, on any returns."""

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import hedgescore
from hedgescore.transforms.measures import MEASURES
from hedgescore.transforms.measures.engine import evaluation
from hedgescore.transforms.measures.engine.graph import needs_of
from tests.support import noise, series

# The extreme months below are meant.
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:returns.* (so large|may be)")]

MARKET = series(noise(70, 7), last="2020-10")
RATES = series(noise(120, 8, 0.002, 0.0005))
WINDOWS = ["3m", "12m", "ytd", "itd"]

ORDERED = {name for name, m in MEASURES.items() if m.family in ("Drawdown", "Skill and luck")} | {
    *("autocorrelation", "ljung_box", "ljung_box_p", "sharpe_ratio_serial", "hurst_index"),
    *("smoothing_index", "gsra_drawdown", "gsra_rolling", "gsra"),
    *("greenberg_ratio", "greenberg_ratio_average"),
}
OF_HISTORY = {name for name, m in MEASURES.items() if m.family == "Greenberg-Silverstein"}


def ruined_once_at_most(values):
    """A repeated -1 is refused as a sentinel."""
    return [0.01, *(-0.9 if v == -1 and -1 in values[:at] else v for at, v in enumerate(values))]


ordinary = st.integers(-1500, 1500).map(lambda points: points / 1e4)
extreme = st.sampled_from([0.0, -1.0, 1.5, -0.9, 1e-9, 0.01, 50.0])
histories = st.one_of(
    st.lists(ordinary, min_size=1, max_size=8),
    st.lists(ordinary, min_size=24, max_size=60),
    st.lists(ordinary | extreme | st.none(), max_size=45).map(ruined_once_at_most),
)
panels = st.lists(st.tuples(histories, st.integers(1, 12)), min_size=2, max_size=4).map(
    lambda funds: pl.concat(
        series(values, f"f{number}", f"2020-{end:02}") for number, (values, end) in enumerate(funds)
    )
)
examples = settings(max_examples=15)


def score(returns, benchmark=MARKET, risk_free=RATES, windows=WINDOWS, **options):
    return hedgescore.score(returns, benchmark, risk_free, windows, as_of="2020-12", **options)


def assert_same(left, right, names=MEASURES):
    assert_frame_equal(
        left.select(list(names)), right.select(list(names)), rel_tol=1e-7, abs_tol=1e-9
    )


@examples
@given(panels)
def test_a_fund_scores_the_same_alone_and_in_a_ragged_panel(panel):
    alone = pl.concat(score(fund) for fund in panel.partition_by("series_id"))
    assert_frame_equal(score(panel), alone, rel_tol=1e-10, abs_tol=1e-12)


@examples
@given(panels, st.integers(0, 1000))
def test_the_order_of_rows_changes_nothing(panel, seed):
    mixed = (frame.sample(fraction=1, shuffle=True, seed=seed) for frame in (panel, MARKET, RATES))
    assert_frame_equal(score(*mixed), score(panel), rel_tol=1e-10, abs_tol=1e-12)


@examples
@given(panels)
def test_a_window_equals_its_months_scored_by_themselves(panel):
    windows = score(panel).with_columns(cut=pl.format("{} {}", "series_id", "window_name"))
    cut_out = windows.join(panel, on="series_id").filter(pl.col("month") >= pl.col("window_start"))
    alone = score(cut_out.select("month", "ret", series_id="cut"), windows="itd")
    assert_same(windows.sort("cut"), alone, MEASURES.keys() - OF_HISTORY)


@examples
@given(st.lists(ordinary, min_size=4, max_size=60), st.randoms())
def test_order_free_measures_survive_shuffling(values, random):
    columns = [values, noise(len(values), 7), noise(len(values), 8, 0.002, 0.0005)]
    order = random.sample(range(len(values)), len(values))
    before = score(*map(series, columns), "itd")
    after = score(*(series([column[i] for i in order]) for column in columns), "itd")
    assert_same(before, after, MEASURES.keys() - ORDERED)


@examples
@given(st.lists(ordinary, min_size=3, max_size=60, unique=True))
def test_the_benchmark_against_itself(values):
    row = score(series(values), series(values), 0.02, "itd").row(0, named=True)
    ones = dict.fromkeys(["beta", "correlation", "spearman_correlation", "fama_beta"], 1)
    zeros = dict.fromkeys(["alpha", "jensen_alpha", "tracking_error", "gh1", "m_squared_excess"], 0)
    expected = ones | zeros | dict.fromkeys(["information_ratio", "alpha_t_stat"])
    assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-9)


@settings(max_examples=30)
@given(panels)
def test_nothing_is_nan_or_infinite_and_the_shortfall_is_at_least_the_var(panel):
    scores = score(panel)
    for name in MEASURES:
        assert scores[name].cast(pl.Float64).is_finite().all(), name
    for level in (95, 99):
        gap = scores[f"cvar_historical_{level}"] - scores[f"var_historical_{level}"]
        assert gap.min() >= -1e-12


def test_each_measure_asked_for_alone_is_the_same_and_brings_no_other():
    fund = series(noise(50))
    everything = score(fund)
    for name in MEASURES:
        alone = score(fund, measures=[name])
        assert set(alone.columns) & set(MEASURES) == {name}
        assert_same(alone, everything, [name])
    assert not needs_of("volatility") & {"f", "b", "max_drawdown"}


def test_batches_change_nothing(monkeypatch):
    panel = pl.concat(series(noise(20 + 9 * seed, seed), f"f{seed}") for seed in range(6))
    whole = score(panel)
    monkeypatch.setattr(evaluation, "BATCH_MONTHS", 50)
    assert_frame_equal(score(panel), whole, rel_tol=1e-10, abs_tol=1e-12)
