import numpy as np
import polars as pl
import pytest

from hedgescore.schemas.errors import DataError
from hedgescore.transforms.analysis.attribution import attribute

EFFECTS = ["allocation", "systematic_risk", "selectivity"]
BACON = pl.DataFrame(
    {
        "segment": ["UK", "Japan", "US"],
        "portfolio_weight": [0.4, 0.3, 0.3],
        "benchmark_weight": [0.4, 0.2, 0.4],
        "portfolio_return": [0.20, -0.05, 0.06],
        "benchmark_return": [0.10, -0.04, 0.08],
        "beta": [1.3, 1.0, 0.8],
        "risk_free": [0.01, 0.001, 0.002],
    }
)


def test_bacons_example_comes_out_as_he_prints_it():
    found = attribute(BACON)
    printed = [[0, 1.03, 2.76], [-0.97, 0, -0.28], [-0.15, -0.44, -0.12], [-1.13, 0.58, 2.35]]
    assert found["segment"].to_list() == ["UK", "Japan", "US", "Total"]
    assert found.select(EFFECTS).to_numpy() * 100 == pytest.approx(np.array(printed), abs=0.01)
    assert found["excess_return"].to_list() == [None] * 3 + [pytest.approx(0.0179, abs=0.0001)]


@pytest.mark.parametrize("seed", range(3))
def test_the_effects_compound_to_the_excess_return_even_with_shorts_or_rounded_weights(seed):
    rng = np.random.default_rng(seed)
    ours, theirs = np.array([1.2, -0.2, 0.0]), np.full(3, 0.333)
    earned, index = rng.normal(0.05, 0.1, (2, 3))
    segments = BACON.with_columns(
        portfolio_weight=ours,
        benchmark_weight=theirs,
        portfolio_return=earned,
        benchmark_return=index,
        beta=rng.normal(1, 0.5, 3),
    )
    totals = attribute(segments)[-1]
    excess = (1 + ours @ earned) / (1 + index.mean()) - 1
    assert totals["excess_return"].item() == pytest.approx(excess)
    assert np.prod(1 + totals.select(EFFECTS).to_numpy()) - 1 == pytest.approx(excess)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"portfolio_weight": 0.3}, "portfolio_weight.*sum to 90.00%"),
        ({"benchmark_return": -1.0}, "the benchmark loses everything"),
        ({"segment": pl.Series(["UK", "US", "TOTAL"])}, "Remove that row"),
        ({"segment": pl.Series(["UK", "US", "US"])}, "'US' has several rows"),
        ({"beta": pl.Series([1.3, None, 0.8])}, "'beta' has a blank"),
        ({"beta": pl.lit("high")}, "'beta' has a blank, or text"),
        ({"portfolio_return": pl.Series([20.0, -5, 6])}, "portfolio_return is at least -1"),
    ],
)
def test_segments_that_make_no_portfolio_are_refused(change, message):
    with pytest.raises(DataError, match=message):
        attribute(BACON.with_columns(**change))


def test_a_pandas_frame_gives_the_same():
    assert attribute(BACON.to_pandas()).equals(attribute(BACON))


@pytest.mark.parametrize("given", [BACON.drop("beta"), BACON.to_dict()])
def test_what_is_no_frame_of_segments_is_told_the_columns(given):
    with pytest.raises(DataError) as raised:
        attribute(given)
    assert raised.value.remedy.endswith(", ".join(BACON.columns))
