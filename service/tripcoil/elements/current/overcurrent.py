"""Overcurrent on phase, residual or negative-sequence current: ANSI 50/51, 50N/51N and 46."""

from collections.abc import Callable, Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from tripcoil.elements.base import (
    IDLE,
    Characteristic,
    Element,
    Point,
    Report,
    Stage,
    phase_letters,
)
from tripcoil.elements.inverse_time import GradedSettings, GradedTimer
from tripcoil.elements.plant import Plant
from tripcoil.elements.timing import ROUNDING_S, Threshold
from tripcoil.measurement.measurements import Measurements
from tripcoil.measurement.phasors import ThreePhase
from tripcoil.model import Name, SettingError

CLEAR_MULTIPLE = 1.2
"""No filter transient reaches this far above the true current."""
MARGINAL_CYCLES = 0.6
"""A smaller excess must outlast the filter's overshoot."""
BALANCED_CYCLES = 1.25
"""A balanced step shows as I2 for as long as it takes to pass through the filter."""


class OvercurrentSettings(GradedSettings):
    """One stage of overcurrent protection."""

    flags = {"inrush": "state"}

    type: Literal["overcurrent"]
    current: Name | None = None
    """The CT set, if not the bay's first."""
    quantity: Literal["phase", "residual", "negative"] = "phase"
    """The largest phase current, 3I0, or I2."""
    measure: Literal["fundamental", "rms"] = "fundamental"
    """True RMS includes harmonics and the DC offset, so it overreaches on an offset fault."""
    pickup_a: float = Field(ge=0.001, le=1e6)
    """Primary amperes."""
    dropoff_ratio: float = Field(0.95, ge=0.5, le=0.99)
    """The share of pickup at which it drops off."""
    inrush_pct: float | None = Field(None, ge=5, le=50)
    """Block while the second harmonic exceeds this share of the fundamental; 15 is usual."""
    inrush_cross_block: bool = False
    """Inrush in one phase blocks all three."""
    inrush_limit_a: float | None = Field(None, gt=0, le=1e6)
    """A current above this is a fault, whatever its harmonics."""

    @model_validator(mode="after")
    def _measure_fits(self) -> Self:
        if self.measure == "rms" and self.quantity == "negative":
            raise SettingError("negative sequence exists only for the fundamental", "measure")
        return self

    def build(self, plant: Plant) -> Element:
        return Overcurrent(self, plant)


class Overcurrent(Element):
    def __init__(self, settings: OvercurrentSettings, plant: Plant) -> None:
        self._settings = settings
        if settings.quantity == "residual":
            self._currents = plant.residual_current(settings.current)
        else:
            self._currents = plant.currents(settings.current, angles=settings.quantity != "phase")
        if settings.inrush_pct:
            plant.require_waveforms("inrush blocking", harmonic=2)
        self.fault_currents = self._currents
        self._amperes = _reader(self._currents, settings)
        self._level = Threshold(settings.pickup_a, settings.dropoff_ratio)
        self._timer = GradedTimer(settings, plant.window_s)
        self._window_s = plant.window_s
        self._confirmed = False
        self._above_s = 0.0

    def step(self, now: Measurements) -> Stage:
        amperes = self._amperes()
        largest = max(amperes)
        level = self._level.in_force
        if largest <= level:
            if self._level.picked_up or self._timer.progress:
                self._drop_off(largest, now.elapsed_s)
            return IDLE
        if self._settings.inrush_pct:
            amperes = self._without_inrush(amperes, level, self._settings.inrush_pct / 100)
            if max(amperes) <= level:
                self._drop_off(largest, now.elapsed_s)
                return Stage(flags=frozenset({"inrush"}))
        self._above_s = self._above_s + now.elapsed_s if self._level.picked_up else 0.0
        multiple = max(amperes) / self._level.level
        operate = self._timer.run(multiple, now.elapsed_s)
        self._level.picked_up = True
        if not self._confirmed:
            if multiple <= 1:
                self._drop_off(largest, now.elapsed_s)
                return IDLE
            if self._above_s + ROUNDING_S < self._confirming_cycles(multiple) * self._window_s:
                return IDLE
            self._confirmed = True
        return Stage(True, operate, self._phases(amperes, level))

    def reset(self) -> None:
        self._drop_off(0.0, 0.0)
        self._timer.reset()

    @property
    def remembers(self) -> bool:
        return self._timer.progress > 0

    def report(self) -> Report:
        return {"current_a": max(self._amperes()), "timer_pct": 100 * self._timer.progress}

    def characteristic(self) -> Characteristic:
        multiples = (1 + 0.03 * 1.15**n for n in range(52))
        outline = [(each * self._settings.pickup_a, self._timer.time_s(each)) for each in multiples]
        return Characteristic("time-current", outline)

    def operating_points(self) -> dict[str, Point]:
        amperes = max(self._amperes())
        return {"I": (amperes, self._timer.time_s(amperes / self._level.level))}

    def _drop_off(self, amperes: float, elapsed_s: float) -> None:
        self._level.reset()
        self._confirmed = False
        self._timer.rest(amperes / self._level.level, elapsed_s)

    def _confirming_cycles(self, multiple: float) -> float:
        """How long the current must stay above the setting before the stage picks up."""
        if self._settings.quantity == "negative" and not _clearly_unbalanced(self._currents):
            return BALANCED_CYCLES
        return 0.0 if multiple > CLEAR_MULTIPLE else MARGINAL_CYCLES

    def _without_inrush(
        self, amperes: Sequence[float], level: float, share: float
    ) -> Sequence[float]:
        settings, currents = self._settings, self._currents
        if settings.inrush_limit_a and max(amperes) > settings.inrush_limit_a:
            return amperes
        if settings.quantity == "residual":
            second = abs(currents.residual_wave.harmonic(2))
            return (0.0,) if second > share * abs(currents.residual) else amperes
        inrush = [
            fundamental > level and abs(second) > share * fundamental
            for fundamental, second in zip(currents.magnitudes, currents.harmonic(2), strict=True)
        ]
        if settings.inrush_cross_block or settings.quantity == "negative":
            return (0.0,) if any(inrush) else amperes
        return [0.0 if blocked else each for each, blocked in zip(amperes, inrush, strict=True)]

    def _phases(self, amperes: Sequence[float], level: float) -> str:
        if self._settings.quantity == "phase":
            return phase_letters(each > level for each in amperes)
        return "N" if self._settings.quantity == "residual" else ""


def _clearly_unbalanced(currents: ThreePhase) -> bool:
    """Over a quarter of a cycle into a balanced step, the false I2 is already well under I1."""
    negative = abs(currents.negative)
    positive = max(abs(currents.positive), abs(currents.earlier(1.25).positive))
    return negative > 0.7 * positive and abs(currents.earlier(0.28).negative) > 0.1 * negative


def _reader(currents: ThreePhase, settings: OvercurrentSettings) -> Callable[[], Sequence[float]]:
    """Reads the operating quantity: three values for the phases, else one."""
    readers: dict[tuple[str, str], Callable[[], Sequence[float]]] = {
        ("phase", "fundamental"): lambda: currents.magnitudes,
        ("phase", "rms"): currents.rms,
        ("residual", "fundamental"): lambda: (abs(currents.residual),),
        ("residual", "rms"): lambda: (currents.residual_wave.rms(),),
        ("negative", "fundamental"): lambda: (abs(currents.negative),),
    }
    return readers[settings.quantity, settings.measure]
