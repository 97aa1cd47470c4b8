"""Elements that watch or work the breaker."""

from tripcoil.elements.base import ElementSettings

TYPES: tuple[type[ElementSettings], ...] = ()
