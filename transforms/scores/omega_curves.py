"""Omega as a function of the threshold."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from hedgescore.schemas.scores import OMEGA_CURVES
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.array_types import Floats
from hedgescore.transforms.measures.downside import monthly_target
from hedgescore.transforms.measures.engine.graph import per_risk
from hedgescore.transforms.measures.engine.layout import Layout
from hedgescore.transforms.universe.panel import Panel


def omega_curves(
    universe: Universe, windows: pl.DataFrame, thresholds: Sequence[float]
) -> pl.DataFrame:
    """Build the OMEGA_CURVES table: each window's Omega ratio at each annual threshold."""
    if windows.is_empty() or not thresholds:
        return OMEGA_CURVES.empty()
    panel = Panel(universe)
    spans = panel.spans(windows)
    filled = np.flatnonzero(spans.lengths)
    layout = Layout(spans.lengths[filled])
    returns = panel.read("r", layout.rows(spans.start[filled]))

    def mean(values: Floats) -> Floats:
        return layout.total(values) / layout.lengths

    grid = pl.DataFrame({"threshold": sorted(thresholds)}, schema={"threshold": pl.Float64})
    grid = grid.with_columns(target=monthly_target(pl.col("threshold")))
    shortfalls = np.column_stack([mean(np.maximum(each - returns, 0)) for each in grid["target"]])
    shortfall = pl.col("shortfall")
    # Gains above a threshold exceed shortfalls below it by just what the mean does.
    gain = (shortfall + pl.col("mean") - pl.col("target")).clip(lower_bound=0)
    return OMEGA_CURVES.conform(
        windows.select("series_id", "window_name")[filled]
        .with_columns(mean=mean(returns))
        .join(grid, how="cross", maintain_order="left_right")
        .with_columns(shortfall=shortfalls.ravel())
        .with_columns(omega_ratio=per_risk(gain, shortfall))
    )
