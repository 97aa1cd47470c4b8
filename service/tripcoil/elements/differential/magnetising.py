"""Holds a transformer's differential element while the current only magnetises the core."""

import math
from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from tripcoil.elements.differential import shape
from tripcoil.elements.differential.ends import Ends
from tripcoil.elements.differential.shape import Wave
from tripcoil.measurement.filters import highest_harmonic
from tripcoil.model import Model

PAUSE = 0.3
"""The least swing, of the fundamental, below which the current has paused."""
TRACE_OF_SECOND = 0.04
"""With less second harmonic than this in the phases together, a pause is noise."""


class MagnetisingKeys(Model):
    harmonics: Literal["block", "restrain"] = "block"
    """Each harmonic blocks above its share, or both add to the threshold in proportion."""
    second_harmonic_pct: float | None = Field(15, ge=5, le=50)
    """Of the differential current: inrush. Null turns inrush detection off."""
    fifth_harmonic_pct: float | None = Field(25, ge=5, le=60)
    """Of the differential current: overexcitation. Null turns it off."""


class Magnetising:
    def __init__(self, settings: MagnetisingKeys, ends: Ends) -> None:
        self._ends = ends
        self._restrains = settings.harmonics == "restrain"
        self._second = (settings.second_harmonic_pct or math.inf) / 100
        self._fifth = (settings.fifth_harmonic_pct or math.inf) / 100

    def causes(
        self, operate: Sequence[float], thresholds: Sequence[float], spill: Wave, period: float
    ) -> list[str]:
        """For each phase, the flag of what holds it, or nothing."""
        seconds = self._ends.harmonic(2)
        if highest_harmonic(period) >= 5:
            fifths = self._ends.harmonic(5)
        else:
            fifths = [shape.distortion(wave, period) for wave in spill.T]
        if self._pauses(operate, seconds, spill, period):
            return ["inrush"] * 3
        return [
            self._cause(*each) for each in zip(operate, thresholds, seconds, fifths, strict=True)
        ]

    def _pauses(
        self, operate: Sequence[float], seconds: Sequence[float], spill: Wave, period: float
    ) -> bool:
        """Once a cycle the flux is back where it started, and no limb is saturated."""
        size = math.hypot(*operate)
        if math.isinf(self._second) or math.hypot(*seconds) < TRACE_OF_SECOND * size:
            return False
        return shape.least_swing(spill, period) < PAUSE * size

    def _cause(self, operate: float, threshold: float, second: float, fifth: float) -> str:
        inrush, overexcitation = second / self._second, fifth / self._fifth
        if self._restrains:
            held = operate <= threshold + inrush + overexcitation
        else:
            held = operate <= max(inrush, overexcitation)
        if not held:
            return ""
        return "inrush" if inrush >= overexcitation else "overexcitation"
