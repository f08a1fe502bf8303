import polars as pl
import pytest

from hedgescore.transforms.intake.restatements import suspect_rewrites
from tests.support import noise, series

STORED = series(noise(60))
RET = pl.col("ret")


@pytest.mark.parametrize(
    ("incoming", "held"),
    [
        pytest.param(series(noise(60, 1)), True, id="another fund"),
        pytest.param(series(noise(14, 1)), True, id="another, younger fund"),
        pytest.param(STORED.with_columns(RET - 0.001), True, id="new fees throughout"),
        pytest.param(STORED.tail(3).with_columns(RET / 100), True, id="a unit slip"),
        pytest.param(STORED.tail(12).with_columns(RET - 0.001), False, id="an audited year"),
        pytest.param(STORED.tail(1).with_columns(RET + 0.02), False, id="an estimate made final"),
        pytest.param(STORED.with_columns(RET.round(4)), False, id="other rounding"),
        pytest.param(series(noise(60, 1), "other"), False, id="a new series"),
    ],
)
def test_what_is_held(incoming, held):
    assert suspect_rewrites(STORED, incoming).height == held
