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
    """Simulate the value at risk (VaR) and expected shortfall (CVaR) of a compounded return.

    Each series is simulated twice from its whole history: with independent normal log returns, and
    with blocks of its own months, which keep its fat tails and most of its smoothing. A
    portfolio is taken at today's weights, over its holdings' history.

    Args:
        returns: Monthly returns in a frame, as for `hedgescore.score`; or a home or a snapshot
            from `hedgescore.open`. A home stands for its latest snapshot.
        series: Ids or names. By default every series of a frame; a snapshot needs `series`,
            `role` or `strategy`.
        horizon: The months over which the return is compounded. Default: 12.
        confidence: One-sided, above 0.5 and under 1. Default: 0.95.
        paths: How many returns to draw. At least 20 must fall beyond the VaR. Default: 100000.
        block: The months in each resampled block. By default the cube root of the history's.
        seed: The same seed repeats a result. Default: 0.
        role: Also take the series of this role, "fund" or "index", that reported the last month.
        strategy: The same, for the funds of this strategy.
        **given: Settings, such as `mar=0.05`. With a frame, also `benchmark`, `risk_free`,
            `as_of` and `master`, as for `hedgescore.score`.

    Returns:
        A row for each `series_id` and `method` ("normal" or "resampled"), with `name`,
        `last_month`, `n_months`, `horizon`, `confidence`, `var` and `cvar`. Losses are positive
        decimals. With under 24 months they are null, and there is a warning.

    Raises:
        DataError: A frame cannot be monthly returns.
        SettingsError: A series is unknown, none is chosen, or an argument is out of range.

    Example:
        A fund loses 6% in one month of twelve. The normal model sees half of that risk.

        >>> import polars as pl
        >>> from hedgescore.api import analysis
        >>> months = [f"{2020 + n // 12}-{n % 12 + 1:02}" for n in range(24)]
        >>> year = [0.01, 0.02, 0.01, 0.0, 0.01, -0.06, 0.01, 0.02, 0.0, 0.01, 0.02, 0.01]
        >>> risk = analysis.var(pl.DataFrame({"month": months, "A": year * 2}), horizon=1)
        >>> risk.select("method", pl.col("var").round(2)).rows()
        [('normal', 0.03), ('resampled', 0.06)]
    """
    source = analysis_input(returns, given)
    chosen = source.select_ids(series, role, strategy)
    found = monte_carlo.simulated_var(
        source.as_held_today(chosen),
        chosen,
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
    """Forecast next month's volatility, modified VaR and modified Sharpe ratio by AR(1)-GARCH(1,1).

    The fit uses a series' months since its last gap, and needs 60 of them. A portfolio is taken
    at today's weights, over its holdings' history.

    Args:
        returns: Monthly returns in a frame, as for `hedgescore.score`; or a home or a snapshot
            from `hedgescore.open`. A home stands for its latest snapshot.
        series: Ids or names. By default every series of a frame; a snapshot needs `series`,
            `role` or `strategy`.
        confidence: Of the VaR: one-sided, above 0.5 and under 1. Default: 0.975.
        path: Give the fitted value of each past month instead. The parameters come from all the
            months, so this is no backtest. Default: False.
        max_iterations: The optimiser's limit for each fit. Default: 500.
        role: Also take the series of this role, "fund" or "index", that reported the last month.
        strategy: The same, for the funds of this strategy.
        **given: Settings, such as `mar=0.05`. With a frame, also `benchmark`, `risk_free`,
            `as_of` and `master`, as for `hedgescore.score`.

    Returns:
        A row for each `series_id`, with `name`, `month` (the one forecast), `n_months`,
        `confidence`, and `fit`: "converged", or else "not_converged", "too_short" or "constant",
        with a warning and null figures. The monthly figures are `mean`, `volatility`,
        `var_modified` and `modified_sharpe`, with `cornish_fisher_valid`. The model is in `ar`,
        `arch`, `garch`, and its residuals' `skewness` and `excess_kurtosis`.

        With `path`, a row for each `series_id` and `month`, with `ret` and the monthly figures.

    Raises:
        DataError: A frame cannot be monthly returns.
        SettingsError: A series is unknown, none is chosen, or an argument is out of range.

    Example:
        A fund's monthly volatility switches between 3% and 1%. It ends calm, as does the forecast.

        >>> import numpy as np
        >>> import polars as pl
        >>> from hedgescore.api import analysis
        >>> months = [f"{2000 + n // 12}-{n % 12 + 1:02}" for n in range(240)]
        >>> draws = np.random.RandomState(0).normal(0.005, np.repeat([0.03, 0.01] * 4, 30))
        >>> forecast = analysis.garch(pl.DataFrame({"month": months, "A": draws}))
        >>> forecast.select("month", "fit", pl.col("volatility").round(2)).rows()
        [(datetime.date(2020, 1, 31), 'converged', 0.01)]
    """
    source = analysis_input(returns, given)
    chosen = source.select_ids(series, role, strategy)
    found = forecasting.garch_risk(
        source.as_held_today(chosen), chosen, confidence=confidence, max_iterations=max_iterations
    )
    inputs.warn(forecasting.garch_warnings(found.forecasts))
    return found.paths if path else found.forecasts
