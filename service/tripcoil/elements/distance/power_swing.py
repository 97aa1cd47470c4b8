"""Power-swing blocking: ANSI 68."""

from typing import Literal

from tripcoil.elements.base import IDLE, Action, Element, ElementSettings, Rank, Report, Stage
from tripcoil.elements.distance.swing import follow_swing
from tripcoil.elements.plant import Plant
from tripcoil.measurement.measurements import Measurements
from tripcoil.model import Name

SWINGING = Stage(True, True, "ABC")


class PowerSwingSettings(ElementSettings):
    """Power-swing detection (68). Name it in the `block` of each zone that must hold still."""

    rank = Rank.SUPERVISION

    type: Literal["power_swing"]
    action: Action = "signal"
    """On a swing: only set its signal, raise an alarm as well, or trip the bay."""
    current: Name | None = None
    """The CT set, if not the bay's first."""

    def build(self, plant: Plant) -> Element:
        return PowerSwing(self, plant)


class PowerSwing(Element):
    def __init__(self, settings: PowerSwingSettings, plant: Plant) -> None:
        self._swing = follow_swing(plant, settings.current)
        self._restrains = settings.action != "trip"

    def step(self, now: Measurements) -> Stage:
        swing = self._swing
        return SWINGING if swing.swinging or (swing.unsure and self._restrains) else IDLE

    def reset(self) -> None:
        """The swing belongs to the bay, and is followed through a block."""

    def report(self) -> Report:
        return {"centre_voltage_pct": 100 * self._swing.centre}
