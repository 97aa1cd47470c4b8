"""Setting studies: fault levels and grading. The names in `__all__` are the public API."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tripcoil.study.grading import grade
    from tripcoil.study.levels import fault_levels
    from tripcoil.study.loading import load_study

__all__ = ["fault_levels", "grade", "load_study"]

_MODULES = {"fault_levels": "levels", "grade": "grading", "load_study": "loading"}


def __getattr__(name: str) -> Any:
    """The command imports the calculators as it starts, and must not wait for numpy."""
    if name in _MODULES:
        return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
