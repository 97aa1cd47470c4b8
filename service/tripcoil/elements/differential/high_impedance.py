"""High-impedance and voltage-balance protection, from the quantity in the relay's branch.

The CTs are joined in copper, and the stabilising resistor or the opposed windings do the
restraining. What is left to the relay is a level on the fundamental.
"""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from tripcoil.elements.base import IDLE, Element, ElementSettings, Report, Stage, phase_letters
from tripcoil.elements.differential import shape
from tripcoil.elements.differential.pole import DROPOFF_RATIO
from tripcoil.elements.idle_keys import refuse_idle_keys
from tripcoil.elements.plant import Plant
from tripcoil.elements.timing import DefiniteTimer
from tripcoil.measurement.measurements import Measurements
from tripcoil.measurement.phasors import Waveform
from tripcoil.model import Name, SettingError

OPEN_CT_S = 3.0
"""Longer than any through fault."""


class HighImpedanceSettings(ElementSettings):
    """High-impedance or voltage-balance protection of a busbar or a winding (87Z, 64REF)."""

    flags = {"open_ct": "alarm"}

    type: Literal["high_impedance_differential"]
    auxiliary: list[Name] = Field([], max_length=3)
    """The auxiliary inputs that measure the branch: one for earth faults, or one a phase."""
    current: Name | None = None
    """Or else the CT set that measures it, if not the bay's first."""
    quantity: Literal["phase", "residual"] = "phase"
    """Which of that set's channels."""
    pickup_v: float | None = Field(None, ge=0.1, le=1e4)
    """The voltage across the branch, for auxiliary inputs in volts."""
    pickup_a: float | None = Field(None, ge=0.001, le=1e6)
    """The current through it, as its input is scaled."""
    open_ct_pct: float | None = Field(15, ge=2, le=90)
    """A standing spill above this share of the pickup alarms after 3 s. Null turns it off."""
    delay_s: float = Field(0, ge=0, le=60)
    """From pickup to trip."""

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        if (self.pickup_v is None) == (self.pickup_a is None):
            raise SettingError("give either pickup_v or pickup_a")
        if len(self.auxiliary) == 2:
            raise SettingError("give one input, or three", "auxiliary")
        by_ct = not self.auxiliary
        refuse_idle_keys(self, ["pickup_v"], effective=not by_ct, remedy="auxiliary")
        remedy = "a CT set in place of auxiliary"
        refuse_idle_keys(self, ["current", "quantity"], effective=by_ct, remedy=remedy)
        return self

    def build(self, plant: Plant) -> Element:
        return HighImpedance(self, plant)


class HighImpedance(Element):
    def __init__(self, settings: HighImpedanceSettings, plant: Plant) -> None:
        plant.require_waveforms("high-impedance protection")
        self._waves = _connect(settings, plant)
        self._key = "spill_v" if settings.pickup_v else "spill_a"
        self._pickup = settings.pickup_v or settings.pickup_a or 0.0
        self._alarm_level = self._pickup * (settings.open_ct_pct or math.inf) / 100
        self._quiet = min(self._alarm_level, DROPOFF_RATIO * self._pickup)
        self._timer = DefiniteTimer(settings.delay_s)
        self._open_ct = DefiniteTimer(OPEN_CT_S)
        self._picked_up = [False] * len(self._waves)
        self._at_rest = True

    def step(self, now: Measurements) -> Stage:
        largest = max([abs(wave.phasor) for wave in self._waves])
        if self._at_rest and largest <= self._quiet:
            return IDLE
        self._at_rest = largest <= self._quiet
        self._picked_up = [
            abs(wave.phasor) > DROPOFF_RATIO * self._pickup if was else self._picks_up(wave, now)
            for wave, was in zip(self._waves, self._picked_up, strict=True)
        ]
        phases = phase_letters(self._picked_up) if len(self._waves) == 3 else "N"
        stage = self._timer.step(any(self._picked_up), now.elapsed_s, phases)
        if self._open_ct.expired(largest > self._alarm_level and not stage.pickup, now.elapsed_s):
            return stage._replace(flags=frozenset({"open_ct"}))
        return stage

    def _picks_up(self, wave: Waveform, now: Measurements) -> bool:
        """CTs that saturate into the branch give narrow pulses both ways; a surge gives one."""
        if abs(wave.phasor) <= self._pickup:
            return False
        period = now.window.filter.period
        cycle = wave.samples(math.ceil(period))
        return shape.lasts(cycle, self._pickup, period) or shape.lesser_peak(cycle) > self._pickup

    def reset(self) -> None:
        self._picked_up = [False] * len(self._waves)
        self._at_rest = True
        self._timer.reset()
        self._open_ct.reset()

    def report(self) -> Report:
        return {self._key: max(abs(wave.phasor) for wave in self._waves)}


def _connect(settings: HighImpedanceSettings, plant: Plant) -> list[Waveform]:
    if not settings.auxiliary:
        if settings.quantity == "residual":
            return [plant.residual_current(settings.current).residual_wave]
        return list(plant.currents(settings.current).waves)
    waves = [plant.auxiliary(name, "auxiliary") for name in settings.auxiliary]
    for name in settings.auxiliary:
        unit = plant.wiring.auxiliary[name].unit
        if (unit == "V") != (settings.pickup_v is not None):
            raise SettingError(f"{name} is in {unit}: give pickup_{unit.lower()}", "auxiliary")
    # The bay names phases as if B and C had been swapped, as they are in its CT sets.
    return waves if plant.wiring.rotation == "abc" else [waves[0], *waves[:0:-1]]
