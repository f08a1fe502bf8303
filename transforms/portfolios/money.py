"""A portfolio's profit and internal rate of return (IRR) over a period."""

from datetime import date

import numpy as np
import polars as pl

from hedgescore.schemas.months import index_of, month_at
from hedgescore.schemas.portfolios import PORTFOLIO_WINDOWS
from hedgescore.transforms.array_types import Floats

# Where roots are looked for, as log(1 + rate): closely near 0, and as far as a month can take one.
_GRID = np.sinh(np.linspace(-7, 7, 4000)) / 10


def portfolio_windows(months: pl.DataFrame, windows: pl.DataFrame) -> pl.DataFrame:
    """Build PORTFOLIO_WINDOWS from PORTFOLIO_MONTHS. `windows` has the portfolios' `scores`."""
    spans = windows.select("series_id", "window_name", "window_start", "window_end").rows()
    rows = [
        {"portfolio": name, "window_name": window}
        | period_figures(months.filter(portfolio=name), start, end)
        for name, window, start, end in spans
    ]
    return pl.DataFrame(rows, PORTFOLIO_WINDOWS.dtypes)


def period_figures(months: pl.DataFrame, start: date, end: date) -> dict[str, float | None]:
    """Return a period's `ret` and amounts, or nothing if one of its months has no return."""
    rows = months.filter(pl.col("month").is_between(start, end)).sort("month")
    if rows["ret"].count() <= index_of(end) - index_of(start):
        return {}
    figures: dict[str, float | None] = {"ret": float((1 + rows["ret"]).product()) - 1}
    if rows["profit"].has_nulls():
        return figures
    opening, closing, flow = rows["opening_value"][0], rows["value"][-1], float(rows["flow"].sum())
    opened, ends, at_start = month_at(index_of(start) - 1), rows["month"], rows["opening_flow"]
    days = [opened, *ends.dt.month_start(), *ends, end]
    paid = np.array([opening, *at_start, *(rows["flow"] - at_start), -closing])
    irr = xirr(paid, np.array([(day - opened).days for day in days]))
    amounts = {"opening_value": opening, "value": closing, "flow": flow}
    return figures | amounts | {"profit": closing - opening - flow, "irr": irr}


def xirr(amounts: Floats, days: Floats) -> float | None:
    """Return the annual rate at which dated amounts are worth 0, if there is exactly one."""
    from scipy.optimize import brentq

    years, at = np.unique(days / 365, return_inverse=True)
    net = np.bincount(at, amounts)
    years, net = years[net != 0], net[net != 0]
    if not len(net):
        return None

    def worth(growth: Floats | float) -> Floats:
        exponents = -np.multiply.outer(growth, years)
        # Scaled, as only its sign matters, and it would overflow.
        return np.asarray(np.exp(exponents - exponents.max(axis=-1, keepdims=True)) @ net)

    (crossings,) = np.nonzero(np.diff(worth(_GRID) > 0))
    if len(crossings) != 1:
        return None
    low, high = _GRID[crossings[0] : crossings[0] + 2]
    return float(np.expm1(brentq(lambda growth: float(worth(growth)), low, high, xtol=1e-14)))
