"""Drawing months at random, in blocks, so that smoothed returns keep their serial correlation."""

import numpy as np

from hedgescore.schemas.errors import SettingsError
from hedgescore.transforms.analysis.arrays import Integers


def usual_block(n_months: int) -> int:
    """The cube root of the sample's length: 3 for 36 months, 5 for 120."""
    return max(1, round(float(np.cbrt(n_months))))


def block_draws(n_months: int, length: int, draws: int, block: int, seed: int) -> Integers:
    """`draws` rows of `length` positions in a sample. Blocks wrap round, so no month is rarer."""
    if not 1 <= block <= n_months // 2:
        raise SettingsError(
            f"block: {block} months do not suit a sample of {n_months}. "
            f"Give from 1 to {n_months // 2}."
        )
    starts = np.random.default_rng(seed).integers(n_months, size=(draws, -(-length // block), 1))
    return (starts + np.arange(block)).reshape(draws, -1)[:, :length] % n_months


def check_confidence(confidence: float) -> None:
    if not 0.5 < confidence < 1:
        raise SettingsError(
            f"confidence: {confidence:g} is not between 0.5 and 1. Write 95% as 0.95."
        )
