"""Helpers for undefined values, which are NaN inside an analysis and null in its result."""

import numpy as np
import polars as pl

from hedgescore.transforms.array_types import Floats
from hedgescore.transforms.measures.engine.graph import NEGLIGIBLE as NEGLIGIBLE


def ratio(numerator: Floats, risk: Floats) -> Floats:
    """`numerator` over `risk`; NaN where the risk is negligible."""
    return numerator / np.where(risk > NEGLIGIBLE, risk, np.nan)


def nan_to_null(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(pl.col(pl.Float64).fill_nan(None))
