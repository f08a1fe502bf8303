"""The least and the most that a fully invested portfolio may hold of each series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from hedgescore.schemas.errors import SettingsError, suggest
from hedgescore.transforms.analysis.arrays import Floats

_SLACK = 1e-9


@dataclass(frozen=True)
class Limits:
    """What the investor allows. `by_series` replaces both weights for the series that it names.

    With `max_leverage`, the maximum-AIRAP portfolio invests from 0 to that many times its capital,
    and the bounds apply to shares of what it invests.
    """

    min_weight: float = 0.0
    max_weight: float = 1.0
    by_series: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    max_leverage: float | None = None

    def __post_init__(self) -> None:
        if self.max_leverage is not None and not 0 < self.max_leverage <= 10:
            raise SettingsError(
                f"leverage: {self.max_leverage:g} cannot be used. Give a multiple of capital above "
                "0 and up to 10, such as 2."
            )

    def bounds(self, series_ids: Sequence[str]) -> "Bounds":
        for name in self.by_series:
            if name not in series_ids:
                raise SettingsError(
                    f"bounds: {name!r} is not among the chosen series. {suggest(name, series_ids)}"
                )
        pairs = [self.by_series.get(s, (self.min_weight, self.max_weight)) for s in series_ids]
        for name, (least, most) in zip(series_ids, pairs, strict=True):
            if not -2 <= least <= most <= 3:
                raise SettingsError(
                    f"bounds: {name!r} cannot be held between {least:g} and {most:g}. Give the "
                    "least weight, then the most, from -2 to 3; write 25% as 0.25."
                )
        low, high = np.array(pairs, dtype=float).T
        if low.sum() > 1 + _SLACK:
            raise SettingsError(
                f"bounds: the least weights of the {len(low)} series sum to {low.sum():.2%}, which "
                "is over 100%. Lower them, or choose fewer series."
            )
        if high.sum() < 1 - _SLACK:
            raise SettingsError(
                f"bounds: the greatest weights of the {len(low)} series sum to {high.sum():.2%}, "
                "which is under 100%. Raise them, or choose more series."
            )
        return Bounds(low, high)


@dataclass(frozen=True)
class Bounds:
    """Bounds that some weights with a sum of 1 can meet."""

    low: Floats
    high: Floats

    def greatest(self, reward: Floats) -> Floats:
        """The weights with the greatest `reward` · weights: fill the best series first."""
        order = np.argsort(-reward, kind="stable")
        room = (self.high - self.low)[order]
        left = 1 - self.low.sum() - (np.cumsum(room) - room)
        weights = self.low.copy()
        weights[order] += np.clip(left, 0, room)
        return weights

    def nearest(self, weights: Floats) -> Floats:
        """The allowed weights nearest to these: all are moved alike, each as far as it may go."""
        moves = np.sort(np.concatenate([self.low - weights, self.high - weights]))
        sums = np.clip(weights + moves[:, None], self.low, self.high).sum(axis=1)
        allowed: Floats = np.clip(weights + np.interp(1, sums, moves), self.low, self.high)
        return allowed

    def even(self) -> Floats:
        return self.nearest(np.zeros(len(self.low)))

    def on_shares(self) -> Floats:
        """A matrix A such that A·y ≥ 0 says that y/Σy is within the bounds, whatever Σy is."""
        own = np.eye(len(self.low))
        return np.vstack([own - self.low[:, None], self.high[:, None] - own])
