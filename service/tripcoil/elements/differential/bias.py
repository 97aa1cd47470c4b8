"""The dual-slope characteristic: how much differential current it takes to trip."""

from typing import NamedTuple

from tripcoil.elements.base import Characteristic

DRAWN_TO_PU = 100.0


class Bias(NamedTuple):
    """Per unit throughout. The first slope passes through the origin."""

    pickup: float
    slope1: float
    slope2: float
    knee: float

    def threshold(self, restraint: float) -> float:
        beyond = max(0.0, restraint - self.knee)
        return max(self.pickup, self.slope1 * (restraint - beyond) + self.slope2 * beyond)

    def characteristic(self, high_set: float | None = None) -> Characteristic:
        ceiling = high_set or float("inf")
        corners = {0.0, self.knee, DRAWN_TO_PU, *map(self._reaches, (self.pickup, ceiling))}
        drawn = sorted(each for each in corners if each <= DRAWN_TO_PU)
        return Characteristic("bias", [(x, min(self.threshold(x), ceiling)) for x in drawn])

    def _reaches(self, level: float) -> float:
        """The restraint at which the slopes come to a level."""
        above_knee = level - self.slope1 * self.knee
        if above_knee <= 0:
            return level / self.slope1
        return self.knee + above_knee / self.slope2 if self.slope2 else DRAWN_TO_PU
