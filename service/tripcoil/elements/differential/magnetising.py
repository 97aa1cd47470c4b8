"""Holds a transformer's differential element while the current only magnetises the core.

The first of these that fits a phase decides:

    the three phases pause together             inrush, however low the second harmonic
    it is large both ways                       only its fifth harmonic can hold it
    it is a clean sine wave                     its own harmonics
    otherwise                                   those, or the second of the phases together
"""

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
BOTH_WAYS_PU, BOTH_WAYS = 2.5, 0.4
"""A lesser peak, and its share of the greater, that neither inrush nor its CT's recovery reach."""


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
        self.suspected = False
        """The phases together hold enough second harmonic for inrush."""

    def causes(
        self, operate: Sequence[float], thresholds: Sequence[float], spill: Wave, period: float
    ) -> list[str]:
        """For each phase, the flag of what holds it, or nothing."""
        seconds, fifths = self._ends.harmonic(2), self._ends.harmonic(5)
        size = math.hypot(*operate)
        share = math.hypot(*seconds) / size
        self.suspected = share > self._second
        # Once a cycle the flux is back where it started, and no limb is saturated.
        may_pause = share > TRACE_OF_SECOND and math.isfinite(self._second)
        if may_pause and not shape.least_swing(spill, period) >= PAUSE * size:
            return ["inrush"] * 3
        causes, waves = [], spill[-math.ceil(period) :].T
        distortions = [shape.distortion(wave, period) for wave in waves]
        if highest_harmonic(period) < 5:
            # Such a rate still shows the fifth as distortion, though not in every phase.
            fifths = [max(distortions)] * 3
        for n, wave in enumerate(waves):
            if shape.lesser_peak(wave) > max(BOTH_WAYS_PU, BOTH_WAYS * abs(wave).max()):
                second = 0.0
            elif distortions[n] < shape.CLEAN * operate[n]:
                second = seconds[n]
            else:
                second = max(seconds[n], share * operate[n])
            causes.append(self._cause(operate[n], thresholds[n], second, fifths[n]))
        return causes

    def _cause(self, operate: float, threshold: float, second: float, fifth: float) -> str:
        inrush, overexcitation = second / self._second, fifth / self._fifth
        if self._restrains:
            held = operate <= threshold + inrush + overexcitation
        else:
            held = operate <= max(inrush, overexcitation)
        if not held:
            return ""
        return "inrush" if inrush >= overexcitation else "overexcitation"
