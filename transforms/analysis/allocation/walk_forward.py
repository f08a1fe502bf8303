"""The methods out of sample: choose weights on past months, hold them, and move on."""

import numpy as np
import polars as pl

from hedgescore.schemas.analyses.allocation import METHODS, WALK_FORWARD
from hedgescore.schemas.errors import DataError, SettingsError
from hedgescore.schemas.settings import Settings
from hedgescore.transforms.analysis.allocation.bounds import Limits
from hedgescore.transforms.analysis.allocation.common_months import (
    History,
    least_months,
    with_measures,
)
from hedgescore.transforms.analysis.allocation.portfolios import choose

LEAST_TEST_MONTHS = 12


def cuts_of(history: History, lookback: int, hold: int) -> range:
    """The first row of each period in which weights are held."""
    n_months, n_series = history.returns.shape
    if lookback < least_months(n_series) or hold < 1:
        raise SettingsError(
            f"walk-forward: {n_series} series need a lookback of at least "
            f"{least_months(n_series)} months, and a hold of at least 1. Raise them."
        )
    if n_months < lookback + LEAST_TEST_MONTHS:
        raise DataError(
            f"walk-forward: the series share {n_months} months, and it needs {lookback} to choose "
            f"on and {LEAST_TEST_MONTHS} more to test on. Shorten the lookback, or leave out the "
            "series with the shortest histories."
        )
    return range(lookback, n_months, hold)


def walk_forward(
    history: History, limits: Limits, settings: Settings, lookback: int = 36, hold: int = 12
) -> pl.DataFrame:
    """WALK_FORWARD: weights from each `lookback` months are held for the `hold` months after."""
    cuts = cuts_of(history, lookback, hold)
    choices = [choose(history[cut - lookback : cut], limits, settings) for cut in cuts]

    earned, records = {}, []
    for method in METHODS:
        held = [each.weights.get(method, each.weights["min_variance"]) for each in choices]
        earned[method] = np.concatenate(
            [history[c : c + hold].portfolio_returns(w) for c, w in zip(cuts, held, strict=True)]
        )
        traded = np.abs(np.diff(held, axis=0)).sum(axis=1) / 2
        records.append(
            {
                "portfolio": method,
                "n_periods": len(cuts),
                "n_fallbacks": sum(method in each.unsolved for each in choices),
                "turnover": float(traded.mean()) if len(traded) else None,
            }
        )
    scores = history[lookback:].score(earned, settings)
    return with_measures(WALK_FORWARD, settings).validate(
        pl.DataFrame(records).join(scores, on="portfolio", maintain_order="left")
    )
