"""The demo's portfolio weights. It holds only funds that report every month under any seed."""

from datetime import date

import polars as pl

from hedgescore.demo.strategies import STRATEGIES

# At a year's end: which veteran of each strategy, the share of all those, and the market's.
_PLANS = {2017: (2, 0.6, 0.3), 2020: (2, 0.7, 0.25), 2023: (3, 0.8, 0.15)}


def portfolio_weights() -> pl.DataFrame:
    """A fund of each strategy beside the market, with the rest in cash. Later it changes funds."""
    rows = []
    for year, (number, in_funds, in_market) in _PLANS.items():
        each = round(in_funds / len(STRATEGIES), 3)
        weights = {f"{strategy.code}{number:02}": each for strategy in STRATEGIES}
        for series_id, weight in (weights | {"market": in_market}).items():
            rows.append(("Synthetic Portfolio", date(year, 12, 31), series_id, weight))
    return pl.DataFrame(rows, ["portfolio", "date", "series_id", "weight"], orient="row")
