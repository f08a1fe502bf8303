"""Bootstrap monthly returns so that smoothed ones keep their serial correlation."""

import numpy as np
from scipy.special import ndtri

from hedgescore.schemas.errors import SettingsError
from hedgescore.transforms.analysis.arrays import NEGLIGIBLE
from hedgescore.transforms.array_types import Floats, Integers


def default_block(n_months: int) -> int:
    """The default block length, the sample length's cube root: 3 for 36 months, 5 for 120."""
    return max(1, round(float(np.cbrt(n_months))))


def block_draws(n_months: int, length: int, draws: int, block: int, seed: int) -> Integers:
    """Draw a circular block bootstrap: `draws` rows of `length` positions in the sample."""
    if not 1 <= block <= n_months // 2:
        raise SettingsError(
            f"block: {block} months do not suit a sample of {n_months}",
            f"Give from 1 to {n_months // 2}",
        )
    starts = np.random.default_rng(seed).integers(n_months, size=(draws, -(-length // block), 1))
    return (starts + np.arange(block)).reshape(draws, -1)[:, :length] % n_months


def check_confidence(confidence: float) -> None:
    if not 0.5 < confidence < 1:
        raise SettingsError(
            f"confidence: {confidence:g} is not between 0.5 and 1", "Write 95% as 0.95"
        )


# A sieve bootstrap of order one, whose returns are as smooth as the series may be.
#
# Blocks of the returns themselves lose the dependence at every join, so their means vary too
# little. Here the smoothing is taken out, the shocks that remain are drawn, and the smoothing is
# put back. Arrays have a row per month and a column per series, with NaN for a month not reported.

_MOST_SMOOTHING = 0.9


def smoothing(returns: Floats) -> Floats:
    """Each series' first autocorrelation, with the downward bias of a short sample undone."""
    found = _autocorrelation(_centred(returns))
    return found + (1 + 4 * found) / len(returns)


def smoothing_errors(draws: int, seed: int) -> Floats:
    """Draw each resample's error in the estimated autocorrelation, in standard errors."""
    # Evenly spaced quantiles, so that even a few draws span the uncertainty.
    return ndtri((np.random.default_rng([seed, 1]).permutation(draws) + 0.5) / draws)


def smoothed_draws(returns: Floats, picks: Integers, errors: Floats) -> Floats:
    """Resample shocks by `picks` and smooth them again, giving returns by month, draw and series.

    All series share a draw's months and its error, so those that move together still do.
    """
    centred, missing = _centred(returns), np.isnan(returns)
    found = _autocorrelation(centred)
    shocks = np.vstack([centred[0] * np.sqrt(1 - found**2), centred[1:] - found * centred[:-1]])
    shocks = _centred(np.where(missing, np.nan, shocks))
    # A negative autocorrelation is not put back, but its share of the volatility is.
    shocks /= np.sqrt(1 - found.clip(max=0) ** 2)

    # A few years say little of the smoothing. Taking it as known would leave intervals too narrow.
    likely = smoothing(returns)
    standard_error = np.sqrt((1 - likely.clip(0, _MOST_SMOOTHING) ** 2) / len(returns))
    carried = (likely + errors[:, None] * standard_error).clip(0, _MOST_SMOOTHING)

    drawn = shocks[picks.T]
    drawn[0] /= np.sqrt(1 - carried**2)  # as variable as a month that has a past
    for month in range(1, len(drawn)):
        drawn[month] += carried * drawn[month - 1]
    # Nobody loses more than everything.
    return np.where(missing[picks.T], np.nan, np.maximum(drawn + _mean(returns), -1))


def _mean(values: Floats) -> Floats:
    return np.asarray(np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0).clip(1))


def _centred(values: Floats) -> Floats:
    """A missing month counts as an average one."""
    return np.nan_to_num(values - _mean(values))


def _autocorrelation(centred: Floats) -> Floats:
    """0 for a constant series."""
    squares = (centred**2).sum(axis=0)
    products = (centred[1:] * centred[:-1]).sum(axis=0)
    return np.asarray(products / np.where(squares > NEGLIGIBLE**2, squares, np.inf))
