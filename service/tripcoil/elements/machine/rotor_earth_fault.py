"""Rotor earth fault, from a voltage injected between the field and earth: ANSI 64F.

    V / I = Zcoupling + 1 / (1/Rfault + jωCfield)

Taking the coupling away and keeping the real part of the admittance leaves the fault alone,
whatever the field's capacitance.
"""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from tripcoil.elements.base import Element, ElementSettings, Report, Stage
from tripcoil.elements.machine.stator_winding import auxiliary_in
from tripcoil.elements.plant import Plant
from tripcoil.elements.timing import DefiniteTimer
from tripcoil.elements.voltage.stage_timer import LevelStage, StageTimer
from tripcoil.measurement.measurements import Measurements
from tripcoil.model import Name, SettingError

NO_INJECTION = Stage(flags=frozenset({"no_injection"}))
NO_INJECTION_S = 1.0


class RotorEarthFaultSettings(ElementSettings):
    """Rotor earth fault, by injection: ANSI 64F."""

    flags = {"no_injection": "alarm"}

    type: Literal["rotor_earth_fault"]
    injection: Literal["ac", "dc"] = "ac"
    """At system frequency through a capacitor, or direct through a resistor."""
    voltage_input: Name
    """The bay's auxiliary input with the injected voltage."""
    current_input: Name
    """The bay's auxiliary input with the injected current."""
    pickup_ohm: float = Field(ge=10, le=1e6)
    """It picks up when the field's resistance to earth falls below this."""
    coupling_ohm: float = Field(0, ge=0, le=1e6)
    """The resistance in series with the injection."""
    coupling_uf: float | None = Field(None, ge=0.01, le=1000)
    """The capacitance in series with an AC injection."""
    min_injection_v: float = Field(10, gt=0, le=1000)
    """Below this it is restrained, and raises an alarm."""
    delay_s: float = Field(5, ge=0.1, le=600)
    """The definite time. It should outlast field forcing."""

    @model_validator(mode="after")
    def _coupling_fits(self) -> Self:
        if self.injection == "dc" and self.coupling_uf:
            raise SettingError("no direct current passes a capacitor", "coupling_uf")
        return self

    def build(self, plant: Plant) -> Element:
        return RotorEarthFault(self, plant)


class RotorEarthFault(LevelStage):
    def __init__(self, settings: RotorEarthFaultSettings, plant: Plant) -> None:
        super().__init__(1 / settings.pickup_ohm, StageTimer(settings.delay_s, plant.window_s))
        self._settings = settings
        self._ac = ac = settings.injection == "ac"
        self._voltage = auxiliary_in(plant, settings.voltage_input, "V", "voltage_input", angles=ac)
        self._current = auxiliary_in(plant, settings.current_input, "A", "current_input", angles=ac)
        self._coupling = complex(settings.coupling_ohm)
        if settings.coupling_uf:
            self._coupling -= 1j / (math.tau * plant.now.nominal_hz * settings.coupling_uf * 1e-6)
        self._lost = DefiniteTimer(NO_INJECTION_S)

    def step(self, now: Measurements) -> Stage:
        injected = abs(self._readings()[0]) >= self._settings.min_injection_v
        if self._lost.expired(not injected, now.elapsed_s):
            return NO_INJECTION
        return super().step(now)

    def quantity(self) -> float:
        """The conductance to earth, in siemens."""
        volts, amperes = self._readings()
        if not abs(volts) >= self._settings.min_injection_v:
            return math.nan
        field_v = volts - self._coupling * amperes
        # A solid fault leaves only measuring error across the field, and that has any angle.
        solid_ohm = min(0.1 * abs(self._coupling), self._settings.pickup_ohm / 2)
        if abs(field_v) <= solid_ohm * abs(amperes):
            return math.inf
        return abs((amperes / field_v).real)

    def reset(self) -> None:
        super().reset()
        self._lost.reset()

    def report(self) -> Report:
        siemens = self.quantity()
        return {"insulation_ohm": 1 / siemens if siemens else math.inf}

    def _readings(self) -> tuple[complex, complex]:
        if self._ac:
            return self._voltage.phasor, self._current.phasor
        return self._voltage.mean(), self._current.mean()
