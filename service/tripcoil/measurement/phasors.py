"""What elements read: one channel's waveform, and the phasors of a three-phase set.

Phasors are RMS and primary. They rotate: the angle is that of the cosine at the newest sample.
The phases are always in their order of rotation, so with ACB rotation "B" is the plant's C.
"""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from tripcoil.measurement.window import UNKNOWN, Window

A = cmath.rect(1, math.tau / 3)
"""The operator a: a third of a turn."""
A2 = A * A


class Waveform:
    """One channel at the present pass. Each reading is computed once a pass, if asked for."""

    def __init__(self, window: Window, column: int) -> None:
        self._window = window
        self._column = column

    @property
    def phasor(self) -> complex:
        return self._window.fundamental[self._column]

    def rms(self) -> float:
        """True RMS over the last cycle, harmonics and DC included."""
        return self._window.rms()[self._column]

    def mean(self) -> float:
        return self._window.mean()[self._column]

    def harmonic(self, order: int) -> complex:
        return self._window.harmonic(order)[self._column]

    def earlier(self, cycles: float) -> complex:
        """The phasor up to four cycles ago, turned to the present."""
        return self._window.earlier(cycles)[self._column]

    def samples(self, count: int) -> NDArray[np.float64]:
        return self._window.samples(count)[:, self._column]


class Phasors:
    """Three phases and their residual (3I0 or 3V0), with the sequence quantities."""

    __slots__ = ("largest", "magnitudes", "negative", "phases", "positive", "residual")

    def __init__(self, a: complex, b: complex, c: complex, residual: complex) -> None:
        self.update(a, b, c, residual)

    def update(self, a: complex, b: complex, c: complex, residual: complex) -> None:
        self.phases = (a, b, c)
        self.residual = residual
        self.magnitudes = magnitudes = (abs(a), abs(b), abs(c))
        self.largest = max(magnitudes)
        self.positive = (a + A * b + A2 * c) / 3
        self.negative = (a + A2 * b + A * c) / 3

    @property
    def between_phases(self) -> tuple[complex, complex, complex]:
        """AB, BC and CA."""
        a, b, c = self.phases
        return a - b, b - c, c - a

    def copy(self) -> "Phasors":
        return Phasors(*self.phases, self.residual)

    def earlier(self, cycles: float) -> "Phasors":
        """Unknown, for a set that keeps no history."""
        return Phasors(UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN)


class ThreePhase(Phasors):
    """A CT or VT set. The same object is updated at each pass, so an element keeps hold of it."""

    __slots__ = ("_window", "column", "rated", "residual_rated", "residual_wave", "waves")

    def __init__(self, window: Window, column: int, rated: float, residual_rated: float) -> None:
        super().__init__(UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN)
        self._window = window
        self.column = column
        self.rated = rated
        """The CT's primary rating, or the nominal phase-to-earth voltage (0 if not given)."""
        self.residual_rated = residual_rated
        self.waves = tuple(Waveform(window, column + n) for n in range(3))
        self.residual_wave = Waveform(window, column + 3)

    def earlier(self, cycles: float) -> Phasors:
        return Phasors(*self._window.earlier(cycles)[self.column : self.column + 4])

    def rms(self) -> list[float]:
        return self._window.rms()[self.column : self.column + 3]

    def harmonic(self, order: int) -> list[complex]:
        return self._window.harmonic(order)[self.column : self.column + 3]

    def samples(self, count: int) -> NDArray[np.float64]:
        """The newest samples of the three phases."""
        return self._window.samples(count)[:, self.column : self.column + 3]


def power(voltages: Phasors, currents: Phasors) -> complex:
    """Three-phase P + jQ, positive into the protected zone."""
    (va, vb, vc), (ia, ib, ic) = voltages.phases, currents.phases
    return va * ia.conjugate() + vb * ib.conjugate() + vc * ic.conjugate()
