"""Elements that watch the CTs and VTs themselves."""

from tripcoil.elements.supervision.ct_supervision import CtSupervisionSettings
from tripcoil.elements.supervision.vt_supervision import VtSupervisionSettings

TYPES = (VtSupervisionSettings, CtSupervisionSettings)
