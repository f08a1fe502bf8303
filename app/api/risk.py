"""`var` and `garch`: value at risk by simulation, and by a GARCH forecast."""

from typing import Any

import polars as pl

from hedgescore.api import inputs
from hedgescore.api.analysis_input import FrameOrSnapshot, OneOrMoreNames, analysis_input
from hedgescore.transforms.analysis import garch as forecasting
from hedgescore.transforms.analysis import monte_carlo


def var(
    returns: FrameOrSnapshot,
    series: OneOrMoreNames = None,
    *,
    horizon: int = 12,
    confidence: float = 0.95,
    paths: int = 100_000,
    block: int | None = None,
    seed: int = 0,
    role: str | None = None,
    strategy: str | None = None,
    **given: Any,
) -> pl.DataFrame:
    """VaR and CVaR over a horizon of months, by simulation."""
    source = analysis_input(returns, given)
    found = monte_carlo.simulated_var(
        source.universe,
        source.select_ids(series, role, strategy),
        horizon=horizon,
        confidence=confidence,
        paths=paths,
        block=block,
        seed=seed,
    )
    inputs.warn(monte_carlo.var_warnings(found))
    return found


def garch(
    returns: FrameOrSnapshot,
    series: OneOrMoreNames = None,
    *,
    confidence: float = 0.975,
    path: bool = False,
    max_iterations: int = 500,
    role: str | None = None,
    strategy: str | None = None,
    **given: Any,
) -> pl.DataFrame:
    """Next month's modified VaR and Sharpe ratio by AR(1)-GARCH(1,1); with `path`, past ones."""
    source = analysis_input(returns, given)
    chosen = source.select_ids(series, role, strategy)
    found = forecasting.garch_risk(
        source.universe, chosen, confidence=confidence, max_iterations=max_iterations
    )
    inputs.warn(forecasting.garch_warnings(found.forecasts))
    return found.paths if path else found.forecasts
