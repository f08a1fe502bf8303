"""Small synthetic universes, written as arrays."""

from datetime import date

import numpy as np
import polars as pl

from hedgescore.schemas.inputs import RETURNS
from hedgescore.schemas.months import index_of, month_at
from hedgescore.schemas.universe import FUNDS, Universe

START = date(2000, 1, 31)


def month(position, start=START):
    return month_at(index_of(start) + position)


def long_frame(series, start=START):
    """Arrays that all begin at `start`, with NaN for a month that is not reported."""
    rows = [
        (name, month(position, start), float(value), None)
        for name, values in sorted(series.items())
        for position, value in enumerate(values)
        if not np.isnan(value)
    ]
    return pl.DataFrame(rows, RETURNS.dtypes, orient="row")


def universe(funds, others=None, risk_free=0.0, start=START, **facts):
    """`risk_free` is monthly. Each of `facts` is a column of FUNDS: one value, or a dict by id."""
    returns = long_frame(funds | (others or {}), start)
    n = max(map(len, funds.values()))
    rows = []
    for name, values in sorted(funds.items()):
        first, *_, last = np.flatnonzero(~np.isnan(values)).repeat(2).tolist()
        alive = n - 1 - last <= 6
        row = dict.fromkeys(FUNDS.dtypes) | {
            "series_id": name,
            "name": name,
            "role": "fund",
            "fund_group": name,
            "is_primary": True,
            "first_month": month(first, start),
            "last_month": month(last, start),
            "months_stale": n - 1 - last,
            "status": "live" if last == n - 1 else "stale" if alive else "dead",
            "is_survivor": alive,
            "listing_basis": "unknown",
        }
        given = {k: v.get(name, row[k]) if isinstance(v, dict) else v for k, v in facts.items()}
        rows.append(row | given)
    rates = long_frame({"": np.broadcast_to(risk_free, n)}, start)
    return Universe(
        month(n - 1, start),
        pl.from_dicts(rows, FUNDS.dtypes),
        returns,
        rates.select("month", "ret", is_carried=False),
    )


def noise(seed, shape, mean=0.006, deviation=0.03):
    return np.random.default_rng(seed).normal(mean, deviation, shape)


def without(values, *positions):
    """A copy that lacks the months at these positions or slices."""
    values = np.array(values, dtype=float)
    for position in positions:
        values[position] = np.nan
    return values


# Plain restatements of some measures, to check the analyses against.


def annual(returns):
    return np.prod(1 + returns) ** (12 / len(returns)) - 1


def sharpe(returns, risk_free=0.0):
    cash = annual(np.broadcast_to(risk_free, len(returns)))
    return (annual(returns) - cash) / (np.std(returns, ddof=1) * 12**0.5)


def drawdown(returns):
    wealth = np.cumprod([1, *(1 + returns)])
    return (1 - wealth / np.maximum.accumulate(wealth)).max()


def modified_quantile(sample, z):
    from scipy import stats

    s, k = stats.skew(sample), stats.kurtosis(sample)
    return z + (z**2 - 1) * s / 6 + (z**3 - 3 * z) * k / 24 - (2 * z**3 - 5 * z) * s**2 / 36
