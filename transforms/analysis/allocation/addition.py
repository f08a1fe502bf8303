"""What one more fund does to a given portfolio."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from hedgescore.schemas.analyses.allocation import ADDITION
from hedgescore.schemas.errors import SettingsError
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis.allocation.common_months import History
from hedgescore.transforms.analysis.attribution import WEIGHT_TOLERANCE
from hedgescore.transforms.analysis.ordering import merit
from hedgescore.transforms.analysis.selection import measure_names


def add_fund(
    history: History, holdings: Mapping[str, float], fund: str, share: float, settings: Settings
) -> pl.DataFrame:
    """ADDITION: `share` of the capital moves to `fund`, taken from the holdings in proportion.

    `history` covers the holdings and the fund, so both portfolios are scored on the same months.
    """
    total = sum(holdings.values())
    if not abs(total - 1) <= WEIGHT_TOLERANCE:
        raise SettingsError(
            f"holdings: the weights sum to {total:.2%}, not 100%. Mend them; write 25% as 0.25."
        )
    if not 0 < share <= 1:
        raise SettingsError(f"share: {share:g} is not above 0 and up to 1. Write 10% as 0.1.")
    before = np.array([holdings.get(each, 0) / total for each in history.series_ids])
    after = before * (1 - share)
    after[history.series_ids.index(fund)] += share

    earned = {
        "before": history.portfolio_returns(before),
        "after": history.portfolio_returns(after),
    }
    scores = history.score(earned, settings)
    rows = []
    for name in measure_names(None, settings):
        value, gain = pl.col(name).cast(pl.Float64), merit(name).last() - merit(name).first()
        rows.append(
            scores.select(
                measure=pl.lit(name),
                before=value.first(),
                after=value.last(),
                change=value.last() - value.first(),
                is_better=pl.when(gain != 0).then(gain > 0),
            )
        )
    return ADDITION.validate(pl.concat(rows))
