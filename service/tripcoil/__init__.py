"""Tripcoil: a software protection relay.

The names in `__all__` are the public API. Everything in the submodules may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tripcoil.bench.replay import replay
    from tripcoil.settings.loading import load_settings
    from tripcoil_protocols.errors import InputError

__version__ = "0.1.0"
__all__ = ["InputError", "load_settings", "replay"]

_HOMES = {
    "InputError": "tripcoil_protocols.errors",
    "load_settings": "tripcoil.settings.loading",
    "replay": "tripcoil.bench.replay",
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that the command starts without numpy."""
    if name not in _HOMES:
        raise AttributeError(f"module 'tripcoil' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
