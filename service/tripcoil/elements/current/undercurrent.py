"""Undercurrent, for the loss of a motor's load: ANSI 37."""

from typing import Literal, Self

from pydantic import Field, model_validator

from tripcoil.elements.base import IDLE, Element, ElementSettings, Report, Stage
from tripcoil.elements.plant import Plant
from tripcoil.elements.timing import DefiniteTimer, Threshold
from tripcoil.measurement.measurements import Measurements
from tripcoil.model import Name, SettingError

DROPOFF_RATIO = 1.05
USUAL_CUTOFF = 0.2
SWITCHING_CYCLES = 2
"""A current that is switched on or off passes through the band as the filter fills or empties."""


class UndercurrentSettings(ElementSettings):
    """Undercurrent: a broken belt, or a pump that runs dry (ANSI 37)."""

    type: Literal["undercurrent"]
    current: Name | None = None
    """The CT set, if not the bay's first."""
    pickup_a: float = Field(ge=0.001, le=1e6)
    """It picks up when all three phases are below this."""
    cutoff_a: float | None = Field(None, gt=0, le=1e6)
    """Below this the plant counts as switched off. A fifth of the pickup unless given."""
    delay_s: float = Field(2, ge=0, le=3600)
    """It never operates in less than two cycles."""

    @model_validator(mode="after")
    def _leaves_a_band(self) -> Self:
        if self.cutoff_a and self.cutoff_a >= self.pickup_a:
            raise SettingError("must be below pickup_a, or it can never pick up", "cutoff_a")
        return self

    def build(self, plant: Plant) -> Element:
        return Undercurrent(self, plant)


class Undercurrent(Element):
    def __init__(self, settings: UndercurrentSettings, plant: Plant) -> None:
        self._currents = plant.currents(settings.current)
        self._level = Threshold(settings.pickup_a, DROPOFF_RATIO)
        self._running = Threshold(settings.cutoff_a or USUAL_CUTOFF * settings.pickup_a)
        self._confirm = DefiniteTimer(SWITCHING_CYCLES * plant.window_s)
        self._timer = DefiniteTimer(settings.delay_s)

    def step(self, now: Measurements) -> Stage:
        amperes = self._currents.largest
        if amperes >= self._level.level and not self._level.picked_up:
            return IDLE
        low = self._level.undercut(amperes) and self._running.exceeded(amperes)
        stage = self._timer.step(low, now.elapsed_s)
        if self._confirm.expired(low, now.elapsed_s):
            return stage
        if low and amperes >= self._level.level:
            self.reset()  # Only a transient went under the setting, so it earns no drop-off ratio.
        return IDLE

    def reset(self) -> None:
        for each in (self._level, self._running, self._confirm, self._timer):
            each.reset()

    def report(self) -> Report:
        return {"current_a": self._currents.largest, "timer_pct": 100 * self._timer.progress}
