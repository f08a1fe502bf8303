"""The synthetic strategies: their factor loadings, alpha, crash risk and smoothing."""

from dataclasses import dataclass

import numpy as np

from hedgescore.demo.markets import MONTHS, Markets, fat_tailed
from hedgescore.transforms.array_types import Floats


@dataclass(frozen=True)
class Strategy:
    """The parameters from which a synthetic strategy's funds are drawn."""

    code: str
    name: str
    n_funds: int
    loadings: tuple[float, float, float, float]
    """On Mkt-RF, SMB, HML and Mom."""
    alpha: float
    volatility: float
    """Of what the factors do not explain. This and alpha are annual."""
    crash_loading: float
    """Negative for a strategy that in effect sells insurance, which skews it to the left."""
    smoothing: float = 0.0
    """The share of a month's true return that is reported one or two months late."""
    holds_bonds: bool = False


STRATEGIES = (
    Strategy("ELS", "Equity Long/Short", 70, (0.45, 0.20, -0.05, 0.10), 0.015, 0.090, 0.0),
    Strategy("EMN", "Market Neutral", 30, (0.04, 0.02, 0.10, 0.12), 0.015, 0.050, -0.05),
    Strategy("EVD", "Event Driven", 40, (0.25, 0.12, 0.10, 0.0), 0.028, 0.060, -0.35, 0.25),
    Strategy("MAC", "Global Macro", 40, (0.12, 0.0, 0.05, 0.10), 0.025, 0.095, 0.10),
    Strategy("CTA", "Managed Futures", 40, (0.0, 0.0, 0.0, 0.25), 0.010, 0.130, 0.45),
    Strategy("CRD", "Credit", 35, (0.12, 0.04, 0.08, 0.0), 0.038, 0.045, -0.65, 0.45, True),
    Strategy("CVA", "Convertible Arbitrage", 20, (0.1, 0.05, 0, 0), 0.035, 0.050, -0.60, 0.35),
    Strategy("EMK", "Emerging Markets", 25, (0.60, 0.15, 0.10, 0.0), 0.015, 0.130, -0.40, 0.15),
)


def style_shocks(rng: np.random.Generator, strategy: Strategy) -> Floats:
    """What the funds of a strategy have in common beyond the factors."""
    shocks = fat_tailed(rng, len(MONTHS), degrees=6)
    style: Floats = 0.45 * strategy.volatility / 12**0.5 * (shocks - shocks.mean())
    return style


def systematic_excess(strategy: Strategy, markets: Markets, style: Floats) -> Floats:
    """The excess return of the strategy's typical fund, before its alpha and its own luck."""
    exposure: Floats = markets.factors @ np.array(strategy.loadings)
    return exposure + strategy.crash_loading * markets.stress + style


def smoothed(returns: Floats, share: float) -> Floats:
    """Report `share` of each month's return one or two months late, as stale prices do."""
    weights = [1 - share, share * 2 / 3, share / 3]
    return np.convolve(returns, weights)[: len(returns)].astype(np.float64)
