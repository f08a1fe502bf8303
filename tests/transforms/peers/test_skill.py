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


MARKET = np.array(noise(60, 99))
FUNDS = {f"f{n:02}": 0.3 * MARKET + noise(60, n, 0.002 * (n % 11), 0.02) for n in range(32)}


def skill_of(returns, scores):
    return skill(scores, Settings(), lambda ids: returns.filter(pl.col("series_id").is_in([*ids])))


@pytest.fixture(scope="module")
def tested():
    others = [
        series(noise(23), "young"),
        series(noise(60), "late", "2020-11"),
        series([0.01] * 60, "constant"),
        series(noise(60), "index"),
    ]
    returns = pl.concat([series(values, name) for name, values in FUNDS.items()] + others)
    master = pl.DataFrame({"series_id": [*FUNDS], "strategy": STRATEGIES})
    scores = hedgescore.score(
        returns, series(MARKET), windows=["12m", "36m", "itd"], master=master
    ).with_columns(role=pl.when(series_id="index").then(pl.lit("index")).otherwise("role"))
    return skill_of(returns, scores).join(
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


def test_alpha_has_its_own_p_and_q(tested):
    rows = tested.filter(role="fund", window_name="itd")
    p = stats.t.sf(rows["alpha_lagged_t_stat"], 55)
    assert rows["alpha_p_value"].to_list() == pytest.approx(p, rel=1e-10)
    assert rows["alpha_q_value"].to_list() == pytest.approx(stats.false_discovery_control(p))


def test_a_tracker_beats_cash_and_has_no_alpha():
    market = np.array(noise(120, 1, 0.012))
    returns = pl.concat(
        series(market + noise(120, 2, alpha, 0.005), name)
        for name, alpha in (("skilled", 0.004), ("tracker", -0.001))
    )
    found = skill_of(returns, hedgescore.score(returns, series(market), windows="itd"))
    assert found["passes"].to_list() == [
        "beats cash and has alpha",
        "beats cash; alpha could be luck",
    ]


def shrunk(rows):
    sharpe = rows["sharpe_ratio_arithmetic"].to_numpy()
    variance = rows["sharpe_standard_error_serial"].to_numpy() ** 2
    correlations = np.corrcoef([FUNDS[name] for name in rows["series_id"]])
    variance *= 1 - correlations[np.triu_indices(len(rows), 1)].mean()
    fit = combine_effects(sharpe, variance, method_re="dl")
    assert fit.tau2 > 0
    return fit.mean_effect_re + fit.tau2 / (fit.tau2 + variance) * (sharpe - fit.mean_effect_re)


def test_shrinking_is_within_a_strategy_of_ten_else_among_all(tested):
    funds = tested.filter(role="fund", window_name="itd")
    expected = [*shrunk(funds[:12]), *shrunk(funds)[12:]]
    assert funds["shrunk_sharpe"].to_list() == pytest.approx(expected, rel=1e-9)
    alone = tested.filter(role="index")
    assert alone["shrunk_sharpe"].to_list() == pytest.approx(alone["sharpe_ratio_arithmetic"])


def test_a_gap_survives_shrinking_only_if_the_funds_move_together():
    def gaps(seeds):
        shocks = [np.array(noise(60, seed, 0)) for seed in seeds]
        returns = pl.concat(series(s - s.mean() + n / 1e3, f"f{n}") for n, s in enumerate(shocks))
        scores = hedgescore.score(returns, windows="itd")
        shrunk = skill_of(returns, scores)["shrunk_sharpe"]
        return np.ptp(shrunk.to_numpy()), np.ptp(scores["sharpe_ratio_arithmetic"].to_numpy())

    assert gaps(range(5))[0] == pytest.approx(0)
    left, whole = gaps([0] * 5)
    assert left == pytest.approx(whole, rel=0.02)


def test_in_plain_words():
    q = pl.Series("q_value", [0.001, 0.1, 0.11, None])
    assert q.to_frame().select(luck_label()).to_series().to_list() == [
        *("almost surely not luck", "probably not luck", "could be luck", None)
    ]
    said = luck_summary(q.to_frame().with_columns(alpha_q_value=5 * q), "funds")
    assert said.startswith("2 of the 3 funds that could be tested can be told")
    assert "1 have an alpha" in said
