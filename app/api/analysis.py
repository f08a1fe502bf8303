"""Comparisons, factors, stress tests, value at risk, intervals, allocation and other analyses.

The methods are in docs/analyses.md and docs/compare.md. Returns, rates and weights are decimals.
A doubtful result comes with a `HedgescoreWarning`. The data in the examples is synthetic.
"""

from hedgescore.api.allocating import add_fund, allocate
from hedgescore.api.comparing import compare
from hedgescore.api.factors import factor_fits
from hedgescore.api.intervals import intervals
from hedgescore.api.risk import garch, var
from hedgescore.api.stressing import stress
from hedgescore.transforms.analysis.attribution import attribute
from hedgescore.transforms.analysis.durations import (
    effective_duration,
    macaulay_duration,
    macaulay_weil_duration,
    modified_duration,
)

__all__ = [
    "add_fund",
    "allocate",
    "attribute",
    "compare",
    "effective_duration",
    "factor_fits",
    "garch",
    "intervals",
    "macaulay_duration",
    "macaulay_weil_duration",
    "modified_duration",
    "stress",
    "var",
]
