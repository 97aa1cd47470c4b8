"""Driving the relay without a substation: replay, playback, simulation and commissioning.

The names in `__all__` are the bench's public API. Everything in the submodules may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tripcoil.bench.commissioning.session import commission, inject

__all__ = ["commission", "inject"]


def __getattr__(name: str) -> Any:
    """Imported on first use, so that a replay does not load the test set."""
    if name in __all__:
        return getattr(importlib.import_module("tripcoil.bench.commissioning.session"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
