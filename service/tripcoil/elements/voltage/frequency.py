"""Under- and overfrequency: ANSI 81U and 81O."""

from typing import Literal

from pydantic import Field

from tripcoil.elements.base import IDLE, Element, ElementSettings, Report, Stage
from tripcoil.elements.plant import Plant
from tripcoil.elements.voltage.bus_frequency import BusFrequency
from tripcoil.elements.voltage.stage_timer import StageTimer
from tripcoil.measurement.measurements import Measurements
from tripcoil.model import SettingError

LOW_VOLTAGE = Stage(flags=frozenset({"low_voltage"}))
HYSTERESIS_HZ = 0.02


class VoltageSupervisedSettings(ElementSettings):
    """The keys of any element that acts on the frequency."""

    flags = {"low_voltage": "state"}

    min_voltage_pct: float = Field(65, ge=20, le=95)
    """It is held reset while any phase-phase voltage is below this share of nominal."""


class _FrequencySettings(VoltageSupervisedSettings):
    pickup_hz: float = Field(ge=20, le=120)
    """The frequency at which it picks up."""
    delay_s: float = Field(0.2, ge=0, le=3600)
    """From pickup, which comes about three cycles after the frequency has crossed."""


class UnderfrequencySettings(_FrequencySettings):
    """Underfrequency: ANSI 81U."""

    type: Literal["underfrequency"]

    def build(self, plant: Plant) -> Element:
        if self.pickup_hz >= plant.now.nominal_hz:
            raise SettingError(f"must be below the nominal {plant.now.nominal_hz:g}", "pickup_hz")
        return Frequency(self, plant, sign=-1)


class OverfrequencySettings(_FrequencySettings):
    """Overfrequency, and a generator's overspeed: ANSI 81O."""

    type: Literal["overfrequency"]

    def build(self, plant: Plant) -> Element:
        if self.pickup_hz <= plant.now.nominal_hz:
            raise SettingError(f"must be above the nominal {plant.now.nominal_hz:g}", "pickup_hz")
        return Frequency(self, plant, sign=1)


class Frequency(Element):
    def __init__(self, settings: _FrequencySettings, plant: Plant, sign: int) -> None:
        self._bus = BusFrequency.of(plant, settings.min_voltage_pct)
        self._pickup_hz = settings.pickup_hz
        self._sign = sign
        self._timer = StageTimer(settings.delay_s)

    def step(self, now: Measurements) -> Stage:
        beyond_hz = self._sign * (self._bus.hz - self._pickup_hz)
        if beyond_hz > 0 or (self._timer.running and beyond_hz > -HYSTERESIS_HZ):
            return self._timer.step(True, now.elapsed_s)
        if self._timer.running:
            self._timer.reset()
        return LOW_VOLTAGE if self._bus.low_voltage else IDLE

    def reset(self) -> None:
        self._timer.reset()

    def report(self) -> Report:
        return {"frequency_hz": self._bus.hz}
