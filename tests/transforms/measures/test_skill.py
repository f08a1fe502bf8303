"""The measures that allow for smoothing, against NumPy, simulation and published figures."""

import math
from datetime import date

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import signal, stats

import hedgescore
from tests.support import months_to, noise, series


def smoothed(shocks, rho):
    return signal.lfilter([1], [1, -rho], shocks)


@pytest.mark.parametrize("rho", [-0.5, 0.3, 0.97])
def test_the_serial_error_and_what_follows_from_it(rho):
    r = 0.012 + smoothed(np.array(noise(50, 1, 0, 0.004)), rho)
    rates = np.array(noise(50, 2, 0.002, 0.0005))
    e, n = r - rates, 50
    d = e - e.mean()
    found = d[1:] @ d[:-1] / (d @ d)
    star = np.clip(found + (1 + 4 * found) / n, 0, 0.9)
    b, c, m = star / (1 - star), star**2 / (1 - star**2), e.mean() / e.std(ddof=1)
    spread = 1 + 2 * b - (1 + b + c) * stats.skew(e) * m
    error = math.sqrt((spread + (1 + 2 * c) * (stats.kurtosis(e) + 2) / 4 * m**2) / (n - 1))
    expected = {
        "sharpe_standard_error_serial": error * math.sqrt(12),
        "probabilistic_sharpe_serial": stats.norm.cdf(m / error),
        "min_track_record_months": math.ceil(1 + (n - 1) * (stats.norm.ppf(0.95) * error / m) ** 2),
    }
    row = hedgescore.score(series(r), None, series(rates), "itd").row(0, named=True)
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-10)


def test_the_months_needed_by_a_fund_that_barely_beats_cash_or_does_not():
    funds = {"barely": 1e-8, "not": -1e-8, "rounding": 1e-18}
    returns = pl.concat(series([0.02 + edge, -0.02] * 18, name) for name, edge in funds.items())
    barely, *others = hedgescore.score(returns, windows="itd")["min_track_record_months"]
    assert (barely > 2**31, others) == (True, [None, None])


@pytest.mark.parametrize(("rho", "plain", "serial"), [(0.5, 0.175, 0.065), (0.0, 0.054, 0.045)])
@pytest.mark.slow
def test_how_many_funds_with_no_skill_look_skilled(rho, plain, serial):
    count = 20_000
    shocks = np.random.default_rng(0).normal(0, 0.02, (count, 56))
    returns = pl.DataFrame(
        {
            "series_id": pl.Series(np.repeat(np.arange(count), 36)).cast(str).str.zfill(5),
            "month": pl.Series(months_to("2020-12", 36)).gather(np.tile(np.arange(36), count)),
            "ret": smoothed(shocks, rho)[:, 20:].ravel(),
        }
    )
    names = ["probabilistic_sharpe", "probabilistic_sharpe_serial"]
    shares = (hedgescore.score(returns, windows="36m", measures=names)[names] > 0.95).mean()
    assert shares.row(0) == pytest.approx((plain, serial), abs=0.008)


def lagged_fit(r, b, f, rows):
    x = np.array(b, float) - f
    design = np.column_stack([np.ones(len(rows)), *(x[rows - lag] for lag in range(4))])
    slopes = np.linalg.lstsq(design, (np.array(r, float) - f)[rows])[0]
    return slopes[1:].sum(), 12 * slopes[0]


def test_lags_are_calendar_months_and_may_precede_the_window():
    b, f = noise(60, 1), np.array(noise(60, 2, 0.002, 0.0005))
    r = list(0.3 * np.array(b) + 0.4 * np.roll(b, 1) + noise(60, 3, 0.002, 0.01))
    r[10], b[15] = None, None
    scores = hedgescore.score(series(r), series(b), series(f), ["24m", "36m", "itd"])
    short, recent, whole = scores.select("beta_lagged", "alpha_lagged").rows()
    assert short == (None, None)
    assert recent == pytest.approx(lagged_fit(r, b, f, np.arange(24, 60)))
    usable = np.setdiff1d(np.arange(3, 60), [10, 15, 16, 17, 18])
    assert whole == pytest.approx(lagged_fit(r, b, f, usable))


def test_the_lagged_alphas_t_is_that_of_statsmodels_less_smoothing():
    b, own = np.array(noise(120, 1)), np.array(noise(121, 2, 0.003, 0.01))
    r = 0.5 * b + 0.6 * own[1:] + 0.4 * own[:-1]
    lags = np.column_stack([np.roll(b, lag) for lag in range(4)])
    fit = sm.OLS(r[3:], sm.add_constant(lags[3:])).fit()
    rho = sm.tsa.acf(fit.resid)[1]
    rho += (1 + 4 * rho) / 117
    found = hedgescore.score(series(r), series(b), windows="itd")["alpha_lagged_t_stat"].item()
    assert found == pytest.approx(fit.tvalues[0] * math.sqrt((1 - rho) / (1 + rho)))


def test_a_constant_rate_reaches_back_before_the_first_fund():
    r, b = noise(39, 1), noise(39, 2)
    scores = hedgescore.score(series(r[3:]), series(b), 1.002**12 - 1, "itd")
    expected = lagged_fit(r, b, 0.002, np.arange(3, 39))
    assert scores.select("beta_lagged", "alpha_lagged").row(0) == pytest.approx(expected)


def test_a_benchmark_that_follows_from_its_lags_gives_no_fit():
    scores = hedgescore.score(series(noise(48)), series([0.02, -0.01] * 30), windows="itd")
    assert scores.select("beta_lagged", "alpha_lagged").row(0) == (None, None)


def test_asness_krail_and_liew(real):
    scores = hedgescore.score(
        hedgescore.read(real / "cs_nav_ror_raw.csv"),
        hedgescore.read(real / "sp500tr_bloomberg_returns.csv"),
        hedgescore.read(real / "fred_tb3ms.csv", role="riskfree"),
        windows="itd",
        as_of=date(2000, 9, 30),
    ).rows_by_key("series_id", named=True, unique=True)
    published_and_statsmodels = {
        "": (0.37, 0.843849),
        "Convertible Arbitrage ": (0.04, 0.426982),
        "Event Driven ": (0.28, 0.614454),
        "Managed Futures ": (0.01, -0.186007),
    }
    for strategy, (plain, lagged) in published_and_statsmodels.items():
        row = scores[f"Credit Suisse {strategy}Hedge Fund Index"]
        assert row["beta"] == pytest.approx(plain, abs=0.006)
        assert row["beta_lagged"] == pytest.approx(lagged, abs=1e-6)
    aggregate = scores["Credit Suisse Hedge Fund Index"]
    assert aggregate["alpha_lagged"] == pytest.approx(-0.046427, abs=1e-6)
