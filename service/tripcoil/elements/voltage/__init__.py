"""Elements that measure voltage, frequency and power."""

from tripcoil.elements.voltage.frequency import OverfrequencySettings, UnderfrequencySettings

TYPES = (UnderfrequencySettings, OverfrequencySettings)
