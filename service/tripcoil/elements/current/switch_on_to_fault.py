"""Switch on to fault: a fault that is there on closing is on this circuit, and needs no grading."""

from typing import Literal, Self

from pydantic import Field, model_validator

from tripcoil.elements.base import IDLE, Element, ElementSettings, Rank, Report, Stage
from tripcoil.elements.expression import Expression
from tripcoil.elements.plant import Plant
from tripcoil.elements.timing import DefiniteTimer, DropoffTimer, Threshold
from tripcoil.measurement.measurements import Measurements
from tripcoil.model import Name, SettingError

ARMED = Stage(flags=frozenset({"armed"}))


class SwitchOnToFaultSettings(ElementSettings):
    """Switch on to fault: a fast trip, only just after closing (ANSI 50HS, SOTF)."""

    rank = Rank.SCHEME
    flags = {"armed": "state"}

    type: Literal["switch_on_to_fault"]
    current: Name | None = None
    """The CT set, if not the bay's first."""
    pickup_a: float | None = Field(None, ge=0.001, le=1e6)
    """A phase current above this is a fault. Set it above the inrush."""
    when: Expression | None = None
    """This is a fault too, such as `Z2.pickup or 51N.pickup`."""
    dead_when: Expression = "breaker.open"
    """True while the circuit is dead."""
    dead_s: float = Field(0.2, ge=0.05, le=3600)
    """It is armed once the circuit has been dead this long."""
    armed_s: float = Field(0.5, ge=0.05, le=10)
    """It stays armed this long after closing."""
    delay_s: float = Field(0, ge=0, le=10)
    """Rides over unequal closing of the poles, if `when` names an earth-fault element."""

    @model_validator(mode="after")
    def _detects_something(self) -> Self:
        if self.pickup_a is None and self.when is None:
            raise SettingError("give pickup_a, when, or both")
        return self

    def build(self, plant: Plant) -> Element:
        return SwitchOnToFault(self, plant)


class SwitchOnToFault(Element):
    def __init__(self, settings: SwitchOnToFaultSettings, plant: Plant) -> None:
        self.fault_currents = self._currents = plant.currents(settings.current)
        self._level = Threshold(settings.pickup_a or float("inf"))
        self._when = plant.condition(settings.when, "when")
        self._dead = plant.condition(settings.dead_when, "dead_when")
        self._arming = DefiniteTimer(settings.dead_s)
        self._armed = DropoffTimer(settings.armed_s)
        self._timer = DefiniteTimer(settings.delay_s)

    def step(self, now: Measurements) -> Stage:
        dead = self._arming.expired(self._dead(), now.elapsed_s)
        armed = self._armed.held(dead, now.elapsed_s)
        # A fault that began while it was armed is followed to its end.
        if not armed and self._timer.running_s is None:
            return IDLE
        fault = self._level.exceeded(self._currents.largest) or self._when()
        operate = self._timer.expired(fault, now.elapsed_s)
        stage = ARMED if armed else IDLE
        return stage._replace(pickup=True, operate=operate) if fault else stage

    def reset(self) -> None:
        for each in (self._level, self._arming, self._armed, self._timer):
            each.reset()

    def report(self) -> Report:
        return {"current_a": self._currents.largest}
