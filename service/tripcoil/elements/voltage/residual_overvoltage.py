"""Residual overvoltage, or neutral displacement: ANSI 59N."""

from typing import Literal

from pydantic import Field

from tripcoil.elements.base import Element, ElementSettings, Report
from tripcoil.elements.plant import Plant
from tripcoil.elements.voltage.stage_timer import LevelStage, StageTimer


class ResidualOvervoltageSettings(ElementSettings):
    """Residual overvoltage: ANSI 59N."""

    type: Literal["residual_overvoltage"]
    pickup_v: float = Field(gt=0, le=3e6)
    """Primary 3V0. A full displacement gives three times the phase-earth voltage."""
    delay_s: float = Field(1, ge=0, le=3600)
    """The definite time."""
    reset_s: float = Field(0, ge=0, le=60)
    """It holds, and goes on timing, through a pause this long in a restriking fault."""

    def build(self, plant: Plant) -> Element:
        return ResidualOvervoltage(self, plant)


class ResidualOvervoltage(LevelStage):
    def __init__(self, settings: ResidualOvervoltageSettings, plant: Plant) -> None:
        timer = StageTimer(settings.delay_s, plant.window_s, settings.reset_s)
        super().__init__(settings.pickup_v, timer, "N")
        self._voltages = plant.residual_voltage()

    def quantity(self) -> float:
        return abs(self._voltages.residual)

    def report(self) -> Report:
        return {"voltage_v": self.quantity()}
