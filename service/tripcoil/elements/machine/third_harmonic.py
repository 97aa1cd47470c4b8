"""Stator earth faults near the neutral, from the machine's own third harmonic: ANSI 64G2.

The winding's third-harmonic EMF divides between its two ends. A healthy machine shares it out by
its capacitances and earthing. An earth fault at x of the winding from the neutral leaves just x of
it at the neutral, whatever the load.
"""

import math
from typing import Literal

from pydantic import Field

from tripcoil.elements.base import Element, ElementSettings, Report, Stage
from tripcoil.elements.machine.stator_winding import auxiliary_in
from tripcoil.elements.plant import Plant
from tripcoil.elements.timing import ROUNDING_S
from tripcoil.elements.voltage.stage_timer import LevelStage, StageTimer
from tripcoil.measurement.measurements import Measurements
from tripcoil.model import Name


class ThirdHarmonicSettings(ElementSettings):
    """Stator earth fault near the neutral, by third harmonic: ANSI 64G2."""

    type: Literal["stator_third_harmonic"]
    input: Name
    """The bay's auxiliary input with the neutral's voltage to earth."""
    reach_pct: float = Field(15, ge=2, le=40)
    """The share of the winding covered. Keep it under half the healthy `neutral_pct`."""
    min_harmonic_pct: float = Field(0.5, ge=0.1, le=10)
    """It is restrained while the machine's third harmonic is below this share of nominal."""
    min_voltage_pct: float = Field(80, ge=20, le=100)
    """It is restrained while V1 is below this share of nominal."""
    delay_s: float = Field(5, ge=0.2, le=600)
    """The definite time."""

    def build(self, plant: Plant) -> Element:
        return ThirdHarmonic(self, plant)


class ThirdHarmonic(LevelStage):
    def __init__(self, settings: ThirdHarmonicSettings, plant: Plant) -> None:
        plant.require_waveforms("the third harmonic", harmonic=3)
        reach = settings.reach_pct / 100
        super().__init__((1 - reach) / reach, StageTimer(settings.delay_s, plant.window_s), "N")
        self._neutral = auxiliary_in(plant, settings.input, "V", "input")
        self._voltages = plant.voltages()
        plant.residual_voltage()
        self._least_v = self._voltages.rated * settings.min_voltage_pct / 100
        self._least_harmonic_v = self._voltages.rated * settings.min_harmonic_pct / 100
        self._beat_s = plant.cycle_s - ROUNDING_S
        self._since_s = self._ratio = 0.0

    def step(self, now: Measurements) -> Stage:
        """A harmonic costs a further filtering, so it is read once a cycle."""
        self._since_s += now.elapsed_s
        if self._since_s >= self._beat_s:
            self._since_s = self._ratio = 0.0
            neutral_v, terminal_v = self._harmonics_v()
            excited = abs(self._voltages.positive) > self._least_v
            if excited and neutral_v + terminal_v > self._least_harmonic_v:
                self._ratio = terminal_v / neutral_v if neutral_v else math.inf
        return super().step(now)

    def quantity(self) -> float:
        """The terminals' third harmonic over the neutral's."""
        return self._ratio

    def reset(self) -> None:
        super().reset()
        self._ratio = 0.0

    def report(self) -> Report:
        neutral_v, terminal_v = self._harmonics_v()
        total_v = neutral_v + terminal_v
        share = neutral_v / total_v if total_v else math.nan
        return {"neutral_v": neutral_v, "terminal_v": terminal_v, "neutral_pct": 100 * share}

    def _harmonics_v(self) -> tuple[float, float]:
        return abs(self._neutral.harmonic(3)), abs(self._voltages.residual_wave.harmonic(3)) / 3
