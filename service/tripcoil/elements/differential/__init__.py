"""Unit protection."""

from tripcoil.elements.base import ElementSettings
from tripcoil.elements.differential.high_impedance import HighImpedanceSettings
from tripcoil.elements.differential.restricted_earth_fault import RestrictedEarthFaultSettings
from tripcoil.elements.differential.zone import DifferentialSettings

TYPES: tuple[type[ElementSettings], ...] = (
    DifferentialSettings,
    RestrictedEarthFaultSettings,
    HighImpedanceSettings,
)
