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
    """Estimate bootstrap confidence intervals for measures, and for the ranks that they give.

    Only series that reported every month of the window take part. All are resampled on the same
    months, allowing for smoothing. The time grows with series × draws.

    Args:
        returns: Monthly returns in a frame, as for `hedgescore.score`; or a home or a snapshot
            from `hedgescore.open`. A home stands for its latest snapshot.
        measures: One name or several, from docs/measures.md. By default the headline measures.
        window: A trailing window of at least 12 months. Default: "36m".
        confidence: What each interval covers, above 0.5 and under 1. Default: 0.9.
        draws: How many resamples, at least 4/(1 − confidence). Default: 500.
        block: The months in each resampled block. By default the cube root of the window's.
        seed: The same seed repeats a result. Default: 0.
        role: Rank the series of this role, "fund" or "index". By default the funds, or the
            indices if there is no fund.
        strategy: Rank only those of this strategy. By default all.
        **given: Settings, such as `mar=0.05`. With a frame, also `benchmark`, `risk_free`,
            `as_of` and `master`, as for `hedgescore.score`.

    Returns:
        A row for each `measure` and `series_id`, with `name`; `value`, from `value_low` to
        `value_high`; `rank` (1 is best), from `rank_best` to `rank_worst`, among `peer_count`;
        `not_ranked`, the reason for no rank; and `n_draws`, the resamples with a value. `verdict`
        is "holds" if such intervals proved reliable in simulation, and any other comes with a
        warning. `held_at_90` is the share of true values that 90% intervals held there.

    Raises:
        DataError: A frame cannot be monthly returns, or no series has the whole window.
        SettingsError: A measure or strategy is unknown, or an argument is out of range.

    Example:
        B is A less a fee of 0.2% a month, so A ranks first in every resample.

        >>> import numpy as np
        >>> import polars as pl
        >>> from hedgescore.api import analysis
        >>> months = [f"{2020 + n // 12}-{n % 12 + 1:02}" for n in range(36)]
        >>> gross = np.random.RandomState(1).normal(0.01, 0.02, 36)
        >>> returns = pl.DataFrame({"month": months, "A": gross, "B": gross - 0.002})
        >>> ranks = analysis.intervals(returns, measures="sharpe_ratio", draws=100)
        >>> ranks.select("series_id", "rank", "rank_best", "rank_worst", "verdict").rows()
        [('A', 1, 1, 1, 'holds'), ('B', 2, 2, 2, 'holds')]
    """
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
