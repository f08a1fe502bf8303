"""`factor_fits`: regressions of excess returns on factors."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from hedgescore.api import inputs
from hedgescore.api.analysis_input import AnalysisInput, FrameOrSnapshot, analysis_input, as_list
from hedgescore.schemas.analyses import FACTOR_FITS
from hedgescore.schemas.errors import DataError, SettingsError
from hedgescore.schemas.frames import Frame
from hedgescore.schemas.inputs import RETURNS
from hedgescore.transforms.analysis import factors as fitting
from hedgescore.transforms.universe.windows import windows_of


def factor_fits(
    returns: FrameOrSnapshot,
    factors: Frame | None = None,
    *,
    models: Mapping[str, Sequence[str]] | None = None,
    windows: str | Sequence[str] = "itd",
    **given: Any,
) -> pl.DataFrame:
    """Regress each series' excess return on the factors of each model.

    Args:
        returns: Monthly returns in a frame, as for `hedgescore.score`; or a home or a snapshot
            from `hedgescore.open`. A home stands for its latest snapshot.
        factors: The factors' monthly returns in a frame, each an excess return or a spread. By
            default a snapshot's own.
        models: The ids of each model's factors, by the model's name. By default `factors` are one
            model, called "factors", without French's `RF`; a snapshot has its own models.
        windows: One window or several, such as "36m". Default: "itd".
        **given: Settings, such as `mar=0.05`. With a frame, also `benchmark`, `risk_free`,
            `as_of` and `master`, as for `hedgescore.score`.

    Returns:
        A row for each `series_id`, `window_name`, `model` and `term` ("alpha" or a factor), with
        `estimate` (the loading, or the intercept × 12), `t_stat`, `t_stat_newey_west`, `r_squared`
        and `n_months`. A fit is null with under 3 months for each factor, or collinear factors.

    Raises:
        DataError: A frame cannot be monthly returns, or a factor has the id of another series.
        SettingsError: There are no factors, or a window or setting is not valid.

    Example:
        A fund that earns half of the market's return, and 0.1% a month besides:

        >>> import polars as pl
        >>> from hedgescore.api import analysis
        >>> months = [f"{2020 + n // 12}-{n % 12 + 1:02}" for n in range(24)]
        >>> market = pl.DataFrame({"month": months, "market": [0.04, -0.02, 0.01, -0.01] * 6})
        >>> fund = market.select("month", A=0.001 + 0.5 * pl.col("market"))
        >>> fits = analysis.factor_fits(fund, market)
        >>> fits.select("term", pl.col("estimate").round(4)).rows()
        [('alpha', 0.012), ('market', 0.5)]
    """
    chosen = {
        "windows": as_list(windows),
        "factor_models": models,
    }
    source = analysis_input(returns, given | chosen)
    source = with_factors(source, factors, bool(models))
    if not (applying := source.settings.factor_models):
        raise SettingsError("factors: there are none", "Give a frame of their monthly returns")
    spans = windows_of(source.universe.funds, source.settings.windows)
    return FACTOR_FITS.validate(fitting.factor_fits(source.universe, spans, applying))


def with_factors(
    source: AnalysisInput, factors: Frame | None, has_models: bool = False
) -> AnalysisInput:
    """Add a frame of factors, and set `factor_models` to the models that apply.

    Unless the caller `has_models`, the frame's factors make up one.
    """
    universe, settings = source.universe, source.settings
    if factors is not None:
        added = inputs.checked_returns(factors, "factors")[0].with_columns(aum=None)
        ids = added["series_id"].unique(maintain_order=True)
        if len(both := ids.filter(ids.is_in(universe.returns["series_id"].unique().implode()))):
            raise DataError(f"factors: {both[0]!r} is also the id of another series", "Rename one")
        rows = RETURNS.conform(added).filter(pl.col("month") <= universe.as_of)
        everything = pl.concat([universe.returns, rows]).sort("series_id", "month")
        universe = replace(universe, returns=everything)
        # French's files bring cash along. It is nearly constant, and would take alpha's place.
        is_cash = ids.str.contains("(?i)(^|:)rf$")
        if not has_models:
            inputs.warn(
                f"factors: {each!r} is cash, and is left out." for each in ids.filter(is_cash)
            )
            default = {"factors": list(ids.filter(~is_cash))}
            settings = settings.with_overrides("models", factor_models=default)
    known = universe.returns["series_id"].unique()
    applying = fitting.factor_models(known, settings, universe.funds["series_id"])
    if factors is None and not has_models:
        settings = settings.model_copy(update={"factor_models": applying})
    return replace(source, universe=universe, settings=settings)
