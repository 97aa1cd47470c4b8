"""Elements for motors, generators and other plant that heats."""

from tripcoil.elements.machine.motor_start import MotorStartSettings
from tripcoil.elements.machine.single_phasing import SinglePhasingSettings
from tripcoil.elements.machine.stall import StallSettings
from tripcoil.elements.machine.start_limit import StartLimitSettings
from tripcoil.elements.machine.thermal import ThermalSettings

TYPES = (
    ThermalSettings,
    MotorStartSettings,
    StallSettings,
    StartLimitSettings,
    SinglePhasingSettings,
)
