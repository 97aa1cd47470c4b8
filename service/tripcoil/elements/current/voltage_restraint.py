"""Lowers an overcurrent stage's pickup as the voltage falls: ANSI 51V.

A generator's fault current soon decays to below its load current. Only the voltage tells the two
apart.
"""

import math
from typing import Literal

from pydantic import Field

from tripcoil.elements.plant import Plant
from tripcoil.elements.supervision.voltage_watch import can_watch_voltage, watch_voltage
from tripcoil.measurement.measurements import VOLTAGE, Measurements
from tripcoil.model import Model, Name

VOLTAGE_PCT = {"restrained": 100, "controlled": 80}
RESET_RATIO = 1.03
UNRESTRAINED = (1.0, 1.0, 1.0)


class VoltageRestraintKeys(Model):
    voltage_mode: Literal["none", "restrained", "controlled"] = "none"
    """Below `voltage_pct` the pickup falls in proportion to the voltage, or in one step."""
    voltage_pct: float | None = Field(None, ge=10, le=120)
    """Of nominal, between phases: 100 if restrained, 80 if controlled."""
    lowest_pickup_pct: float = Field(25, ge=5, le=99)
    """The share of `pickup_a` that is left at low voltage."""


class VoltageRestraint:
    def __init__(self, keys: VoltageRestraintKeys, current: Name | None, plant: Plant) -> None:
        # Without its voltage the stage carries on, at its full pickup.
        self._voltages = plant.voltages(angles=True, vital=False)
        watchable = can_watch_voltage(plant, current)
        self.watch = watch_voltage(plant, current, vital=False) if watchable else None
        self.lowest = keys.lowest_pickup_pct / 100
        self._stepped = keys.voltage_mode == "controlled"
        share = (keys.voltage_pct or VOLTAGE_PCT[keys.voltage_mode]) / 100
        self._full_v = share * math.sqrt(3) * self._voltages.rated
        self._low = [False] * 3

    def shares(self, now: Measurements) -> tuple[float, ...]:
        """Of the pickup, for each phase: by the lower of its voltages to the other two."""
        doubted = self.watch is not None and self.watch.doubted
        if doubted or VOLTAGE in now.missing or VOLTAGE in now.distrusted:
            return UNRESTRAINED
        sides = [abs(each) / self._full_v for each in self._voltages.between_phases]
        levels = [min(sides[n], sides[n - 1]) for n in range(3)]
        if not self._stepped:
            return tuple(min(max(each, self.lowest), 1.0) for each in levels)
        self._low = [levels[n] < (RESET_RATIO if self._low[n] else 1) for n in range(3)]
        return tuple(self.lowest if low else 1.0 for low in self._low)
