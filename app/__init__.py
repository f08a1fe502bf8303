"""Risk-adjusted, bias-aware, versioned scores for hedge funds.

- `read` gives the monthly returns in a vendor's file.
- `score` computes the measures from a polars or pandas frame of returns.
- `open` reads the tables and snapshots of a home that `hedgescore run` has scored. It is not in
  `__all__`, where it would hide Python's own; see `help(hedgescore.open)`.
- `hedgescore.api.analysis` has comparisons, factor models, value at risk, confidence intervals,
  allocation, attribution and durations; import it, and see its help.

Returns and rates are decimals: 1.5% is 0.015. Bad input raises a `HedgescoreError`, and a doubtful
result comes with a `HedgescoreWarning`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from hedgescore.schemas.errors import (
    DataError,
    HedgescoreError,
    HedgescoreWarning,
    InputError,
    SettingsError,
    StorageError,
)

if TYPE_CHECKING:
    from hedgescore.api.opening import open as open
    from hedgescore.api.reading import read
    from hedgescore.api.scoring import score

# Without `open`, which `import *` would put in place of Python's own.
__all__ = [
    "DataError",
    "HedgescoreError",
    "HedgescoreWarning",
    "InputError",
    "SettingsError",
    "StorageError",
    "read",
    "score",
]

# Loaded on first use: the command line imports this package too, and `--help` needs no polars.
_LAZY = {
    "open": "hedgescore.api.opening",
    "read": "hedgescore.api.reading",
    "score": "hedgescore.api.scoring",
}


def __dir__() -> list[str]:
    """List the lazy functions too, for `help` and tab completion."""
    return sorted({*globals(), *_LAZY})


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'hedgescore' has no attribute {name!r}")
        return getattr(import_module(_LAZY[name]), name)
