"""Omega as a function of the threshold."""

from collections.abc import Sequence

import polars as pl

from hedgescore.schemas.scores import OMEGA_CURVES
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.measures.downside import monthly_target
from hedgescore.transforms.measures.engine.graph import WINDOW, per_risk, r
from hedgescore.transforms.universe.panel import Panel


def omega_curves(
    universe: Universe, windows: pl.DataFrame, thresholds: Sequence[float]
) -> pl.DataFrame:
    """OMEGA_CURVES for windows of any of the universe's series, at annual thresholds."""
    if windows.is_empty() or not thresholds:
        return OMEGA_CURVES.empty()
    panel = Panel(universe)
    months = panel.months(panel.spans(windows), with_references=False)
    grid = pl.DataFrame({"threshold": sorted(thresholds)}, schema={"threshold": pl.Float64})
    grid = grid.with_columns(target=monthly_target(pl.col("threshold")))
    shortfalls = {
        f"shortfall_{place}": (target - r).clip(lower_bound=0).mean()
        for place, target in enumerate(grid["target"])
    }
    by_window = (
        months.with_columns(WINDOW.set_sorted())
        .group_by("window", maintain_order=True)
        .agg(mean=r.mean(), **shortfalls)
    )
    shortfall = pl.col("shortfall")
    # Gains above a threshold exceed shortfalls below it by just what the mean does.
    gain = (shortfall + pl.col("mean") - pl.col("target")).clip(lower_bound=0)
    return OMEGA_CURVES.conform(
        windows.select("series_id", "window_name")[by_window["window"]]
        .hstack(by_window.select("mean"))
        .join(grid, how="cross", maintain_order="left_right")
        .with_columns(shortfall=by_window.select(list(shortfalls)).to_numpy(order="c").ravel())
        .with_columns(omega_ratio=per_risk(gain, shortfall))
    )
