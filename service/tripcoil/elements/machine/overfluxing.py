"""Overfluxing of a generator or transformer, whose flux goes as volts over hertz: ANSI 24."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from tripcoil.elements.base import IDLE, Element, Report, Stage
from tripcoil.elements.inverse_time import GradedSettings, GradedTimer
from tripcoil.elements.plant import Plant
from tripcoil.elements.timing import Threshold
from tripcoil.elements.voltage.bus_frequency import BusFrequency
from tripcoil.measurement.measurements import Measurements
from tripcoil.model import SettingError

LEAST_VOLTAGE_PCT = 10
DROPOFF_RATIO = 0.98
SHORTEST_S = 0.5
"""The frequency is known some cycles later than the voltage, and iron takes seconds to heat."""


class OverfluxingSettings(GradedSettings):
    """Overfluxing, or volts per hertz: ANSI 24."""

    type: Literal["overfluxing"]
    pickup_pct: float = Field(110, ge=80, le=200)
    """Of rated voltage over nominal frequency."""
    rated_kv: float | None = Field(None, gt=0, le=1500)
    """The winding's rated voltage, phase to phase, if it is not the bay's."""

    @model_validator(mode="after")
    def _has_a_time(self) -> Self:
        if self.curve == "definite" and max(self.delay_s, self.min_time_s) < SHORTEST_S:
            raise SettingError(f"give at least {SHORTEST_S} s, or a curve", "delay_s")
        return self

    def build(self, plant: Plant) -> Element:
        return Overfluxing(self, plant)


class Overfluxing(Element):
    def __init__(self, settings: OverfluxingSettings, plant: Plant) -> None:
        self._bus = BusFrequency.of(plant, LEAST_VOLTAGE_PCT)
        bay_kv = plant.wiring.voltage_kv or math.nan
        self._scale = 100 * plant.now.nominal_hz * bay_kv / (settings.rated_kv or bay_kv)
        self._level = Threshold(settings.pickup_pct, DROPOFF_RATIO)
        self._timer = GradedTimer(settings, plant.window_s)

    def step(self, now: Measurements) -> Stage:
        flux_pct = self._flux_pct()
        was_picked_up = self._level.picked_up
        if self._level.exceeded(flux_pct):
            return Stage(True, self._timer.run(flux_pct / self._level.level, now.elapsed_s))
        if was_picked_up or self._timer.progress:
            # Iron cools at its own rate, so a disc reset does not slow down near the setting.
            self._timer.rest(0.0, now.elapsed_s)
        return IDLE

    def reset(self) -> None:
        self._level.reset()
        self._timer.reset()

    def report(self) -> Report:
        return {"flux_pct": self._flux_pct(), "timer_pct": 100 * self._timer.progress}

    def _flux_pct(self) -> float:
        return self._scale * self._bus.highest_voltage / self._bus.hz
