"""Windows that share their months, against each window's own months in exact arithmetic."""

import math
from fractions import Fraction

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import spearmanr

import hedgescore
from hedgescore.schemas.months import month_at
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.scores.measuring import measure_windows
from hedgescore.transforms.universe.assembly import universe_of
from tests.support import months_to, noise, series

pytestmark = pytest.mark.filterwarnings("ignore::hedgescore.schemas.errors.HedgescoreWarning")

NESTED = [3, 4, 6, 12, 13, 24, 36, 59, 60]


def covariation(one, other):
    one, other = (list(map(Fraction, each)) for each in (one, other))
    means = sum(one) / len(one), sum(other) / len(other)
    return sum((a - means[0]) * (b - means[1]) for a, b in zip(one, other, strict=True))


def deepest(returns):
    wealth = np.cumprod([1, *(1 + np.array(returns))])
    return max(1 - wealth / np.maximum.accumulate(wealth))


@pytest.mark.parametrize(
    "returns",
    [
        # Σx² − n·mean² has no correct digit for these.
        (0.01 + 1e-10 * np.array(noise(60, 1, 0, 1))).tolist(),
        # Nor has a difference of running sums, for the calm months after these wild ones.
        [*noise(24, 2, 1e6, 1e5), *(0.01 + 1e-9 * np.array(noise(36, 3, 0, 1)))],
        [*(0.01 + 1e-9 * np.array(noise(57, 4, 0, 1))), 0.5, -0.5, 0.25],
    ],
)
def test_nested_windows_lose_no_digits(returns):
    market = noise(60, 5)
    windows = [f"{n}m" for n in NESTED]
    universe = universe_of(series(returns), series(market))
    spans = hedgescore.score(series(market), windows=windows, measures="n_months")
    found = measure_windows(
        universe, spans.drop("n_months"), Settings(), ["volatility", "beta", "mean_return"]
    )
    for n, row in zip(NESTED, found.iter_rows(named=True), strict=True):
        r, b = returns[-n:], market[-n:]
        expected = {
            "volatility": math.sqrt(12 * covariation(r, r) / (n - 1)),
            "beta": float(covariation(r, b) / covariation(b, b)),
            "mean_return": float(sum(map(Fraction, r)) / n),
        }
        assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-6, abs=0)


spans = st.tuples(st.sampled_from(["a", "b", "nobody"]), st.integers(0, 45), st.integers(38, 45))


@settings(max_examples=40, deadline=None)
@given(st.lists(spans, min_size=1, max_size=12), st.sets(st.integers(1, 42), max_size=6))
def test_any_windows_in_any_order_with_repeats_and_gaps(spans, gaps):
    """Months 2 to 43 are reported. Coarse returns make ties, and bear months are rare."""
    months = months_to("2020-12", 46)
    market = dict(zip(months, np.round(noise(46, 9, 0.015, 0.02), 2), strict=True))
    funds = {
        name: {
            months[k]: value
            for k, value in enumerate(np.round(noise(46, seed), 2))
            if 2 <= k <= 43 and (name == "b" or k not in gaps)
        }
        for seed, name in enumerate("ab")
    }
    rows = [(name, *each) for name, own in funds.items() for each in own.items()]
    returns = pl.DataFrame(rows, ["series_id", "month", "ret"], orient="row")
    windows = pl.DataFrame(
        [(name, months[first], months[last]) for name, first, last in spans],
        ["series_id", "window_start", "window_end"],
        orient="row",
    )
    universe = universe_of(returns, series(market.values()), as_of=month_at(2020 * 12 + 11))
    names = ["n_months", "mean_return", "bear_beta", "spearman_correlation"]
    found = measure_windows(universe, windows, Settings(), [*names, "sterling_ratio_original"])
    for name, first, last, *values in found.iter_rows():
        own = {month: r for month, r in funds.get(name, {}).items() if first <= month <= last}
        if not own:
            assert values == [None] * 5
            continue
        r, b, n = np.array([*own.values()]), np.array([market[month] for month in own]), len(own)
        spread = covariation(b[b < 0], b[b < 0]) if sum(b < 0) >= 3 else 0
        years = [r[max(end - 12, 0) : end] for end in range(n, 11, -12)] or [r]
        is_ranked = n >= 3 and len(set(r)) > 1 and len(set(b)) > 1
        assert values == pytest.approx(
            [
                n,
                r.mean(),
                float(covariation(r[b < 0], b[b < 0]) / spread) if spread else None,
                spearmanr(r, b).statistic if is_ranked else None,
                (np.prod(1 + r) ** (12 / n) - 1) / (np.mean(list(map(deepest, years))) + 0.1),
            ],
            abs=1e-11,
        )


def test_a_missing_rate_or_a_total_loss_spoils_only_the_windows_that_hold_it():
    fund, rates = noise(40), [*[0.001] * 10, *[None] * 5, *[0.001] * 25]
    fund[20] = -1
    scores = hedgescore.score(series(fund), None, series(rates), ["12m", "24m", "36m"])
    assert scores["annual_return"].to_list() == pytest.approx(
        [np.prod(1 + np.array(fund[-12:])) - 1, -1, -1]
    )
    assert scores["sharpe_ratio_arithmetic"].is_null().to_list() == [False, False, True]


@pytest.mark.parametrize("seed", range(12))
def test_rounding_does_not_decide_whether_there_is_a_levered_return(seed):
    rates, market = np.array(noise(60, seed, 0.002, 0.0005)), np.array(noise(60, 50 + seed))
    windows = [f"{n}m" for n in NESTED]

    # Cash plus a margin is as volatile as cash. The roots are 0 and −2·cov(f, x)/var(x).
    found = hedgescore.score(series(rates + 0.0025), series(market), series(rates), windows, "gh1")
    for n, gh1 in zip(NESTED, found["gh1"], strict=True):
        f, x = rates[-n:], (market - rates)[-n:]
        w = max(0, -2 * float(covariation(f, x) / covariation(x, x)))
        fund, levered = (np.prod(1 + each) ** (12 / n) for each in (f + 0.0025, f + w * x))
        assert gh1 == pytest.approx(fund - levered, abs=1e-10)

    # Two months of cash can be hedged to a constant in just one way.
    f, x = rates[-2:], (market - rates)[-2:]
    w = -(f[1] - f[0]) / (x[1] - x[0])
    found = hedgescore.score(series([0.01, 0.01]), series(market), series(rates), "itd", "gh1")
    expected = 1.01**12 - (1 + f[0] + w * x[0]) ** 12 if w >= 0 else None
    assert found["gh1"][0] == pytest.approx(expected, abs=1e-10)

    ruined = series([*market[:30], -1.0])
    found = hedgescore.score(ruined, ruined, series(rates), [*windows[:5], "itd"], ["gh1", "gh2"])
    assert found.select("gh1", "gh2").rows() == [(0, 0)] * 6


def test_wealth_that_overflows_has_no_drawdown():
    universe = universe_of(series([0.01, -0.02, 0.01, 0.02, 1e160, 1e160]))
    window = pl.DataFrame({"series_id": "fund", "window_end": months_to("2020-12", 1)})
    window = window.with_columns(window_start=months_to("2020-12", 6)[0])
    names = ["current_drawdown", "pain_index", "gsra_drawdown"]
    assert measure_windows(universe, window, Settings(), names).select(names).row(0) == (None,) * 3


def test_a_month_that_equals_the_deviation_is_a_small_one():
    # The deviation of 0, k and 2k is k.
    funds = [series([0, k / 1e3, 2 * k / 1e3], f"{k:+03}") for k in (*range(1, 40), *range(-39, 0))]
    found = hedgescore.score(pl.concat(funds), windows=["2m", "3m"], measures="bias_ratio")
    assert found.filter(window_name="3m")["bias_ratio"].to_list() == [2] * 39 + [1 / 2] * 39
