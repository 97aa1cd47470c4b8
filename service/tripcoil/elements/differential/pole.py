"""One measuring system: the characteristic, the through-fault guard and the seal-in."""

from tripcoil.elements.differential.through_fault import ThroughFaultGuard
from tripcoil.elements.timing import DefiniteTimer

DROPOFF_RATIO = 0.8
CLEAR_MULTIPLE = 2.0
CONFIRM_CYCLES = 0.24
"""How long a marginal current, or a verdict from the waveform, must stand."""


class Pole:
    def __init__(self, cycle_s: float) -> None:
        self.guard = ThroughFaultGuard()
        self.picked_up = False
        self._confirmation = DefiniteTimer(CONFIRM_CYCLES * cycle_s)

    @property
    def busy(self) -> bool:
        return self.picked_up or self.guard.held_s > 0

    def exceeds(self, operate: float, threshold: float, elapsed_s: float) -> bool:
        """Once picked up, it stays so for as long as this is true."""
        if operate > threshold * (DROPOFF_RATIO if self.picked_up else 1):
            return True
        self.guard.rest(elapsed_s)
        self.picked_up = False
        self._confirmation.reset()
        return False

    def confirm(self, wanted: bool, clear: bool, elapsed_s: float) -> None:
        """`clear` of the characteristic and of every doubt, an internal fault waits for nothing."""
        confirmed = self._confirmation.expired(wanted, elapsed_s)
        self.picked_up |= confirmed or (wanted and clear and self.guard.internal)

    def reset(self) -> None:
        self.guard.reset()
        self.picked_up = False
        self._confirmation.reset()
