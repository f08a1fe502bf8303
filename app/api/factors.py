"""`factor_fits`: regressions of excess returns on factors."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from hedgescore.api import inputs
from hedgescore.api.analysis_input import FrameOrSnapshot, analysis_input, as_list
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
    """The table `factor_fits`: each series' excess return on each model's factors.

    `factors` is a frame of their monthly returns; a snapshot has its own. `models` names sets of
    them. By default all are one model, `factors`; or on a snapshot, its own models.
    """
    chosen = {
        "windows": as_list(windows),
        "factor_models": models,
    }
    source = analysis_input(returns, given | chosen)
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
        if not models and is_cash.any():
            inputs.warn([f"factors: {ids.filter(is_cash)[0]!r} is cash, and is left out."])
        default = {"factors": list(ids.filter(~is_cash))}
        settings = settings.with_overrides("models", factor_models=models or default)
    known = universe.returns["series_id"].unique()
    applying = fitting.factor_models(known, settings, universe.funds["series_id"])
    if factors is not None or models:
        applying = settings.factor_models
    if not applying:
        raise SettingsError("factors: there are none", "Give a frame of their monthly returns")
    spans = windows_of(universe.funds, settings.windows)
    return FACTOR_FITS.validate(fitting.factor_fits(universe, spans, applying))
