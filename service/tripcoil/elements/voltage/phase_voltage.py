"""Under- and overvoltage: ANSI 27 and 59."""

import math
from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from tripcoil.elements.base import IDLE, Element, ElementSettings, Report, Stage, phase_letters
from tripcoil.elements.plant import Plant
from tripcoil.elements.voltage.stage_timer import StageTimer
from tripcoil.measurement.measurements import VOLTAGE, Measurements
from tripcoil.model import SettingError


class _PhaseVoltageSettings(ElementSettings):
    measure: Literal["phase-phase", "phase-earth"] = "phase-phase"
    """An earth fault moves the phase-earth voltages, even where the load does not notice it."""
    phases: Literal["any", "all"] = "any"
    """How many of the three voltages must be beyond the setting."""
    delay_s: float = Field(1, ge=0, le=3600)
    """The definite time."""
    hysteresis_pct: float = Field(2, ge=0.2, le=20)
    """It drops off this share of the setting back towards normal."""


class UndervoltageSettings(_PhaseVoltageSettings):
    """Undervoltage: ANSI 27."""

    flags = {"dead": "state"}

    type: Literal["undervoltage"]
    pickup_pct: float = Field(ge=2, le=100)
    """Of the bay's nominal voltage."""
    dead_pct: float = Field(10, ge=0, le=80)
    """With all three voltages below this the bus is dead, and it drops off. 0 operates even so."""

    @model_validator(mode="after")
    def _leaves_a_band(self) -> Self:
        if self.dead_pct >= self.pickup_pct:
            raise SettingError("must be below pickup_pct, or it can never operate", "dead_pct")
        return self

    def build(self, plant: Plant) -> Element:
        return PhaseVoltage(self, plant, sign=-1, dead_pct=self.dead_pct)


class OvervoltageSettings(_PhaseVoltageSettings):
    """Overvoltage: ANSI 59."""

    type: Literal["overvoltage"]
    pickup_pct: float = Field(ge=2, le=250)
    """Of the bay's nominal voltage."""

    def build(self, plant: Plant) -> Element:
        return PhaseVoltage(self, plant, sign=1, dead_pct=0)


DEAD = Stage(flags=frozenset({"dead"}))


class PhaseVoltage(Element):
    def __init__(
        self,
        settings: UndervoltageSettings | OvervoltageSettings,
        plant: Plant,
        sign: int,
        dead_pct: float,
    ) -> None:
        self._voltages = plant.voltages()
        self._between = settings.measure == "phase-phase"
        if self._between and not plant.now.has_angles(VOLTAGE):
            raise SettingError("the meter gives no angles: choose phase-earth", "measure")
        wired = plant.wiring.voltages
        if not self._between and wired and wired.connection != "phase-earth" and not wired.residual:
            raise SettingError("phase-phase VTs do not give the voltage to earth", "measure")
        per_cent_v = self._voltages.rated * (math.sqrt(3) if self._between else 1) / 100
        self._sign = sign
        self._pickup_v = settings.pickup_pct * per_cent_v
        self._dropoff_v = self._pickup_v * (1 - sign * settings.hysteresis_pct / 100)
        self._dead_v = dead_pct * per_cent_v
        self._deciding = max if (sign > 0) == (settings.phases == "any") else min
        self._timer = StageTimer(settings.delay_s, plant.window_s)
        self._picked_up = False

    def step(self, now: Measurements) -> Stage:
        volts, sign = self._volts(), self._sign
        level_v = self._dropoff_v if self._picked_up else self._pickup_v
        if sign * (self._deciding(volts) - level_v) <= 0:
            if self._timer.running:
                self.reset()
            return IDLE
        if max(volts) < self._dead_v:
            self.reset()
            return DEAD
        beyond = [sign * (each - level_v) > 0 for each in volts]
        if self._between:
            beyond = [beyond[n] or beyond[n - 1] for n in range(3)]
        stage = self._timer.step(True, now.elapsed_s, phase_letters(beyond))
        self._picked_up = stage.pickup
        return stage

    def reset(self) -> None:
        self._timer.reset()
        self._picked_up = False

    def report(self) -> Report:
        return {"voltage_v": self._deciding(self._volts())}

    def _volts(self) -> Sequence[float]:
        if not self._between:
            return self._voltages.magnitudes
        a, b, c = self._voltages.phases
        return abs(a - b), abs(b - c), abs(c - a)
