"""Cold-load pickup: after a long outage, every heater and compressor starts at once."""

from typing import Literal

from pydantic import Field

from tripcoil.elements.base import IDLE, Element, ElementSettings, Report, Stage, State
from tripcoil.elements.expression import Expression
from tripcoil.elements.plant import Plant
from tripcoil.elements.timing import DefiniteTimer
from tripcoil.measurement.measurements import Measurements
from tripcoil.model import Name

COLD = Stage(operate=True)
SETTLED_S = 1.0
"""The current must stay settled this long for the load to count as warm."""


class ColdLoadSettings(ElementSettings):
    """Cold-load pickup: its signal is true while the load is cold (ANSI 51CLP)."""

    type: Literal["cold_load"]
    action: Literal["alarm", "signal"] = "signal"
    """It never trips."""
    current: Name | None = None
    """The CT set, if not the bay's first."""
    dead_when: Expression = "breaker.open"
    """True while the load has no supply. Add an undervoltage element for outages upstream."""
    dead_s: float = Field(600, ge=0.1, le=86400)
    """The load is cold after an outage this long. Set it above the longest reclosing dead time."""
    hold_s: float = Field(60, ge=0.1, le=86400)
    """It stays cold this long once the supply is back."""
    settled_a: float | None = Field(None, gt=0, le=1e6)
    """It is warm sooner, once the current has stayed below this for a second."""

    def build(self, plant: Plant) -> Element:
        return ColdLoad(self, plant)


class ColdLoad(Element):
    """It needs no valid input: to forget a cold load over a gap would trip the feeder."""

    def __init__(self, settings: ColdLoadSettings, plant: Plant) -> None:
        self._settings = settings
        self._currents = plant.currents(settings.current, vital=False)
        self._dead = plant.condition(settings.dead_when, "dead_when")
        self._closed = plant.condition("breaker.closed")
        self._settled = DefiniteTimer(SETTLED_S)
        self._dead_s = self._cold_s = 0.0

    def step(self, now: Measurements) -> Stage:
        if self._dead():
            self._pass_dead(now.elapsed_s)
            self._settled.reset()
        elif (self._dead_s or self._cold_s) and self._closed():
            self._dead_s = 0.0
            limit = self._settings.settled_a or 0.0
            settled = all(each < limit for each in self._currents.magnitudes)
            warm = self._settled.expired(settled, now.elapsed_s)
            self._cold_s = 0.0 if warm else max(0.0, self._cold_s - now.elapsed_s)
        return COLD if self._cold_s else IDLE

    def reset(self) -> None:
        self._dead_s = self._cold_s = 0.0
        self._settled.reset()

    def report(self) -> Report:
        return {"dead_s": self._dead_s, "remaining_s": self._cold_s}

    def save(self) -> State:
        return {"dead_s": self._dead_s, "cold_s": self._cold_s}

    def restore(self, state: State, elapsed_s: float) -> None:
        self._dead_s, self._cold_s = state["dead_s"], min(state["cold_s"], self._settings.hold_s)
        if self._dead_s:
            self._pass_dead(elapsed_s)
        else:
            self._cold_s = max(0.0, self._cold_s - elapsed_s)

    def _pass_dead(self, elapsed_s: float) -> None:
        self._dead_s = min(self._dead_s + elapsed_s, self._settings.dead_s)
        if self._dead_s == self._settings.dead_s:
            self._cold_s = self._settings.hold_s
