"""Supervision of a motor's start: ANSI 48 and, with a speed switch, 14."""

from typing import Literal, Self

from pydantic import Field, model_validator

from tripcoil.elements.base import IDLE, Element, Report, Stage
from tripcoil.elements.expression import Expression
from tripcoil.elements.machine.motor_state import MotorSettings
from tripcoil.elements.plant import Plant
from tripcoil.measurement.measurements import Measurements
from tripcoil.model import SettingError

STARTING = Stage(flags=frozenset({"starting"}))
RUNNING = Stage(flags=frozenset({"running"}))
FAILED = STARTING._replace(pickup=True, operate=True)


class MotorStartSettings(MotorSettings):
    """A start that takes too long, or a rotor that never turns: ANSI 48 and 14."""

    flags = {"starting": "state", "running": "state"}

    type: Literal["motor_start"]
    max_start_s: float = Field(ge=0.1, le=600)
    """The longest start allowed: above the real one, and below the safe stall time."""
    start_a: float | None = Field(None, gt=0, le=1e6)
    """The starting current at full voltage. If given, a start at less current gets equal I²t."""
    turning: Expression | None = None
    """True once the rotor turns: a speed switch, for a start that outlasts the safe stall time."""
    locked_s: float | None = Field(None, ge=0.1, le=600)
    """The time in which `turning` must come true."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.turning is None) != (self.locked_s is None):
            raise SettingError("turning and locked_s go together")
        if self.locked_s and self.locked_s >= self.max_start_s:
            raise SettingError("has no effect unless it is below max_start_s", "locked_s")
        if self.start_a and self.start_a < 1.5 * self.rated_a:
            raise SettingError("must be at least 1.5 times rated_a", "start_a")
        return self

    def build(self, plant: Plant) -> Element:
        return MotorStart(self, plant)


class MotorStart(Element):
    def __init__(self, settings: MotorStartSettings, plant: Plant) -> None:
        self._settings = settings
        self._motor = settings.motor(plant)
        self._turning = plant.condition(settings.turning, "turning")
        self._used_s = self._locked_s = 0.0

    def step(self, now: Measurements) -> Stage:
        motor, settings = self._motor, self._settings
        if motor.state != "starting":
            self._used_s = self._locked_s = 0.0
            return RUNNING if motor.state == "running" else IDLE
        amperes = motor.currents.largest
        if amperes <= motor.starting_a:
            return STARTING
        weight = (amperes / settings.start_a) ** 2 if settings.start_a else 1.0
        self._used_s += weight * now.elapsed_s
        if settings.locked_s:
            self._locked_s = 0.0 if self._turning() else self._locked_s + now.elapsed_s
            if self._locked_s >= settings.locked_s:
                return FAILED
        return FAILED if self._used_s >= settings.max_start_s else STARTING

    def reset(self) -> None:
        self._used_s = self._locked_s = 0.0

    def report(self) -> Report:
        return {
            "motor": self._motor.state,
            "current_a": self._motor.currents.largest,
            "start_s": self._motor.start_s,
            "timer_pct": 100 * self._used_s / self._settings.max_start_s,
        }
