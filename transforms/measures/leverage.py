"""The leverage that maximises power utility, solved for all windows at once."""

import numpy as np

from hedgescore.transforms.array_types import Floats
from hedgescore.transforms.measures.engine.layout import Layout

MAX_LEVERAGE = 10.0
_TOLERANCE = 1e-9
_MAX_STEPS = 200


def optimal_leverage(layout: Layout, excess: Floats, risk_free: Floats, aversion: float) -> Floats:
    """Find the w in [0, 10] that maximises the utility of f + w·e; NaN if a rate is missing.

    Utility is concave in w, so Newton's method on its slope, kept inside a bracket, finds it.
    """
    c, lengths, starts = aversion, layout.lengths, layout.starts
    cash = 1 + risk_free
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        # Wealth is cash·(1 + w·edge), so a month's marginal utility is weight·(1 + w·edge)^−c.
        edge, weight = excess / cash, excess * cash**-c
        ruin = 1 / np.abs(np.minimum(np.minimum.reduceat(edge, starts), 0))
        slope_at_0 = np.add.reduceat(weight, starts)
        answer = np.where(np.isnan(slope_at_0), np.nan, 0.0)

        unsolved = np.arange(len(lengths))
        low, high = np.zeros(len(lengths)), np.minimum(ruin, MAX_LEVERAGE)
        ceiling = np.where(ruin > MAX_LEVERAGE, MAX_LEVERAGE, 0.9 * ruin)
        w = np.minimum(slope_at_0 / (c * np.add.reduceat(weight * edge, starts)), ceiling)
        going = slope_at_0 > 0
        for _ in range(_MAX_STEPS):
            if not going.any():
                return answer
            if not going.all():
                kept = np.repeat(going, lengths)
                edge, weight = edge[kept], weight[kept]
                unsolved, lengths = unsolved[going], lengths[going]
                w, low, high = w[going], low[going], high[going]
                starts = np.cumsum(lengths) - lengths
            wealth = 1 + np.repeat(w, lengths) * edge
            marginal = weight * wealth**-c
            slope = np.add.reduceat(marginal, starts)
            newton = w + slope / (c * np.add.reduceat(marginal * edge / wealth, starts))
            newton = np.where(
                ruin[unsolved] > MAX_LEVERAGE, np.minimum(newton, MAX_LEVERAGE), newton
            )
            low, high = np.where(slope > 0, w, low), np.where(slope > 0, high, w)
            inside = (newton >= low) & (newton <= high)
            previous, w = w, np.where(inside, newton, (low + high) / 2)
            answer[unsolved] = w
            going = np.abs(w - previous) > _TOLERANCE
    answer[unsolved[going]] = np.nan
    return answer
