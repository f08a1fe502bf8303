"""Factor fits, simulated VaR, GARCH and intervals, on frames or on a snapshot."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from hedgescore.api import inputs
from hedgescore.api.sources import Series, listed, source_of
from hedgescore.schemas.analyses import FACTOR_FITS
from hedgescore.schemas.errors import DataError, SettingsError
from hedgescore.schemas.inputs import RETURNS
from hedgescore.transforms.analysis import factors as fitting
from hedgescore.transforms.analysis import garch as forecasting
from hedgescore.transforms.analysis import interval_reliability, monte_carlo
from hedgescore.transforms.analysis.rank_intervals import rank_intervals
from hedgescore.transforms.analysis.selection import select_peers
from hedgescore.transforms.universe.windows import windows_of


def factor_fits(
    returns: Any,
    factors: Any = None,
    *,
    models: Mapping[str, Sequence[str]] | None = None,
    windows: str | Sequence[str] = "itd",
    **given: Any,
) -> pl.DataFrame:
    """The table `factor_fits`: each series' excess return on each model's factors.

    `factors` is a frame of their monthly returns; a snapshot has its own. `models` names sets of
    them. By default all are one model, `factors`; or on a snapshot, its own models.
    """
    chosen = {
        "windows": listed(windows),
        "factor_models": models,
    }
    source = source_of(returns, given | chosen)
    universe, settings = source.universe, source.settings
    if factors is not None:
        added = inputs.checked_returns(factors, "factors")[0].with_columns(aum=None)
        ids = added["series_id"].unique(maintain_order=True)
        if len(both := ids.filter(ids.is_in(universe.returns["series_id"].unique().implode()))):
            raise DataError(f"factors: {both[0]!r} is also the id of another series. Rename one.")
        rows = RETURNS.conform(added).filter(pl.col("month") <= universe.as_of)
        everything = pl.concat([universe.returns, rows]).sort("series_id", "month")
        universe = replace(universe, returns=everything)
        # French's files bring cash along. It is nearly constant, and would take alpha's place.
        is_cash = ids.str.contains("(?i)(^|:)rf$")
        if not models and is_cash.any():
            inputs.warn([f"factors: {ids.filter(is_cash)[0]!r} is cash, and is left out."])
        default = {"factors": list(ids.filter(~is_cash))}
        settings = settings.with_overrides("models", factor_models=models or default)
    known = universe.returns["series_id"].unique()
    applying = fitting.factor_models(known, settings, universe.funds["series_id"])
    if factors is not None or models:
        applying = settings.factor_models
    if not applying:
        raise SettingsError("factors: there are none. Give a frame of their monthly returns.")
    spans = windows_of(universe.funds, settings.windows)
    return FACTOR_FITS.validate(fitting.factor_fits(universe, spans, applying))


def var(
    returns: Any,
    series: Series = None,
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
    source = source_of(returns, given)
    found = monte_carlo.simulated_var(
        source.universe,
        source.chosen(series, role, strategy),
        horizon=horizon,
        confidence=confidence,
        paths=paths,
        block=block,
        seed=seed,
    )
    inputs.warn(monte_carlo.var_warnings(found))
    return found


def garch(
    returns: Any,
    series: Series = None,
    *,
    confidence: float = 0.975,
    path: bool = False,
    max_iterations: int = 500,
    role: str | None = None,
    strategy: str | None = None,
    **given: Any,
) -> pl.DataFrame:
    """Next month's modified VaR and Sharpe ratio by AR(1)-GARCH(1,1); with `path`, past ones."""
    source = source_of(returns, given)
    chosen = source.chosen(series, role, strategy)
    found = forecasting.garch_risk(
        source.universe, chosen, confidence=confidence, max_iterations=max_iterations
    )
    inputs.warn(forecasting.garch_warnings(found.forecasts))
    return found.paths if path else found.forecasts


def intervals(
    returns: Any,
    *,
    measures: Series = None,
    window: str = "36m",
    confidence: float = 0.9,
    draws: int = 500,
    block: int | None = None,
    seed: int = 0,
    role: str | None = None,
    strategy: str | None = None,
    **given: Any,
) -> pl.DataFrame:
    """Bootstrap intervals of measures and of their ranks, with a verdict on each."""
    source = source_of(returns, given)
    found = rank_intervals(
        select_peers(source.universe, role, strategy),
        source.settings,
        measures=listed(measures),
        window=window,
        draws=draws,
        block=block,
        confidence=confidence,
        seed=seed,
    )
    inputs.warn(interval_reliability.interval_warnings(found))
    return found
