"""hedgescore: risk-adjusted, bias-aware, versioned scores for hedge funds."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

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


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'hedgescore' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
