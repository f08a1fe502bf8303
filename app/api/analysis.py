"""The analyses that need no home: attribution and the four durations."""

from hedgescore.transforms.analysis.attribution import attribute
from hedgescore.transforms.analysis.durations import (
    effective_duration,
    macaulay_duration,
    macaulay_weil_duration,
    modified_duration,
)

__all__ = [
    "attribute",
    "effective_duration",
    "macaulay_duration",
    "macaulay_weil_duration",
    "modified_duration",
]
