"""Elements for motors, generators and other plant that heats."""

from tripcoil.elements.base import ElementSettings

TYPES: tuple[type[ElementSettings], ...] = ()
