"""Out-of-step tripping: ANSI 78. A pole has slipped once the centre voltage passes through zero."""

import math
from typing import Literal

from pydantic import Field

from tripcoil.elements.base import IDLE, Element, ElementSettings, Report, Stage
from tripcoil.elements.distance.swing import follow_swing
from tripcoil.elements.plant import Plant
from tripcoil.measurement.measurements import Measurements
from tripcoil.model import Name

APART = 0.2
"""Per unit: the centre voltage is clear of zero, and of any arc's voltage."""
SMOOTH_STEP = 0.5
"""The most that it moves between two looks. It jumps in sign as the current passes zero."""


class OutOfStepSettings(ElementSettings):
    """Out-of-step tripping (78): parts two systems that have lost synchronism."""

    type: Literal["out_of_step"]
    current: Name | None = None
    """The CT set, if not the bay's first."""
    reach_pct: float = Field(100, ge=1, le=2000)
    """A slip counts if the electrical centre lies within this share of the line ahead."""
    offset_pct: float = Field(0, ge=0, le=2000)
    """Or within this share behind."""
    slips: int = Field(1, ge=1, le=20)
    """How many pole slips it trips on."""
    trip_angle_deg: float = Field(120, ge=60, le=150)
    """It waits until the sources have closed to this angle again, to spare the breaker."""
    reset_s: float = Field(5, ge=0.5, le=120)
    """The count is cleared after this long without a slip."""

    def build(self, plant: Plant) -> Element:
        return OutOfStep(self, plant)


class OutOfStep(Element):
    def __init__(self, settings: OutOfStepSettings, plant: Plant) -> None:
        self._settings = settings
        self._swing = follow_swing(plant, settings.current)
        self._way_out = math.cos(math.radians(settings.trip_angle_deg / 2))
        self.reset()

    def reset(self) -> None:
        self._slips = self._side = 0
        self._since_s = 0.0
        self._last = math.nan
        self._on_line = self._leaving = False

    def step(self, now: Measurements) -> Stage:
        swing, settings = self._swing, self._settings
        if not (swing.swinging or self._slips or self._side):
            return IDLE
        self._since_s += now.elapsed_s
        if self._since_s > settings.reset_s:
            self._slips = 0
        if swing.swinging:
            self._follow(swing.centre, swing.position)
        else:
            self._side, self._last, self._leaving = 0, math.nan, False
        if self._leaving and abs(swing.centre) > self._way_out and self._slips >= settings.slips:
            return Stage(True, True, "ABC")
        return Stage(True, False, "ABC") if self._slips and swing.swinging else IDLE

    def report(self) -> Report:
        return {"slips": self._slips, "centre_voltage_pct": 100 * self._swing.centre}

    def _follow(self, centre: float, position: float) -> None:
        settings, last, self._last = self._settings, self._last, centre
        if not abs(centre - last) < SMOOTH_STEP:
            self._side, self._on_line, self._leaving = 0, False, False
        elif centre * last < 0 or centre == 0:
            self._on_line = -settings.offset_pct <= 100 * position <= settings.reach_pct
        if abs(centre) > APART:
            side = 1 if centre > 0 else -1
            if side == -self._side:
                self._leaving = self._on_line
                if self._on_line:
                    self._slips, self._since_s = self._slips + 1, 0.0
            self._side, self._on_line = side, False
