"""Recompute the scores without backfilled months, and on unsmoothed returns."""

from dataclasses import replace

import polars as pl

from hedgescore.schemas.scores import WINDOW_FLAGS
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.scores.measuring import flag_windows, measure_windows
from hedgescore.transforms.universe.windows import windows_of

MIN_MONTHS_TO_UNSMOOTH = 24

_WINDOW_COLUMNS = ("series_id", "window_name", "window_start", "window_end")


def ex_backfill(universe: Universe, measured: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Rescore each fund from its listing month on. A fund of unknown listing gets no rows."""
    listing = pl.col("listing_month")
    untouched = universe.funds.filter(listing <= pl.col("first_month"))
    cut = universe.funds.filter(listing > pl.col("first_month"))
    returns = (
        universe.returns.join(
            cut.select("series_id", listing), on="series_id", maintain_order="left"
        )
        .filter(pl.col("month") >= listing)
        .drop("listing_month")
    )
    first_listed = returns.group_by("series_id").agg(first_month=pl.col("month").min())
    funds = cut.drop("first_month").join(first_listed, on="series_id", maintain_order="left")
    listed = with_returns(universe, funds, returns)
    windows = flag_windows(listed, windows_of(listed.funds, settings.windows))
    kept = measured.filter(pl.col("series_id").is_in(untouched["series_id"].implode()))
    return _merged(kept, measure_windows(listed, windows, settings))


def unsmoothed(universe: Universe, measured: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Rescore after Geltner's unsmoothing, (rₜ − ρ·rₜ₋₁)/(1 − ρ), where ρ is positive.

    The windows and their flags stay. A fund's first month has no month before it and drops out,
    and no corrected month loses more than everything.
    """
    rho = pl.col("unsmoothing_rho")
    histories = windows_of(universe.funds, ["itd"])
    smoothed = (
        measure_windows(universe, histories, settings, ["n_months", "autocorrelation"])
        .filter(pl.col("n_months") >= MIN_MONTHS_TO_UNSMOOTH, pl.col("autocorrelation") > 0)
        .select("series_id", unsmoothing_rho="autocorrelation")
    )
    ret, series = pl.col("ret"), pl.col("series_id")
    returns = (
        universe.returns.join(smoothed, on="series_id", maintain_order="left")
        .with_columns(ret=((ret - rho * ret.shift()) / (1 - rho)).clip(lower_bound=-1))
        .filter(series == series.shift())
        .drop("unsmoothing_rho")
    )
    is_smoothed = series.is_in(smoothed["series_id"].implode())
    corrected = with_returns(universe, universe.funds.filter(is_smoothed), returns)
    windows = measured.filter(is_smoothed).select(*_WINDOW_COLUMNS, *(c.name for c in WINDOW_FLAGS))
    merged = _merged(measured.filter(~is_smoothed), measure_windows(corrected, windows, settings))
    return merged.join(smoothed, on="series_id", how="left", maintain_order="left")


def with_returns(universe: Universe, funds: pl.DataFrame, returns: pl.DataFrame) -> Universe:
    """Make a universe of `funds` with adjusted `returns`. Benchmarks stay as reported."""
    renamed = pl.lit("\0") + pl.col("series_id")  # sorts first, and no file can hold such an id
    benchmarks = universe.returns_of(funds["benchmark"].unique()).with_columns(series_id=renamed)
    return replace(
        universe,
        funds=funds.with_columns(benchmark=pl.lit("\0") + pl.col("benchmark")),
        returns=pl.concat([benchmarks, returns]),
    )


def _merged(kept: pl.DataFrame, remeasured: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([kept, remeasured.select(kept.columns)]).sort("series_id", maintain_order=True)
