"""Takes a line's charging current out of its differential current."""

import cmath
from collections.abc import Sequence

from tripcoil.elements.plant import Plant
from tripcoil.measurement.measurements import VOLTAGE, Measurements

UNCOMPENSATED = 1.5
"""The allowance without a voltage, of the charging current: it covers a sound phase's rise."""
RINGING = 3.0
"""What a line draws as it is energised, of its charging current."""


class Charging:
    def __init__(self, charging_a: float, base_a: float, plant: Plant) -> None:
        self._pu = charging_a / base_a
        self._voltages = plant.voltages(angles=True, vital=False) if plant.now.voltages else None
        self.ringing_pu = RINGING * self._pu

    def remove(self, differential: Sequence[complex], now: Measurements) -> list[float]:
        voltages = self._voltages
        if voltages is None or VOLTAGE in now.distrusted:
            return [self._allowed_for(each) for each in differential]
        susceptance = self._pu / voltages.rated
        # The lesser of the two, because busbar VTs also show a voltage while the line is dead.
        return [
            self._allowed_for(each)
            if cmath.isnan(volts) or abs(volts) < 0.5 * voltages.rated
            else min(abs(each), abs(each - 1j * susceptance * volts))
            for each, volts in zip(differential, voltages.phases, strict=True)
        ]

    def _allowed_for(self, differential: complex) -> float:
        return max(0.0, abs(differential) - UNCOMPENSATED * self._pu)
