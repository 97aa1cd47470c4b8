"""Sensitive directional earth fault for isolated and compensated networks: ANSI 67Ns and 32N.

A healthy feeder is a capacitor, 3i0 = C·d(3v0)/dt, whatever the neutral does. Against a plain
phasor of 3V0, a capacitor that is giving up its charge shows active current in the forward
direction, so a dying oscillation looks like a fault. Against the *slope* of 3v0 it never shows any.
The element therefore polarises with the slope, scaled to equal 3V0 in the steady state.
"""

import cmath
import math
from typing import Literal, Self

from pydantic import Field, model_validator

from tripcoil.elements.base import IDLE, Element, ElementSettings, Report, Stage
from tripcoil.elements.plant import Plant
from tripcoil.elements.timing import DefiniteTimer, DropoffTimer, Threshold
from tripcoil.measurement.measurements import Measurements
from tripcoil.model import Name, SettingError

CONFIRMING_CYCLES = 0.5
"""A strike stays in the filter for a whole cycle. Anything much shorter is noise."""
AVERAGING_S = 0.1
"""The direction must also be forward on average, over about this long."""


class SensitiveEarthFaultSettings(ElementSettings):
    """Sensitive directional earth fault, on current or wattmetric (ANSI 67Ns, 32N)."""

    type: Literal["sensitive_earth_fault"]
    current: Name | None = None
    """The CT set, if not the bay's first. Its residual should be a core-balance CT."""
    earthing: Literal["isolated", "compensated"]
    """Isolated measures the reactive part of 3I0, and compensated the active part."""
    pickup_a: float = Field(ge=0.001, le=1e4)
    """That part of 3I0, in primary amperes."""
    voltage_v: float = Field(ge=1, le=3e6)
    """The least 3V0. A solid earth fault gives √3 times the phase-to-phase voltage."""
    pickup_w: float | None = Field(None, gt=0, le=1e9)
    """Wattmetric: 3V0 · 3I0 · cos(φ − correction) must also exceed this."""
    correction_deg: float = Field(0, ge=-45, le=45)
    """Turns the characteristic towards lead. Set it to the angle by which the CT's output leads."""
    sector_deg: float = Field(88, ge=30, le=90)
    """It operates within this angle of the characteristic. The rest of 90° allows for CT error."""
    delay_s: float = Field(0.5, ge=0, le=3600)
    """From the first strike."""
    reset_s: float = Field(0.3, ge=0, le=10)
    """It holds, and goes on timing, through a pause this long between two strikes."""

    @model_validator(mode="after")
    def _watts_need_a_coil(self) -> Self:
        if self.pickup_w and self.earthing == "isolated":
            raise SettingError("an isolated network's fault current carries no watts", "pickup_w")
        return self

    def build(self, plant: Plant) -> Element:
        return SensitiveEarthFault(self, plant)


class SensitiveEarthFault(Element):
    def __init__(self, settings: SensitiveEarthFaultSettings, plant: Plant) -> None:
        self._currents = plant.residual_current(settings.current, angles=True)
        self.fault_currents = self._currents
        self._voltages = plant.residual_voltage(angles=True)
        # On an isolated network's faulted feeder, 3I0 leads −3V0 by a quarter of a turn.
        angle_deg = settings.correction_deg + (90 if settings.earthing == "isolated" else 0)
        self._characteristic = -cmath.rect(1, math.radians(angle_deg))
        self._least_cosine = math.cos(math.radians(settings.sector_deg))
        self._volts = Threshold(settings.voltage_v)
        self._amperes = Threshold(settings.pickup_a)
        self._watts = Threshold(settings.pickup_w or 0.0)
        confirming_s = CONFIRMING_CYCLES * plant.window_s
        self._confirm = DefiniteTimer(confirming_s)
        self._timer = DefiniteTimer(max(0.0, settings.delay_s - confirming_s))
        self._pause = DropoffTimer(settings.reset_s)
        self._stirred = self._operated = self._above_settings = False
        self._average = 0j

    def step(self, now: Measurements) -> Stage:
        displaced = self._volts.exceeded(abs(self._voltages.residual))
        if not (displaced or self._stirred):
            return IDLE
        self._stirred = True
        striking = self._confirm.expired(displaced and self._is_forward(now), now.elapsed_s)
        held = self._pause.held(striking, now.elapsed_s)
        due = self._timer.expired(held, now.elapsed_s)
        # Only a strike can trip: a fault that has put itself out must not, when the time is up.
        self._operated = due and (self._operated or (striking and self._above_settings))
        if not (held or displaced):
            self.reset()
        return Stage(True, self._operated, "N") if held else IDLE

    def reset(self) -> None:
        for each in (self._volts, self._amperes, self._watts):
            each.reset()
        for timer in (self._confirm, self._timer, self._pause):
            timer.reset()
        self._stirred = self._operated = False
        self._average = 0j

    def report(self) -> Report:
        current, voltage = self._currents.residual, self._voltages.residual
        power = self._power(current, voltage)
        return {
            "current_a": abs(current),
            "voltage_v": abs(voltage),
            "operating_a": power.real / abs(voltage) if voltage else 0.0,
            "angle_deg": math.degrees(cmath.phase(power)),
            "timer_pct": 100 * self._timer.progress,
        }

    def _is_forward(self, now: Measurements) -> bool:
        current, voltage = self._current_and_slope(now)
        power = self._power(current, voltage)
        self._average += (power - self._average) * min(1.0, now.elapsed_s / AVERAGING_S)
        measured = (
            (self._amperes, power.real / abs(voltage) if voltage else 0.0),
            (self._watts, power.real),
            (self._volts, abs(self._voltages.residual)),
        )
        # The inception transient may pick it up just under a setting, but must not trip it.
        self._above_settings = all(value > threshold.level for threshold, value in measured)
        exceeded = [threshold.exceeded(value) for threshold, value in measured]
        return all(exceeded) and self._in_sector(power, self._average)

    def _power(self, current: complex, voltage: complex) -> complex:
        """Real and positive on the characteristic."""
        return current * (voltage * self._characteristic).conjugate()

    def _in_sector(self, *powers: complex) -> bool:
        return all(each.real > self._least_cosine * abs(each) for each in powers)

    def _current_and_slope(self, now: Measurements) -> tuple[complex, complex]:
        """The bay's filters suit v = L·di/dt. Exchanged, they suit i = C·dv/dt."""
        if now.source.meter:
            return self._currents.residual, self._voltages.residual
        weights = now.window.filter.fundamental
        current = self._currents.residual_wave.samples(len(weights)) @ weights
        voltage = self._voltages.residual_wave.samples(len(weights)) @ weights
        return complex(*current[2:]), complex(*voltage[:2])
