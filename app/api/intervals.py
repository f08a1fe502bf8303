"""`intervals`: bootstrap confidence intervals for measures and ranks."""

from typing import Any

import polars as pl

from hedgescore.api import inputs
from hedgescore.api.analysis_input import FrameOrSnapshot, OneOrMoreNames, analysis_input, as_list
from hedgescore.transforms.analysis import interval_reliability
from hedgescore.transforms.analysis.rank_intervals import rank_intervals
from hedgescore.transforms.analysis.selection import select_peers


def intervals(
    returns: FrameOrSnapshot,
    *,
    measures: OneOrMoreNames = None,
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
    source = analysis_input(returns, given)
    found = rank_intervals(
        select_peers(source.universe, role, strategy),
        source.settings,
        measures=as_list(measures),
        window=window,
        draws=draws,
        block=block,
        confidence=confidence,
        seed=seed,
    )
    inputs.warn(interval_reliability.interval_warnings(found))
    return found
