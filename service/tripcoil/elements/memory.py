"""Memory voltage: the reference for direction that outlasts a fault at the VTs."""

from tripcoil.elements.plant import Plant
from tripcoil.elements.rotation import Rotation
from tripcoil.measurement.measurements import Measurements
from tripcoil.measurement.phasors import A2, A, ThreePhase

FOLLOWING_CYCLES = 2.0
"""The time constant with which the memory follows the measured voltage."""
COLLAPSED = 0.1
"""Of nominal. Below this, errors and the arc's own voltage spoil the measured angle."""
LEAST = 0.03
"""Of nominal: the least voltage that polarises once there is no memory."""
MEMORY_S = 0.5
"""At a frequency error of 0.1 Hz, the memory drifts 18° in this time."""
PHASE_TURNS = (1 + 0j, A2, A)
"""From a positive-sequence phasor to its share of A, B and C."""


class VoltageMemory:
    """Follows the positive-sequence voltage, and runs on at the last frequency if it collapses."""

    def __init__(self, voltages: ThreePhase, rotation: Rotation) -> None:
        self.polarising = 0j
        """For phase A. Zero while there is neither voltage nor memory."""
        self.rotation = rotation
        self._voltages = voltages
        self._collapsed_v = COLLAPSED * voltages.rated
        self._turn = 1 + 0j
        self._left_s = 0.0

    def update(self, now: Measurements) -> None:
        measured = self._voltages.negative if self.rotation.reversed else self._voltages.positive
        if abs(measured) > self._collapsed_v:
            self._turn = now.turn
            if self._left_s > 0 and not now.source.meter:
                held = self.polarising * now.turn
                share = now.elapsed_s * now.nominal_hz / FOLLOWING_CYCLES
                measured = held + share * (measured - held)
            self.polarising, self._left_s = measured, MEMORY_S
            return
        # A break in the samples loses the count of turns, and a meter's angles have no time base.
        self._left_s = 0.0 if now.settling or now.source.meter else self._left_s - now.elapsed_s
        if self._left_s > 0:
            self.polarising *= self._turn
        else:
            self.polarising = measured if abs(measured) > LEAST * self._voltages.rated else 0j


def remember_voltage(plant: Plant, voltages: ThreePhase) -> VoltageMemory:
    return plant.shared(VoltageMemory, voltages, plant.shared(Rotation, voltages))
