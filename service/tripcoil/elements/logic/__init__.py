"""Scheme logic, and trips from binary inputs."""

from tripcoil.elements.logic.external import ExternalSettings
from tripcoil.elements.logic.gate import LogicSettings

TYPES = (
    ExternalSettings,
    LogicSettings,
)
