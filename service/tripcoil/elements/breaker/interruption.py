"""Tells within a cycle that a current has been interrupted.

A phasor takes over a cycle to empty, and longer if the CT goes on driving its stored flux through
the burden. That tail (subsidence current) only ever decays, whereas an alternating current both
rises and falls within any three quarters of a cycle, however offset it is.
"""

import math

import numpy as np

from tripcoil.elements.timing import Threshold
from tripcoil.measurement.measurements import Measurements
from tripcoil.measurement.phasors import Waveform

WINDOW_CYCLES = 0.75
LEAST_SWING = 0.15
"""Of the peak. A sine's smaller swing in the window is at least 1 − cos 45° = 0.29, and a fast
decaying offset takes away up to half of that."""


class CurrentDetector:
    def __init__(self, wave: Waveform, pickup_a: float) -> None:
        self._wave = wave
        self._level = Threshold(pickup_a)
        self._least_swing_a = LEAST_SWING * math.sqrt(2) * pickup_a

    def flows(self, now: Measurements) -> bool:
        """False while the samples are invalid."""
        if not self._level.exceeded(abs(self._wave.phasor)):
            return False
        if now.source.meter:
            return True
        samples = self._wave.samples(math.ceil(WINDOW_CYCLES * now.window.filter.period) + 1)
        rise = (samples - np.minimum.accumulate(samples)).max()
        fall = (np.maximum.accumulate(samples) - samples).max()
        return bool(min(rise, fall) > self._least_swing_a)

    def reset(self) -> None:
        self._level.reset()
