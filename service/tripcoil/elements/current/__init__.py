"""Elements that measure current."""

from tripcoil.elements.current.overcurrent import OvercurrentSettings

TYPES = (OvercurrentSettings,)
