import tomllib

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm

from hedgescore.schemas.errors import DataError
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis.calibration import calibrate, settings_lines
from tests.transforms.analysis.synthetic import noise

FACTORS = np.random.default_rng(5).uniform(5, 90, (30, 4))
PLANTED = [0.2, 0.35, 0.15, 0.3]
EXACT = 1 + FACTORS @ PLANTED


def fitted(scores, factors=FACTORS):
    columns = ["gsra_drawdown", "gsra_tail", "gsra_rolling", "gsra_distribution"]
    frame = pl.DataFrame(factors, columns, orient="row").with_columns(score=scores)
    return calibrate(frame.with_row_index("series_id"), Settings())


def test_planted_weights_come_back_as_settings():
    weights = Settings(**tomllib.loads(settings_lines(fitted(EXACT)))).gsra_weights
    assert [weights.drawdown, weights.tail, weights.rolling, weights.distribution] == PLANTED


def test_a_noisy_fit_agrees_with_statsmodels():
    scores = EXACT + noise(6, 30, 0, 3)
    ours, theirs = fitted(scores), sm.OLS(scores - 1, FACTORS).fit()
    published = 1 + FACTORS @ [0.41, 0.10, 0.28, 0.21]
    assert ours["weight"].to_numpy() == pytest.approx(theirs.params)
    assert ours["standard_error"].to_numpy() == pytest.approx(theirs.bse)
    assert ours["r_squared"][0] == pytest.approx(1 - theirs.ssr / theirs.centered_tss)
    assert ours["rms_error"][0] == pytest.approx(np.sqrt(theirs.ssr / 30))
    assert ours["current_rms_error"][0] == pytest.approx(
        np.sqrt(np.mean((scores - published) ** 2))
    )


@pytest.mark.parametrize(
    ("scores", "factors", "message"),
    [
        (EXACT[:7], FACTORS[:7], "7 funds are too few"),
        (np.full(30, 50.0), FACTORS, "same score"),
        (EXACT, FACTORS[:, [0, 1, 2, 2]], "cannot be told apart"),
    ],
)
def test_scores_that_cannot_fix_four_weights_are_refused(scores, factors, message):
    with pytest.raises(DataError, match=message):
        fitted(scores, factors)
