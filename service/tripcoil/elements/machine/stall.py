"""A motor that stalls or jams after it has started: ANSI 51LR."""

from typing import Literal, Self

from pydantic import Field, model_validator

from tripcoil.elements.base import Element, Report
from tripcoil.elements.machine.motor_state import STARTING, MotorSettings
from tripcoil.elements.plant import Plant
from tripcoil.elements.voltage.stage_timer import LevelStage, StageTimer
from tripcoil.model import SettingError


class StallSettings(MotorSettings):
    """A stall while running: ANSI 51LR."""

    type: Literal["stall"]
    pickup_a: float = Field(gt=0, le=1e6)
    """Above any overload, and well below the starting current."""
    delay_s: float = Field(2, ge=0, le=600)
    """Above the re-acceleration after a voltage dip, and below the hot stall time."""

    @model_validator(mode="after")
    def _is_above_running(self) -> Self:
        if self.pickup_a <= STARTING * self.rated_a:
            raise SettingError(f"must exceed {STARTING} times rated_a", "pickup_a")
        return self

    def build(self, plant: Plant) -> Element:
        return Stall(self, plant)


class Stall(LevelStage):
    def __init__(self, settings: StallSettings, plant: Plant) -> None:
        super().__init__(settings.pickup_a, StageTimer(settings.delay_s, plant.window_s))
        self._motor = settings.motor(plant)

    def quantity(self) -> float:
        return self._motor.currents.largest if self._motor.state == "running" else 0.0

    def report(self) -> Report:
        return {"current_a": self._motor.currents.largest}
