"""The life of one synthetic fund: launch, backfill, listing, growth and perhaps death."""

from dataclasses import dataclass

import numpy as np

from hedgescore.demo.markets import MONTHS, Markets, fat_tailed
from hedgescore.demo.strategies import Strategy, smoothed
from hedgescore.transforms.array_types import Floats

BACKFILL_LIFT = 0.004
"""Added to each month before listing: only good early records are ever submitted."""
FINAL_YEAR_DRAG = {"liquidated": -0.013, "merged": -0.005, "closed_to_investors": 0.002, "": -0.009}
"""Added to each of a dead fund's last 12 months, by exit reason. "" is a fund that goes silent."""

_EXIT_ODDS = (0.5, 0.1, 0.1, 0.3)
_MEAN_MONTHS_LISTED = 190
_LAST = len(MONTHS) - 1


@dataclass(frozen=True)
class Life:
    """A fund's first, listing and last positions in MONTHS. `exit_reason` is None if alive."""

    first: int
    listed: int
    last: int
    exit_reason: str | None


def draw_life(rng: np.random.Generator, is_veteran: bool) -> Life:
    """Draw a fund's life. A veteran spans every month, so that no strategy is ever empty."""
    if is_veteran:
        return Life(0, 0, _LAST, None)
    first = max(0, int(rng.integers(-50, _LAST - 8)))
    backfill = int(rng.integers(6, 43)) if rng.random() < 0.65 else 0
    listed = min(first + backfill, _LAST - 3)
    last = listed + 14 + int(rng.exponential(_MEAN_MONTHS_LISTED))
    if last < _LAST - 6:
        return Life(first, listed, last, str(rng.choice(list(FINAL_YEAR_DRAG), p=_EXIT_ODDS)))
    months_late = int(rng.integers(1, 4)) if rng.random() < 0.08 else 0
    return Life(first, listed, _LAST - months_late, None)


def draw_returns(
    rng: np.random.Generator, strategy: Strategy, markets: Markets, systematic: Floats, life: Life
) -> Floats:
    """The reported returns from the fund's first month to its last."""
    gearing = rng.uniform(0.65, 1.4)
    alpha = strategy.alpha + rng.normal(0, 0.22 * strategy.volatility)
    luck = 0.85 * strategy.volatility / 12**0.5 * fat_tailed(rng, len(MONTHS), degrees=5)
    true = markets.risk_free + gearing * (alpha / 12 + systematic + luck)
    returns = smoothed(true, strategy.smoothing * rng.uniform(0.6, 1.25))
    returns[life.first : life.listed] += BACKFILL_LIFT
    if life.exit_reason is not None:
        returns[life.last - 11 : life.last + 1] += FINAL_YEAR_DRAG[life.exit_reason]
    return returns[life.first : life.last + 1]


def draw_share_class(rng: np.random.Generator, returns: Floats) -> Floats:
    """The same portfolio under a higher fee, with costs of its own."""
    return returns - 0.0004 + rng.normal(0, 0.04 * returns.std(), len(returns))


def draw_assets(rng: np.random.Generator, returns: Floats) -> Floats:
    """Assets that grow with returns, and with flows that chase the last year's."""
    last_year = np.convolve(returns, np.ones(12))[: len(returns)]
    youth = np.exp(-np.arange(len(returns)) / 36)
    flows = 0.035 * youth + 0.06 * (last_year - 0.10) + rng.normal(0, 0.015, len(returns))
    assets: Floats = rng.lognormal(np.log(25e6), 1.0) * np.cumprod((1 + returns) * (1 + flows))
    return assets
