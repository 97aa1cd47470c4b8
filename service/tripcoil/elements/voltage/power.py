"""Directional active or reactive power: ANSI 32."""

import cmath
import math
from typing import Literal, Self

from pydantic import Field, model_validator

from tripcoil.elements.base import Element, ElementSettings, Report
from tripcoil.elements.plant import Plant
from tripcoil.elements.voltage.stage_timer import LevelStage, StageTimer
from tripcoil.measurement.phasors import power
from tripcoil.model import Name, SettingError

LIVE_VOLTAGE, LIVE_CURRENT = 0.5, 0.005
"""Of rating. Below either, a low power means a dead bus or an open breaker."""


class PowerSettings(ElementSettings):
    """Directional power: ANSI 32."""

    type: Literal["power"]
    current: Name | None = None
    """The CT set, if not the bay's first. Forward is the way that its current is positive."""
    mode: Literal["forward", "reverse", "low-forward"]
    """Over the setting either way, or under it, which includes any reverse power."""
    pickup_w: float | None = Field(None, gt=0, le=1e10)
    """Three-phase active power. Give this or `pickup_var`."""
    pickup_var: float | None = Field(None, gt=0, le=1e10)
    """Three-phase reactive power, forward when the current lags."""
    correction_deg: float = Field(0, ge=-10, le=10)
    """How far the CTs and VTs make the current lead its true angle."""
    delay_s: float = Field(5, ge=0, le=3600)
    """The definite time. It should outlast the swings after synchronising or a fault."""
    reset_s: float = Field(0, ge=0, le=60)
    """It holds, and goes on timing, through a pause this long in a pulsating power."""

    @model_validator(mode="after")
    def _one_quantity(self) -> Self:
        if (self.pickup_w is None) == (self.pickup_var is None):
            raise SettingError("give either pickup_w or pickup_var")
        return self

    def build(self, plant: Plant) -> Element:
        return Power(self, plant)


class Power(LevelStage):
    def __init__(self, settings: PowerSettings, plant: Plant) -> None:
        timer = StageTimer(settings.delay_s, plant.window_s, settings.reset_s)
        super().__init__(settings.pickup_w or settings.pickup_var or 0.0, timer)
        self._voltages = plant.voltages(angles=True)
        self._currents = plant.currents(settings.current, angles=True)
        self._low = settings.mode == "low-forward"
        self._correction = cmath.rect(1, math.radians(settings.correction_deg))
        axis = (1 if settings.pickup_w else -1j) * (-1 if settings.mode == "reverse" else 1)
        self._onto_axis = self._correction * axis

    def quantity(self) -> float:
        voltages, currents = self._voltages, self._currents
        along = (power(voltages, currents) * self._onto_axis).real
        if not self._low:
            return along
        live = (
            abs(voltages.positive) > LIVE_VOLTAGE * voltages.rated
            and currents.largest > LIVE_CURRENT * currents.rated
        )
        # Mirrored about the setting, so that less power is more.
        return 2 * self._level - along if live else 0.0

    def report(self) -> Report:
        apparent = power(self._voltages, self._currents) * self._correction
        return {"active_w": apparent.real, "reactive_var": apparent.imag}
