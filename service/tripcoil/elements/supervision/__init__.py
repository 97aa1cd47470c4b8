"""Elements that watch the CTs and VTs themselves."""

from tripcoil.elements.base import ElementSettings

TYPES: tuple[type[ElementSettings], ...] = ()
