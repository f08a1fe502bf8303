"""The baselines, empyrical and vectorbt, on NumPy arrays that are built before timing starts."""

from collections.abc import Iterator

import empyrical
import numpy as np
import polars as pl

from benchmarks.workload import MONTHS, WINDOW_MONTHS, WINDOWS, Workload

FundArrays = tuple[np.ndarray, np.ndarray]

BASELINE_MEASURES = [
    "annual_return",
    "volatility",
    "sharpe_ratio_arithmetic",
    "sortino_ratio_arithmetic",
    "downside_deviation",
    "max_drawdown",
    "alpha",
    "beta",
    "calmar_ratio",
    "omega_ratio",
    "var_historical_95",
    "cvar_historical_95",
]


def fund_arrays(data: Workload) -> list[FundArrays]:
    """Each fund's returns, and the benchmark's for the same months."""
    joined = data.returns.join(data.benchmark, on="month", suffix="_b", maintain_order="left")
    cuts = np.cumsum(joined["series_id"].rle().struct.field("len").to_numpy())[:-1]
    own, market = (np.split(joined[name].to_numpy(), cuts) for name in ("ret", "ret_b"))
    return list(zip(own, market, strict=True))


def _windows(r: np.ndarray, b: np.ndarray) -> Iterator[FundArrays]:
    yield from ((r[-months:], b[-months:]) for months in WINDOW_MONTHS if months <= len(r))
    yield r, b


def _twelve(r: np.ndarray, b: np.ndarray) -> list[float]:
    return [
        empyrical.annual_return(r, period="monthly"),
        empyrical.annual_volatility(r, period="monthly"),
        empyrical.sharpe_ratio(r, period="monthly"),
        empyrical.sortino_ratio(r, period="monthly"),
        empyrical.downside_risk(r, period="monthly"),
        -empyrical.max_drawdown(r),
        *empyrical.alpha_beta_aligned(r, b, period="monthly"),
        empyrical.calmar_ratio(r, period="monthly"),
        empyrical.omega_ratio(r),
        -empyrical.value_at_risk(r),
        -empyrical.conditional_value_at_risk(r),
    ]


def fund_by_fund(funds: list[FundArrays]) -> np.ndarray:
    """Compute the twelve measures with empyrical: a row for each fund and window."""
    return np.array([_twelve(r, b) for fund in funds for r, b in _windows(*fund)])


def window_arrays(funds: list[FundArrays]) -> list[FundArrays]:
    """For each window a matrix of months by funds, with NaN before a fund's start."""
    lengths = np.array([len(r) for r, _ in funds])
    own, market = np.full((2, len(MONTHS), len(funds)), np.nan)
    for column, (r, b) in enumerate(funds):
        own[-len(r) :, column], market[-len(r) :, column] = r, b
    trailing = [(own[-n:, lengths >= n], market[-n:, lengths >= n]) for n in WINDOW_MONTHS]
    # Each fund's months together, which vectorbt reads fastest.
    return [(np.asfortranarray(r), np.asfortranarray(b)) for r, b in (*trailing, (own, market))]


def vectorbt_rust(windows: list[FundArrays]) -> list[dict[str, np.ndarray]]:
    """Compute the twelve measures for each window, with vectorbt's Rust engine."""
    from vectorbt.returns import dispatch as vbt  # slow to import

    rust = {"engine": "rust"}
    return [
        {
            "annual_return": vbt.annualized_return(r, 12.0, **rust),
            "volatility": vbt.annualized_volatility(r, 12.0, **rust),
            "sharpe_ratio_arithmetic": vbt.sharpe_ratio(r, 12.0, **rust),
            "sortino_ratio_arithmetic": vbt.sortino_ratio(r, 12.0, **rust),
            "downside_deviation": vbt.downside_risk(r, 12.0, **rust),
            "max_drawdown": vbt.max_drawdown(r, **rust),
            "alpha": vbt.alpha(r, b, 12.0, **rust),
            "beta": vbt.beta(r, b, **rust),
            "calmar_ratio": vbt.calmar_ratio(r, 12.0, **rust),
            "omega_ratio": vbt.omega_ratio(r, 12.0, **rust),
            "var_historical_95": vbt.value_at_risk(r, **rust),
            "cvar_historical_95": vbt.cond_value_at_risk(r, **rust),
        }
        for r, b in windows
    ]


def check_vectorbt(ours: pl.DataFrame, theirs: list[dict[str, np.ndarray]]) -> None:
    """Assert that vectorbt had the same windows, on three measures whose conventions match ours."""
    for window, found in zip(WINDOWS, theirs, strict=True):
        rows = ours.filter(window_name=window)
        for name in ("volatility", "sharpe_ratio_arithmetic", "beta"):
            np.testing.assert_allclose(rows[name].to_numpy(), found[name], rtol=1e-7, atol=1e-9)


def check_agreement(ours: pl.DataFrame, theirs: np.ndarray) -> None:
    """Assert that empyrical's twelve measures equal ours, so that the timings are comparable."""
    ours = ours.with_columns(alpha=(1 + pl.col("alpha") / 12) ** 12 - 1)
    found = ours.select(BASELINE_MEASURES).to_numpy()
    defined = ~np.isnan(found)
    assert defined.mean() > 0.99
    np.testing.assert_allclose(found[defined], theirs[defined], rtol=1e-7, atol=1e-9)
