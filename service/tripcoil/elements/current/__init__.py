"""Elements that measure current."""

from tripcoil.elements.current.overcurrent import OvercurrentSettings
from tripcoil.elements.current.sensitive_earth_fault import SensitiveEarthFaultSettings

TYPES = (OvercurrentSettings, SensitiveEarthFaultSettings)
