"""Scheme logic, and trips from binary inputs."""

from tripcoil.elements.base import ElementSettings

TYPES: tuple[type[ElementSettings], ...] = ()
