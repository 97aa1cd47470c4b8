"""Rate of change of frequency: ANSI 81R.

The window is cut into three, and the rate is the one of their slopes that lies nearest to zero, or
zero if they disagree in sign. A ramp shows in all three. A fault, which steps or kicks the angle,
cannot.
"""

import math
from collections import deque
from typing import Literal

from pydantic import Field

from tripcoil.elements.base import IDLE, Element, Report, Stage
from tripcoil.elements.plant import Plant
from tripcoil.elements.timing import ROUNDING_S, Threshold
from tripcoil.elements.voltage.bus_frequency import BusFrequency
from tripcoil.elements.voltage.frequency import LOW_VOLTAGE, VoltageSupervisedSettings
from tripcoil.elements.voltage.stage_timer import StageTimer
from tripcoil.measurement.measurements import Measurements


class RocofSettings(VoltageSupervisedSettings):
    """Rate of change of frequency: ANSI 81R."""

    type: Literal["rocof"]
    pickup_hz_per_s: float = Field(ge=0.05, le=20)
    """The size of the rate at which it picks up."""
    direction: Literal["either", "falling", "rising"] = "either"
    """Falling for load shedding; either for loss of mains."""
    window_s: float = Field(0.24, ge=0.12, le=2)
    """The rate must hold throughout this window. A longer one is slower, and steadier."""
    delay_s: float = Field(0.2, ge=0, le=60)
    """From pickup."""

    def build(self, plant: Plant) -> Element:
        return Rocof(self, plant)


class Rocof(Element):
    def __init__(self, settings: RocofSettings, plant: Plant) -> None:
        now = plant.now
        self._bus = BusFrequency.of(plant, settings.min_voltage_pct)
        self._direction = settings.direction
        self._level = Threshold(settings.pickup_hz_per_s, 0.8)
        self._timer = StageTimer(settings.delay_s)
        self._beat_s = now.beat_samples / now.source.rate_hz
        self._third = max(1, round(settings.window_s / 3 / self._beat_s))
        self._history: deque[float] = deque(maxlen=3 * self._third + 1)
        self._rate = math.nan
        self._since_s = 0.0
        self._stage = IDLE

    def step(self, now: Measurements) -> Stage:
        self._since_s += now.elapsed_s
        if self._since_s + ROUNDING_S >= self._beat_s:
            self._stage = self._beat(self._since_s)
            self._since_s = 0.0
        return self._stage

    def reset(self) -> None:
        self._history.clear()
        self._level.reset()
        self._timer.reset()
        self._rate = math.nan
        self._since_s = 0.0
        self._stage = IDLE

    def report(self) -> Report:
        return {"frequency_hz": self._bus.hz, "rocof_hz_per_s": self._rate}

    def _beat(self, elapsed_s: float) -> Stage:
        history, third = self._history, self._third
        if math.isnan(self._bus.hz):
            self.reset()
            return LOW_VOLTAGE if self._bus.low_voltage else IDLE
        history.append(self._bus.hz)
        if len(history) <= 3 * third:
            return IDLE
        a, b, c, d = history[0], history[third], history[2 * third], history[-1]
        least, _, most = sorted((b - a, c - b, d - c))
        change_hz = least if least > 0 else most if most < 0 else 0.0
        self._rate = rate = change_hz / (third * self._beat_s)
        if self._direction == "either":
            rate = abs(rate)
        elif self._direction == "falling":
            rate = -rate
        return self._timer.step(self._level.exceeded(rate), elapsed_s)
