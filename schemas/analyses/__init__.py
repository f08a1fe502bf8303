"""The result tables of the analyses. Those that snapshots and reports use are exported here."""

from hedgescore.schemas.analyses.allocation import ASSETS, FRONTIER, PORTFOLIOS, WEIGHTS
from hedgescore.schemas.analyses.published import (
    EVENT_SCORES,
    FACTOR_FITS,
    MEASURE_AGREEMENT,
    MEASURE_MOVERS,
)

__all__ = [
    "ASSETS",
    "EVENT_SCORES",
    "FACTOR_FITS",
    "FRONTIER",
    "MEASURE_AGREEMENT",
    "MEASURE_MOVERS",
    "PORTFOLIOS",
    "WEIGHTS",
]
