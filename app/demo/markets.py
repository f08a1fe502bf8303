"""Synthetic markets: a risk-free rate and four factors, with crashes where the crises fall."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from hedgescore.schemas.months import months_between
from hedgescore.transforms.array_types import Floats

MONTHS = months_between(date(1996, 1, 31), date(2025, 12, 31))
FACTORS = ("Mkt-RF", "SMB", "HML", "Mom")

_FACTOR_MEANS = np.array([0.0095, 0.0012, 0.0018, 0.0040])
_FACTOR_DEVIATIONS = np.array([0.036, 0.026, 0.027, 0.036])
# Invented excess returns of the market, so that each default crisis event has a fall in it.
_CRASHES = {
    "1997-08": -0.06,
    "1997-10": -0.04,
    "1998-08": -0.15,
    "2000-11": -0.09,
    "2001-02": -0.08,
    "2001-09": -0.09,
    "2002-07": -0.08,
    "2008-01": -0.06,
    "2008-06": -0.08,
    "2008-09": -0.10,
    "2008-10": -0.17,
    "2008-11": -0.08,
    "2011-09": -0.07,
    "2020-02": -0.07,
    "2020-03": -0.13,
    "2022-06": -0.08,
}
_RATE_AT_START_OF_YEAR = {
    1996: 0.05,
    2001: 0.05,
    2003: 0.01,
    2007: 0.05,
    2009: 0.002,
    2016: 0.002,
    2019: 0.023,
    2021: 0.001,
    2022: 0.002,
    2024: 0.05,
    2026: 0.04,
}


@dataclass(frozen=True)
class Markets:
    """The simulated risk-free rate, factors and market stress, with a row for each of MONTHS."""

    risk_free: Floats
    factors: Floats
    stress: Floats
    """How far the market fell beyond 4% in the month: what a seller of insurance pays for."""

    @property
    def market(self) -> Floats:
        return self.risk_free + self.factors[:, 0]


def fat_tailed(rng: np.random.Generator, size: int | tuple[int, int], degrees: int) -> Floats:
    """Student's t, scaled to a deviation of 1 and cut at 6."""
    draws: Floats = rng.standard_t(degrees, size) * np.sqrt(1 - 2 / degrees)
    return draws.clip(-6, 6)


def simulate_markets(rng: np.random.Generator) -> Markets:
    years = [month.year + month.month / 12 for month in MONTHS]
    rates = np.interp(years, list(_RATE_AT_START_OF_YEAR), list(_RATE_AT_START_OF_YEAR.values()))
    shocks = fat_tailed(rng, (len(MONTHS), len(FACTORS)), degrees=10)
    # Centred, so that every seed gives believable long-run premiums.
    factors = _FACTOR_MEANS + _FACTOR_DEVIATIONS * (shocks - shocks.mean(axis=0))
    for row, month in enumerate(MONTHS):
        factors[row, 0] = _CRASHES.get(f"{month:%Y-%m}", factors[row, 0])
    return Markets(rates / 12, factors, np.maximum(-factors[:, 0] - 0.04, 0))
