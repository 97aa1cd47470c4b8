"""Distance protection and its schemes."""

from tripcoil.elements.distance.out_of_step import OutOfStepSettings
from tripcoil.elements.distance.power_swing import PowerSwingSettings
from tripcoil.elements.distance.teleprotection import TeleprotectionSettings
from tripcoil.elements.distance.zone import DistanceSettings

TYPES = (DistanceSettings, PowerSwingSettings, OutOfStepSettings, TeleprotectionSettings)
