"""The sizes of the positive and negative sequence, also from a meter that gives no angles."""

import math

from tripcoil.elements.plant import Plant
from tripcoil.measurement.measurements import current_input
from tripcoil.measurement.phasors import ThreePhase


class Sequences:
    def __init__(self, plant: Plant, phasors: ThreePhase, input_name: str) -> None:
        self.phasors = phasors
        self.input = input_name
        self._has_angles = plant.now.has_angles(input_name)

    @classmethod
    def of_currents(cls, plant: Plant, name: str | None) -> "Sequences":
        return cls(plant, plant.currents(name), current_input(plant.current_name(name)))

    def sizes(self) -> tuple[float, float]:
        """Positive, then negative.

        With no zero sequence the three phasors close a triangle, whose sides fix both sizes:
        |X1|², |X2|² = (a² + b² + c² ± 4√3·area) / 6. Which is which cannot be told, so the larger
        is taken for the positive.
        """
        if self._has_angles:
            return abs(self.phasors.positive), abs(self.phasors.negative)
        a, b, c = (each * each for each in self.phasors.magnitudes)
        total = a + b + c
        spread = math.sqrt(3 * max(0.0, total * total - 2 * (a * a + b * b + c * c)))
        return math.sqrt((total + spread) / 6), math.sqrt(max(0.0, total - spread) / 6)

    def unbalance(self, least: float) -> float:
        """X2 / X1, or zero while every phase is below `least`."""
        if self.phasors.largest < least:
            return 0.0
        positive, negative = self.sizes()
        return negative / max(positive, least / 2)
