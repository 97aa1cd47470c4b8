"""The number of starts in an hour, and the time between two: ANSI 66."""

from typing import Literal

from pydantic import Field

from tripcoil.elements.base import IDLE, Demand, Element, Report, Stage, State
from tripcoil.elements.machine.motor_state import MotorSettings
from tripcoil.elements.plant import Plant
from tripcoil.measurement.measurements import Measurements, current_input

BARRED = Stage(operate=True, demands=frozenset({Demand.BAR_CLOSE}))
MOST_STARTS = 100


class StartLimitSettings(MotorSettings):
    """Starts an hour, which bars closing and never trips: ANSI 66."""

    type: Literal["start_limit"]
    action: Literal["alarm", "signal"] = "signal"
    """While it bars closing: raise an alarm, or only set its signal."""
    starts: int = Field(3, ge=1, le=MOST_STARTS)
    """How many starts are allowed in any `period_s`."""
    period_s: float = Field(3600, ge=1, le=86400)
    """How long a start counts."""
    between_starts_s: float = Field(0, ge=0, le=86400)
    """The least time from one start to the next."""

    def build(self, plant: Plant) -> Element:
        return StartLimit(self, plant)


class StartLimit(Element):
    def __init__(self, settings: StartLimitSettings, plant: Plant) -> None:
        self._settings = settings
        self._motor = settings.motor(plant)
        self._input = current_input(plant.current_name(settings.current))
        self._counted = self._motor.starts
        self._time_s = self._free_at_s = 0.0
        self._starts_s: list[float] = []

    def step(self, now: Measurements) -> Stage:
        self._time_s += now.elapsed_s
        if self._motor.starts != self._counted:
            self._counted = self._motor.starts
            self._remember([*self._starts_s, self._time_s])
        return BARRED if self._time_s < self._free_at_s else IDLE

    def step_blocked(self, now: Measurements) -> Stage:
        """It goes on counting. Only the user's block lifts the bar, for an emergency start."""
        stage = self.step(now)
        return stage if self._input in now.missing | now.distrusted else IDLE

    def reset(self) -> None:
        """The starts were made, whatever happens to the element."""

    def report(self) -> Report:
        recent = sum(self._time_s - each < self._settings.period_s for each in self._starts_s)
        return {"starts": recent, "restart_in_s": max(0.0, self._free_at_s - self._time_s)}

    def save(self) -> State:
        return {"ages_s": [self._time_s - each for each in self._starts_s]}

    def restore(self, state: State, elapsed_s: float) -> None:
        saved_s = self._time_s - max(0.0, elapsed_s)
        self._remember([saved_s - age_s for age_s in state["ages_s"]])

    def _remember(self, starts_s: list[float]) -> None:
        settings = self._settings
        self._starts_s = starts_s[-MOST_STARTS:]
        self._free_at_s = starts_s[-1] + settings.between_starts_s if starts_s else 0.0
        if len(starts_s) >= settings.starts:
            self._free_at_s = max(self._free_at_s, starts_s[-settings.starts] + settings.period_s)
