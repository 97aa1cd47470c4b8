"""Elements for motors, generators and other plant that heats."""

from tripcoil.elements.machine.loss_of_field import LossOfFieldSettings
from tripcoil.elements.machine.motor_start import MotorStartSettings
from tripcoil.elements.machine.negative_sequence_heating import NegativeSequenceHeatingSettings
from tripcoil.elements.machine.overfluxing import OverfluxingSettings
from tripcoil.elements.machine.rotor_earth_fault import RotorEarthFaultSettings
from tripcoil.elements.machine.single_phasing import SinglePhasingSettings
from tripcoil.elements.machine.stall import StallSettings
from tripcoil.elements.machine.start_limit import StartLimitSettings
from tripcoil.elements.machine.stator_winding import InterturnSettings, StatorEarthFaultSettings
from tripcoil.elements.machine.thermal import ThermalSettings
from tripcoil.elements.machine.third_harmonic import ThirdHarmonicSettings

TYPES = (
    ThermalSettings,
    MotorStartSettings,
    StallSettings,
    StartLimitSettings,
    SinglePhasingSettings,
    LossOfFieldSettings,
    NegativeSequenceHeatingSettings,
    OverfluxingSettings,
    StatorEarthFaultSettings,
    InterturnSettings,
    ThirdHarmonicSettings,
    RotorEarthFaultSettings,
)
