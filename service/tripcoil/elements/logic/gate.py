"""Scheme logic: a named expression, with timers and a latch.

when > pickup delay > pulse or drop-off delay > latch > the element's signal
"""

from typing import Literal, Self

from pydantic import Field, model_validator

from tripcoil.elements.base import (
    IDLE,
    Action,
    Element,
    ElementSettings,
    Rank,
    Report,
    Stage,
    State,
)
from tripcoil.elements.expression import Expression
from tripcoil.elements.logic.certainty import Premise
from tripcoil.elements.plant import Plant
from tripcoil.elements.timing import DefiniteTimer, DropoffTimer
from tripcoil.measurement.measurements import Measurements
from tripcoil.model import SettingError


class LogicSettings(ElementSettings):
    """Scheme logic: a named expression with timers and a latch (ANSI 62)."""

    rank = Rank.SCHEME

    type: Literal["logic"]
    action: Action = "signal"
    """On operating: only set its signal for other logic, raise an alarm, or trip the bay."""
    when: Expression
    """It picks up while this is true."""
    delay_s: float = Field(0, ge=0, le=86400)
    """It operates once `when` has held this long."""
    dropoff_s: float = Field(0, ge=0, le=86400)
    """It stays operated this long after `when` has fallen."""
    pulse_s: float | None = Field(None, ge=0.01, le=86400)
    """It stays operated for just this long, however long `when` holds."""
    latch: bool = False
    """It stays operated until it is reset."""
    reset: Expression | None = None
    """Releases the latch once `when` has fallen, as the reset command does."""
    lost_inputs: Literal["restrain", "accept"] = "restrain"
    """Restrain if the result rests on a lost input, or accept that input's `when_lost` value."""

    @model_validator(mode="after")
    def _one_way_to_end(self) -> Self:
        if bool(self.dropoff_s) + bool(self.pulse_s) + self.latch > 1:
            raise SettingError("give only one of dropoff_s, pulse_s and latch")
        if self.reset and not self.latch:
            raise SettingError("there is nothing to reset without latch: true", "reset")
        return self

    def build(self, plant: Plant) -> Element:
        return Gate(self, plant)


class Gate(Element):
    def __init__(self, settings: LogicSettings, plant: Plant, key: str = "when") -> None:
        self._settings = settings
        self._when = Premise(plant, settings.when, key, wary=settings.lost_inputs == "restrain")
        self._release = plant.condition(settings.reset, "reset")
        self._timer = DefiniteTimer(settings.delay_s)
        self._stretch = DropoffTimer(settings.pulse_s or settings.dropoff_s)
        self._picked_up = self._due = self._latched = False
        self._stage = IDLE

    def step(self, now: Measurements) -> Stage:
        holds = self._when.holds(now.elapsed_s)
        if holds is False and self._stage is IDLE:
            return IDLE
        was_due = self._due
        if holds is not None:
            self._picked_up, self._due = holds, self._timer.expired(holds, now.elapsed_s)
        trigger = self._due and not (was_due and self._settings.pulse_s)
        operate = self._stretch.held(trigger, now.elapsed_s)
        if self._settings.latch:
            operate = self._latched = operate or (self._latched and not self._release())
        self._stage = Stage(self._picked_up, operate) if self._picked_up or operate else IDLE
        return self._stage

    def reset(self) -> None:
        self._timer.reset()
        self._stretch.reset()
        self._picked_up = self._due = self._latched = False
        self._stage = IDLE

    def acknowledge(self) -> None:
        self._latched &= self._due

    def report(self) -> Report:
        return {"timer_pct": 100 * self._timer.progress} if self._settings.delay_s else {}

    def save(self) -> State:
        return {"latched": self._latched} if self._settings.latch else {}

    def restore(self, state: State, elapsed_s: float) -> None:
        # A trip is a command for now, and must not come back after a restart.
        if state["latched"] and self._settings.latch and self._settings.action != "trip":
            self._latched, self._stage = True, Stage(operate=True)
