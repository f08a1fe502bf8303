"""Small universes, written out by hand, for the tests of biases and indices."""

import polars as pl

from hedgescore.schemas.inputs import RETURNS
from hedgescore.schemas.months import month_at
from hedgescore.schemas.universe import FUNDS, RISK_FREE, Universe

JANUARY_2020 = 2020 * 12


def fund(series_id, returns, *, start=0, listed=None, aum=None, exit_reason=None, **facts):
    """`start` and `listed` count months from January 2020. A return of None is a gap."""
    months = [month_at(JANUARY_2020 + start + offset) for offset in range(len(returns))]
    assets = aum if isinstance(aum, list) else [aum] * len(returns)
    rows = [
        (series_id, month, float(ret), size)
        for month, ret, size in zip(months, returns, assets, strict=True)
        if ret is not None
    ]
    return rows, {
        "series_id": series_id,
        "role": "fund",
        "fund_group": series_id,
        "is_primary": True,
        "strategy": "macro",
        "first_month": months[0],
        "last_month": months[-1],
        "status": "dead" if exit_reason else "live",
        "is_survivor": not exit_reason,
        "exit_reason": exit_reason,
        "listing_month": None if listed is None else month_at(JANUARY_2020 + listed),
        "listing_basis": "unknown" if listed is None else "reported",
        **facts,
    }


def universe_of(*funds):
    rows = [row for returns, _ in funds for row in returns]
    returns = pl.DataFrame(rows, schema=RETURNS.dtypes, orient="row").sort("series_id", "month")
    facts = pl.from_dicts([facts for _, facts in funds], schema=FUNDS.dtypes).sort("series_id")
    return Universe(returns["month"].max(), facts, returns, RISK_FREE.empty())
