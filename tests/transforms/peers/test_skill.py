"""The table `skill`, against SciPy and statsmodels."""

import numpy as np
import polars as pl
import pytest
from scipy import stats
from statsmodels.stats.meta_analysis import combine_effects

import hedgescore
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.peers.skill import luck_label, luck_summary, skill
from tests.support import noise, series

STRATEGIES = ["Macro"] * 12 + ["Credit"] * 9 + [None] * 11


@pytest.fixture(scope="module")
def tested():
    funds = [series(noise(60, n, 0.002 * (n % 11), 0.02), f"f{n:02}") for n in range(32)]
    others = [
        series(noise(23), "young"),
        series(noise(60), "late", "2020-11"),
        series([0.01] * 60, "constant"),
        series(noise(60), "index"),
    ]
    master = pl.DataFrame({"series_id": [f"f{n:02}" for n in range(32)], "strategy": STRATEGIES})
    scores = hedgescore.score(
        pl.concat(funds + others), windows=["12m", "36m", "itd"], master=master
    ).with_columns(role=pl.when(series_id="index").then(pl.lit("index")).otherwise("role"))
    return skill(scores, Settings()).join(
        scores, ["series_id", "window_name"], maintain_order="left"
    )


def test_it_has_the_ranked_rows_of_24_months(tested):
    assert set(tested["window_name"]) == {"36m", "itd"}
    assert set(tested["series_id"]) == {"index", *(f"f{n:02}" for n in range(32))}


def test_p_and_q_within_each_role_and_window(tested):
    for _, rows in tested.group_by("role", "window_name"):
        t = rows["sharpe_ratio_arithmetic"] / rows["sharpe_standard_error_serial"]
        p = stats.t.sf(t, rows["n_months"] - 1)
        assert rows["p_value"].to_list() == pytest.approx(p, rel=1e-10)
        assert rows["q_value"].to_list() == pytest.approx(stats.false_discovery_control(p))


def shrunk(rows):
    sharpe = rows["sharpe_ratio_arithmetic"].to_numpy()
    variance = rows["sharpe_standard_error_serial"].to_numpy() ** 2
    fit = combine_effects(sharpe, variance, method_re="dl")
    assert fit.tau2 > 0
    return fit.mean_effect_re + fit.tau2 / (fit.tau2 + variance) * (sharpe - fit.mean_effect_re)


def test_shrinking_is_within_a_strategy_of_ten_else_among_all(tested):
    funds = tested.filter(role="fund", window_name="itd")
    expected = [*shrunk(funds[:12]), *shrunk(funds)[12:]]
    assert funds["shrunk_sharpe"].to_list() == pytest.approx(expected, rel=1e-9)
    alone = tested.filter(role="index")
    assert alone["shrunk_sharpe"].to_list() == pytest.approx(alone["sharpe_ratio_arithmetic"])


def test_funds_that_differ_by_less_than_chance_shrink_to_one_figure():
    base = np.array(noise(60))
    returns = pl.concat(series(base + n / 1e4, f"f{n}") for n in range(5))
    found = skill(hedgescore.score(returns, windows="itd"), Settings())
    assert found["shrunk_sharpe"].round(12).n_unique() == 1


def test_in_plain_words():
    q = pl.Series("q_value", [0.001, 0.1, 0.11, None])
    assert q.to_frame().select(luck_label()).to_series().to_list() == [
        *("almost surely not luck", "probably not luck", "could be luck", None)
    ]
    assert luck_summary(q, "funds").startswith("2 of the 3 funds that could be tested can be told")
