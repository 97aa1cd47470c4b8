"""Distance protection and its schemes."""

from tripcoil.elements.base import ElementSettings

TYPES: tuple[type[ElementSettings], ...] = ()
