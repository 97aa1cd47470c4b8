"""Trip-circuit supervision: ANSI 74TC."""

from typing import Literal

from pydantic import Field

from tripcoil.elements.base import IDLE, Element, ElementSettings, Rank, Stage
from tripcoil.elements.expression import Expression
from tripcoil.elements.logic.certainty import certainly
from tripcoil.elements.plant import Plant
from tripcoil.elements.timing import DefiniteTimer
from tripcoil.measurement.measurements import Measurements

BROKEN = Stage(operate=True)


class TripCircuitSettings(ElementSettings):
    """Trip-circuit supervision: an open coil, a broken wire or a lost supply (ANSI 74TC)."""

    rank = Rank.SCHEME

    type: Literal["trip_circuit"]
    action: Literal["alarm", "signal"] = "alarm"
    """It never trips."""
    healthy: Expression
    """True while a trickle flows through the trip coil: one input, or `via-52a or via-52b`."""
    delay_s: float = Field(0.4, ge=0.05, le=60)
    """Longer than the breaker's travel, during which neither auxiliary contact is made."""

    def build(self, plant: Plant) -> Element:
        return TripCircuit(self, plant)


class TripCircuit(Element):
    def __init__(self, settings: TripCircuitSettings, plant: Plant) -> None:
        self._healthy = certainly(plant, settings.healthy, "healthy")
        self._broken = certainly(plant, settings.healthy, "healthy", False)
        self._tripping = plant.condition("bay.trip or bay.manual_open")
        self._timer = DefiniteTimer(settings.delay_s)
        self._stage = IDLE

    def step(self, now: Measurements) -> Stage:
        """A closed trip contact shorts the input out, so that it tells nothing, as when lost."""
        if self._healthy():
            self.reset()
        elif self._broken() and not self._tripping() and self._timer.expired(True, now.elapsed_s):
            self._stage = BROKEN
        return self._stage

    def reset(self) -> None:
        self._timer.reset()
        self._stage = IDLE
